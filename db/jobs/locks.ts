/** Whatever changes a job, its attempts' outcomes or its data holds the job's row first. That one lock is the fence. */

import { and, asc, eq, isNull, type SQL, sql } from 'drizzle-orm';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, preparing, rows, transaction } from '../database.js';
import { Refusal } from '../refusal.js';
import { attempts, jobs, progress } from '../schema/jobs.js';
import { wholeRows } from '../whole-rows.js';

export type JobRow = typeof jobs.$inferSelect;
export type AttemptRow = typeof attempts.$inferSelect;
export type ProgressRow = typeof progress.$inferSelect;

const JOBS = wholeRows(jobs, 'j');
const ATTEMPTS = wholeRows(attempts, 'a');
const PROGRESS = wholeRows(progress, 'p');

export function isAttempt({ job, attempt }: { job: number; attempt: number }): SQL {
  return and(eq(attempts.job, job), eq(attempts.attempt, attempt))!;
}

export async function lockJob(tx: Db, jobId: string): Promise<JobRow | undefined> {
  const [found] = await rows(tx, sql`select ${JOBS.columns} from jobs j where id = ${jobId} for no key update`);
  return found && JOBS.read(found);
}

/** The job's attempts that have not ended: one at most, unless it has a crew. */
export function liveAttempts(db: Db, job: number): Promise<AttemptRow[]> {
  return db
    .select()
    .from(attempts)
    .where(and(eq(attempts.job, job), isNull(attempts.endedAt)))
    .orderBy(asc(attempts.attempt));
}

export const attemptHasEnded = ({ jobId, attempt }: AttemptRef): Refusal =>
  new Refusal('unauthenticated', `Attempt ${attempt} of job ${jobId} has ended, and its token with it.`);

/** Reads from the job as `j`, its progress as `p` and the attempt as `a`. Refused if the attempt has ended. */
async function requireLive(db: Db, ref: AttemptRef, columns: SQL): Promise<Record<string, unknown>> {
  const [found] = await rows(
    db,
    sql`select ${columns} from jobs j join attempts a on a.job = j.seq join progress p on p.job = j.seq
        where j.id = ${ref.jobId} and a.attempt = ${ref.attempt} and a.ended_at is null`,
  );
  if (found) return found;
  throw attemptHasEnded(ref);
}

/** For reading only: the attempt may end at any moment after. */
export async function liveJob(db: Db, ref: AttemptRef): Promise<JobRow> {
  return JOBS.read(await requireLive(preparing(db), ref, JOBS.columns));
}

export async function findAttempt(db: Db, job: number, attempt: number): Promise<AttemptRow | undefined> {
  return (await db.select().from(attempts).where(isAttempt({ job, attempt })))[0];
}

/** Runs `work` in a transaction during which the attempt has not ended, and cannot end. */
export function withLiveAttempt<T>(
  db: Db,
  ref: AttemptRef,
  work: (tx: Db, job: JobRow, attempt: AttemptRow, counts: ProgressRow) => Promise<T>,
): Promise<T> {
  return transaction(db, async (tx) => {
    // Postgres runs the two in this order, so the second sees what was done while the first waited for the lock.
    const [job, found] = await Promise.all([
      lockJob(tx, ref.jobId),
      requireLive(tx, ref, sql`${ATTEMPTS.columns}, ${PROGRESS.columns}`),
    ]);
    return work(tx, job!, ATTEMPTS.read(found), PROGRESS.read(found));
  });
}
