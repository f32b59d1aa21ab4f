/** Whatever changes a job, its attempts' outcomes or its data holds the job's row first. That one lock is the fence. */

import { and, asc, eq, isNull, type SQL } from 'drizzle-orm';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, preparing, transaction } from '../database.js';
import { Refusal } from '../refusal.js';
import { attempts, jobs } from '../schema/jobs.js';

export type JobRow = typeof jobs.$inferSelect;
export type AttemptRow = typeof attempts.$inferSelect;

export function isAttempt({ job, attempt }: { job: number; attempt: number }): SQL {
  return and(eq(attempts.job, job), eq(attempts.attempt, attempt))!;
}

export async function lockJob(tx: Db, jobId: string): Promise<JobRow | undefined> {
  return (await tx.select().from(jobs).where(eq(jobs.id, jobId)).for('no key update'))[0];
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

function requireLive<T extends { attempt: AttemptRow | undefined }>(found: T | undefined, ref: AttemptRef): T {
  if (found?.attempt?.endedAt === null) return found;
  throw attemptHasEnded(ref);
}

/** For reading only: the attempt may end at any moment after. */
export async function liveJob(db: Db, ref: AttemptRef): Promise<JobRow> {
  const [found] = await preparing(db)
    .select({ job: jobs, attempt: attempts })
    .from(jobs)
    .innerJoin(attempts, and(eq(attempts.job, jobs.seq), eq(attempts.attempt, ref.attempt)))
    .where(eq(jobs.id, ref.jobId));
  return requireLive(found, ref).job;
}

export async function findAttempt(db: Db, job: number, attempt: number): Promise<AttemptRow | undefined> {
  return (await db.select().from(attempts).where(isAttempt({ job, attempt })))[0];
}

/** Runs `work` in a transaction during which the attempt has not ended, and cannot end. */
export function withLiveAttempt<T>(
  db: Db,
  ref: AttemptRef,
  work: (tx: Db, job: JobRow, attempt: AttemptRow) => Promise<T>,
): Promise<T> {
  return transaction(db, async (tx) => {
    const job = await lockJob(tx, ref.jobId);
    const { attempt } = requireLive(job && { attempt: await findAttempt(tx, job.seq, ref.attempt) }, ref);
    return work(tx, job!, attempt!);
  });
}
