/** Every change of a job's status. Each is a compare-and-set, and leaves a history row with its reason. */
import { and, eq, sql } from 'drizzle-orm';
import type { PgUpdateSetSource } from 'drizzle-orm/pg-core';
import { judge } from '../../dispatch/settlement.js';
import { ACTIVE_STATUSES, type AttemptRef, ENDED_STATUSES, type JobStatus } from '../../protocol/job.js';
import type { Admission, Outcome, Settlement } from '../../protocol/workflows.js';
import { forgetCrawl } from '../crawl/cleanup.js';
import { array, type Db, NOW, rows, storable, transaction } from '../database.js';
import { enqueueNotifications } from '../notifications/deliveries.js';
import { findProject } from '../projects/projects.js';
import { recordUsage, runningMs } from '../projects/usage.js';
import { Refusal } from '../refusal.js';
import { flagJob } from '../results/health.js';
import { attempts, history, jobs } from '../schema/jobs.js';
import { isAttempt, type JobRow, lockJob, withLiveAttempt } from './locks.js';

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
          returning jobs.seq, jobs.id, jobs.attempt, jobs.tier, w.place
        ), begun as (
          insert into attempts (job, attempt, tier) select seq, attempt, tier from moved order by place
        ), noted as (
          insert into history (job, status, attempt, reason, message)
          select seq, 'WAITING', attempt, 'admitted', 'Admitted at tier ' || tier from moved order by place
        )
        select id from moved`,
  );
  const ids = new Set(admitted.map(({ id }) => id));
  return wanted.filter(({ jobId }) => ids.has(jobId));
}

/** WAITING to RUNNING. The same process may repeat it; any other is refused. */
export function start(db: Db, ref: AttemptRef, process: string): Promise<JobRow> {
  return withLiveAttempt(db, ref, async (tx, job, attempt) => {
    if (attempt.process === process) return job;
    if (attempt.process !== null) {
      throw new Refusal('conflict', `Attempt ${ref.attempt} of job ${ref.jobId} already runs in another process.`);
    }
    await tx
      .update(attempts)
      .set({ process, startedAt: NOW, lastSeenAt: NOW, lastPageAt: NOW })
      .where(isAttempt(attempt));
    const set = { startedAt: sql`coalesce(started_at, clock_timestamp())` };
    await move(tx, job, { to: 'RUNNING', reason: job.attempt === 1 ? 'started' : 'resumed', set });
    return job;
  });
}

async function endAttempt(tx: Db, job: JobRow, { kind, sinking, ...outcome }: Outcome): Promise<Settlement> {
  const reason = storable(outcome.reason);
  const [attempt] = await tx
    .update(attempts)
    .set({
      outcome: kind,
      reason,
      message: sql`coalesce(message, ${outcome.message === undefined ? null : storable(outcome.message)})`,
      endedAt: NOW,
      engine: null,
    })
    .where(isAttempt({ job: job.seq, attempt: job.attempt }))
    .returning();
  const { message } = attempt!;
  // A page that is caught sinking the process is a step toward setting it aside.
  const madeProgress = attempt!.madeProgress || (sinking !== undefined && (attempt!.ranAlone || !!sinking.page));
  const spentMs = job.spentMs + runningMs(attempt!);
  const projectMemory = kind === 'memory' ? (await findProject(tx, job.projectId))?.maxMemory : undefined;
  const verdict = judge(
    { ...job, madeProgress, projectMemory },
    { kind, reason, ...(message === null ? {} : { message }) },
  );
  const { status, tier, failures, interruptions, delaySeconds } = verdict;
  // A page that needed more memory than the last tier had is not to blame at the next.
  if (sinking && tier === job.tier) await tx.update(attempts).set({ sinking }).where(isAttempt(attempt!));
  const backOff = delaySeconds > 0 && {
    notBefore: sql`clock_timestamp() + make_interval(secs => ${delaySeconds})`,
    holdCode: 'backing_off',
    holdMessage: `Attempt ${job.attempt} ended (${message?.split('\n')[0] ?? reason}); the next waits ${delaySeconds} s`,
  };
  const set = { tier, failures, interruptions, spentMs, ...backOff };
  await move(tx, job, { to: status, reason: verdict.reason, message: verdict.message, set });
  await recordUsage(tx, job.projectId, attempt!);
  return { status, delaySeconds };
}

/**
 * Ends an attempt, which fences it, and moves its job on. For an attempt that has already ended it only reports, so
 * it is safe to repeat. Undefined when the job is gone.
 */
export function settle(db: Db, ref: AttemptRef, outcome: Outcome): Promise<Settlement | undefined> {
  return transaction(db, async (tx) => {
    const job = await lockJob(tx, ref.jobId);
    if (!job) return undefined;
    if (job.attempt === ref.attempt && ACTIVE_STATUSES.includes(job.status)) return endAttempt(tx, job, outcome);
    const [left] = await rows<{ seconds: number }>(
      tx,
      sql`select coalesce(ceil(extract(epoch from not_before - clock_timestamp())), 0)::float8 as seconds
          from jobs where seq = ${job.seq}`,
    );
    return { status: job.status, delaySeconds: Math.max(left!.seconds, 0) };
  });
}

/** Stops a job that is not running, and asks a running one to stop. Gives the job as it was found. */
export function requestStop(db: Db, jobId: string): Promise<JobRow | undefined> {
  return transaction(db, async (tx) => {
    const job = await lockJob(tx, jobId);
    if (job?.status === 'IN_QUEUE') await move(tx, job, { to: 'STOPPED', reason: 'stopped' });
    if (job?.status === 'WAITING') await endAttempt(tx, job, { kind: 'stopped', reason: 'stopped' });
    if (job?.status === 'RUNNING') await tx.update(jobs).set({ stopReason: 'stopped' }).where(eq(jobs.seq, job.seq));
    return job;
  });
}
