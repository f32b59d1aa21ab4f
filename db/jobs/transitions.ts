/** Every change of a job's status. Each is a compare-and-set, and leaves a history row with its reason. */
import { and, eq, sql } from 'drizzle-orm';
import type { PgUpdateSetSource } from 'drizzle-orm/pg-core';
import { type AttemptRef, ENDED_STATUSES, type JobStatus } from '../../protocol/job.js';
import type { Admission } from '../../protocol/workflows.js';
import { forgetCrawl } from '../crawl/cleanup.js';
import { disband } from '../crew/members.js';
import { array, type Db, NOW, rows } from '../database.js';
import { enqueueNotifications } from '../notifications/deliveries.js';
import { Refusal } from '../refusal.js';
import { flagJob } from '../results/health.js';
import { attempts, history, jobs } from '../schema/jobs.js';
import { type AttemptRow, isAttempt, type JobRow, liveAttempts, lockJob, withLiveAttempt } from './locks.js';

export interface Move {
  to: JobStatus;
  reason: string;
  message?: string | undefined;
  set?: PgUpdateSetSource<typeof jobs>;
}

export async function move(tx: Db, job: JobRow, { to, reason, message, set }: Move): Promise<void> {
  const ends = ENDED_STATUSES.includes(to);
  const ending = ends ? { finishReason: reason, finishedAt: NOW, error: to === 'ERROR' ? message : null } : {};
  const [moved] = await tx
    .update(jobs)
    .set({ status: to, holdCode: null, holdMessage: null, notBefore: null, stopReason: null, ...ending, ...set })
    .where(and(eq(jobs.seq, job.seq), eq(jobs.status, job.status), eq(jobs.attempt, job.attempt)))
    .returning();
  if (!moved) throw new Refusal('conflict', `Job ${job.id} changed meanwhile. Read it, and try again.`);
  await tx.insert(history).values({ job: job.seq, status: to, attempt: job.attempt, reason, message });
  if (!ends) return;
  await disband(tx, job);
  if (to === 'COMPLETED') await forgetCrawl(tx, job.seq);
  await enqueueNotifications(tx, { ...moved, flags: to === 'COMPLETED' ? await flagJob(tx, moved) : [] });
}

/** IN_QUEUE to WAITING, as the next attempt, for those of the jobs that are still queued as they were read. */
export async function admit(tx: Db, wanted: Admission[]): Promise<Admission[]> {
  const admitted = await rows<{ id: string }>(
    tx,
    sql`with wanted as (
          select * from unnest(${array(
            wanted.map((w) => w.jobId),
            'text',
          )}, ${array(
            wanted.map((w) => w.attempt),
            'int',
          )})
          with ordinality as w (id, attempt, place)
        ), moved as (
          update jobs set status = 'WAITING', attempt = w.attempt, hold_code = null, hold_message = null, not_before = null
          from wanted w where jobs.id = w.id and jobs.status = 'IN_QUEUE' and jobs.attempt = w.attempt - 1
          returning jobs.seq, jobs.id, jobs.attempt, jobs.tier, jobs.workers, w.place
        ), begun as (
          insert into attempts (job, attempt, tier, worker)
          select seq, attempt, tier, case when workers > 1 then 1 end from moved order by place
        ), noted as (
          insert into history (job, status, attempt, reason, message)
          select seq, 'WAITING', attempt, 'admitted', 'Admitted at tier ' || tier from moved order by place
        )
        select id from moved`,
  );
  const ids = new Set(admitted.map(({ id }) => id));
  return wanted.filter(({ jobId }) => ids.has(jobId));
}

/** Gives a job that has an attempt as many of these further workers as it still lacks. */
export async function admitWorkers(tx: Db, jobId: string, wanted: Admission[]): Promise<Admission[]> {
  const job = await lockJob(tx, jobId);
  const live = job && job.stopReason === null ? await liveAttempts(tx, job.seq) : [];
  if (!job || live.length === 0 || live.some(({ worker }) => worker === null)) return [];
  const seats = Array.from({ length: job.workers }, (_, index) => index + 1);
  const free = seats.filter((seat) => !live.some(({ worker }) => worker === seat));
  const admitted = wanted
    .filter(({ tier }) => tier === job.tier)
    .slice(0, free.length)
    .map((admission, index) => ({ ...admission, attempt: job.attempt + index + 1 }));
  if (admitted.length === 0) return [];
  await tx
    .insert(attempts)
    .values(admitted.map(({ attempt, tier }, index) => ({ job: job.seq, attempt, tier, worker: free[index] })));
  const set = { attempt: job.attempt + admitted.length, holdCode: null, holdMessage: null, notBefore: null };
  await tx.update(jobs).set(set).where(eq(jobs.seq, job.seq));
  return admitted;
}

/** WAITING to RUNNING, for the first attempt to start. The same process may repeat it; any other is refused. */
export function start(db: Db, ref: AttemptRef, process: string): Promise<{ job: JobRow; attempt: AttemptRow }> {
  return withLiveAttempt(db, ref, async (tx, job, attempt) => {
    if (attempt.process === process) return { job, attempt };
    if (attempt.process !== null) {
      throw new Refusal('conflict', `Attempt ${ref.attempt} of job ${ref.jobId} already runs in another process.`);
    }
    await tx
      .update(attempts)
      .set({ process, startedAt: NOW, lastSeenAt: NOW, lastPageAt: NOW })
      .where(isAttempt(attempt));
    const set = { startedAt: sql`coalesce(started_at, clock_timestamp())`, runningSince: NOW };
    const isFirst = attempt.worker === null ? job.attempt === 1 : job.startedAt === null;
    if (job.status === 'WAITING') await move(tx, job, { to: 'RUNNING', reason: isFirst ? 'started' : 'resumed', set });
    else await tx.update(jobs).set({ holdCode: null, holdMessage: null }).where(eq(jobs.seq, job.seq));
    return { job, attempt };
  });
}
