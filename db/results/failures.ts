/** Reads a job's failed pages, beyond their list. */
import { and, count, desc, eq } from 'drizzle-orm';
import type { FailureCause } from '../../protocol/failures.js';
import type { Db } from '../database.js';
import { failures } from '../schema/crawl.js';

const standingIn = (job: number) => and(eq(failures.job, job), eq(failures.isRetried, false));

/** The most frequent comes first. */
export function countByCause(db: Db, job: number): Promise<{ cause: FailureCause; count: number }[]> {
  return db
    .select({ cause: failures.cause, count: count() })
    .from(failures)
    .where(standingIn(job))
    .groupBy(failures.cause)
    .orderBy(desc(count()), failures.cause);
}

export async function findFailure(db: Db, job: number, n: number): Promise<typeof failures.$inferSelect | undefined> {
  return (
    await db
      .select()
      .from(failures)
      .where(and(standingIn(job), eq(failures.n, n)))
  )[0];
}
