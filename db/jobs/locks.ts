/** Whatever changes a job, its attempts' outcomes or its data holds the job's row first. That one lock is the fence. */
import { and, eq, type SQL } from 'drizzle-orm';
import { ACTIVE_STATUSES, type AttemptRef } from '../../protocol/job.js';
import { type Db, transaction } from '../database.js';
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

export function isLive(job: JobRow | undefined, ref: AttemptRef): job is JobRow {
  return job?.attempt === ref.attempt && ACTIVE_STATUSES.includes(job.status);
}

function requireLive(job: JobRow | undefined, ref: AttemptRef): JobRow {
  if (isLive(job, ref)) return job;
  throw new Refusal('unauthenticated', `Attempt ${ref.attempt} of job ${ref.jobId} has ended, and its token with it.`);
}

/** For reading only: the attempt may end at any moment after. */
export async function liveJob(db: Db, ref: AttemptRef): Promise<JobRow> {
  return requireLive((await db.select().from(jobs).where(eq(jobs.id, ref.jobId)))[0], ref);
}

/** Runs `work` in a transaction during which the attempt is its job's newest, and cannot end. */
export function withLiveAttempt<T>(
  db: Db,
  ref: AttemptRef,
  work: (tx: Db, job: JobRow, attempt: AttemptRow) => Promise<T>,
): Promise<T> {
  return transaction(db, async (tx) => {
    const job = requireLive(await lockJob(tx, ref.jobId), ref);
    const [attempt] = await tx
      .select()
      .from(attempts)
      .where(isAttempt({ job: job.seq, attempt: ref.attempt }));
    return work(tx, job, attempt!);
  });
}
