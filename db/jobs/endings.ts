/** Ends attempts, which fences them, and moves their job on. */
import { and, eq, gt, isNull, sql } from 'drizzle-orm';
import { judge, type Verdict } from '../../dispatch/settlement.js';
import { compareTiers } from '../../dispatch/tiers.js';
import { LEFT } from '../../protocol/crew.js';
import { type AttemptRef, ENDED_STATUSES } from '../../protocol/job.js';
import type { Outcome, Settlement } from '../../protocol/workflows.js';
import { dismissWorker } from '../crew/members.js';
import { type Db, NOW, rows, storable, transaction } from '../database.js';
import { findProject } from '../projects/projects.js';
import { recordUsage, runningMs } from '../projects/usage.js';
import { requireShareable } from '../projects/versions.js';
import { attempts, jobs } from '../schema/jobs.js';
import { type AttemptRow, findAttempt, isAttempt, type JobRow, liveAttempts, lockJob } from './locks.js';
import { move } from './transitions.js';

/** The reason of a worker whose job another has ended. */
const JOB_ENDED = 'job_ended';

async function close(tx: Db, attempt: AttemptRow, { kind, reason, message }: Outcome): Promise<AttemptRow> {
  const [closed] = await tx
    .update(attempts)
    .set({
      outcome: kind,
      reason: storable(reason),
      message: sql`coalesce(message, ${message === undefined ? null : storable(message)})`,
      endedAt: NOW,
      ...{ engine: null, lastHanded: null, lastClaim: null },
    })
    .where(isAttempt(attempt))
    .returning();
  return closed!;
}

/** A worker that had nothing to do is not to blame for that, if the others got on meanwhile. */
async function hasProgressed(tx: Db, attempt: AttemptRow, { sinking }: Outcome): Promise<boolean> {
  // A page that is caught sinking the process is a step toward setting it aside.
  if (attempt.madeProgress || (sinking !== undefined && (attempt.ranAlone || !!sinking.page))) return true;
  if (attempt.worker === null) return false;
  const since = and(eq(attempts.job, attempt.job), attempts.madeProgress, gt(attempts.lastPageAt, attempt.admittedAt));
  return (await tx.select({ attempt: attempts.attempt }).from(attempts).where(since).limit(1)).length > 0;
}

async function verdictOn(tx: Db, job: JobRow, attempt: AttemptRow, outcome: Outcome): Promise<Verdict> {
  const { tier, reason, message } = attempt;
  const projectMemory = outcome.kind === 'memory' ? (await findProject(tx, job.projectId))?.maxMemory : undefined;
  const verdict = judge(
    { ...job, tier, madeProgress: await hasProgressed(tx, attempt, outcome), projectMemory },
    { kind: outcome.kind, reason: reason!, ...(message === null ? {} : { message }) },
  );
  // A page that needed more memory than the last tier had is not to blame at the next.
  const sinking = verdict.tier === tier ? outcome.sinking : undefined;
  if (sinking) await tx.update(attempts).set({ sinking }).where(isAttempt(attempt));
  if (attempt.worker !== null) await dismissWorker(tx, job, attempt.worker, sinking !== undefined);
  return compareTiers(verdict.tier, job.tier) < 0 ? { ...verdict, tier: job.tier } : verdict;
}

/** What the job has used of its time limit, once this attempt is the last to end. */
function spentMsOf(job: JobRow, attempt: AttemptRow): number {
  if (attempt.worker === null) return job.spentMs + runningMs(attempt);
  const since = job.status === 'RUNNING' ? job.runningSince : null;
  return job.spentMs + Math.max(0, runningMs({ ...attempt, startedAt: since }));
}

async function endAttempt(tx: Db, job: JobRow, live: AttemptRow, outcome: Outcome): Promise<Settlement> {
  const attempt = await close(tx, live, outcome);
  const verdict = await verdictOn(tx, job, attempt, outcome);
  const { status, tier, failures, interruptions, delaySeconds } = verdict;
  const what = attempt.message?.split('\n')[0] ?? attempt.reason;
  const backOff = delaySeconds > 0 && {
    notBefore: sql`clock_timestamp() + make_interval(secs => ${delaySeconds})`,
    holdCode: 'backing_off',
    holdMessage: `Attempt ${attempt.attempt} ended (${what}); the next waits ${delaySeconds} s`,
  };
  const set = { tier, failures, interruptions, ...backOff };
  const others = attempt.worker === null ? [] : await liveAttempts(tx, job.seq);
  // At a stop, each worker that runs is given the time to commit.
  const goesOn = others.some(({ startedAt }) => status === 'IN_QUEUE' || (job.stopReason !== null && startedAt));
  const ended = [attempt];
  const isOver = !goesOn || status === 'COMPLETED';
  const to = isOver ? status : others.some(({ startedAt }) => startedAt) ? 'RUNNING' : 'WAITING';
  for (const other of isOver ? others : []) ended.push(await close(tx, other, { kind: 'stopped', reason: JOB_ENDED }));
  const { reason, message } = verdict;
  if (to === job.status) await tx.update(jobs).set(set).where(eq(jobs.seq, job.seq));
  else await move(tx, job, { to, reason, message, set: { ...set, spentMs: spentMsOf(job, attempt) } });
  for (const each of ended) await recordUsage(tx, job.projectId, each);
  return { status: to, delaySeconds };
}

/** For an attempt that has already ended it only reports, so it is safe to repeat. Undefined when the job is gone. */
export function settle(db: Db, ref: AttemptRef, outcome: Outcome): Promise<Settlement | undefined> {
  return transaction(db, async (tx) => {
    const job = await lockJob(tx, ref.jobId);
    if (!job) return undefined;
    const attempt = await findAttempt(tx, job.seq, ref.attempt);
    if (attempt?.endedAt === null) return endAttempt(tx, job, attempt, outcome);
    const [left] = await rows<{ seconds: number }>(
      tx,
      sql`select coalesce(ceil(extract(epoch from not_before - clock_timestamp())), 0)::float8 as seconds
          from jobs where seq = ${job.seq}`,
    );
    return { status: job.status, delaySeconds: Math.max(left!.seconds, 0) };
  });
}

/** The workers that were ended with this one's job, and whose workflows have to be told. */
export async function endedAlong(db: Db, { job, worker, endedAt }: AttemptRow): Promise<number[]> {
  if (worker === null || endedAt === null) return [];
  const along = and(eq(attempts.job, job), eq(attempts.reason, JOB_ENDED), sql`ended_at >= ${endedAt.toISOString()}`);
  return (await db.select({ attempt: attempts.attempt }).from(attempts).where(along)).map(({ attempt }) => attempt);
}

/** Stops a job that is not running, and asks a running one to stop. Gives the job as it was found, and its attempts. */
export function requestStop(db: Db, jobId: string): Promise<{ job: JobRow; live: AttemptRow[] } | undefined> {
  return transaction(db, async (tx) => {
    const job = await lockJob(tx, jobId);
    if (!job || ENDED_STATUSES.includes(job.status)) return undefined;
    const live = await liveAttempts(tx, job.seq);
    if (job.status === 'IN_QUEUE') await move(tx, job, { to: 'STOPPED', reason: 'stopped' });
    if (job.status === 'WAITING') await endAttempt(tx, job, live[0]!, { kind: 'stopped', reason: 'stopped' });
    if (job.status === 'RUNNING') await tx.update(jobs).set({ stopReason: 'stopped' }).where(eq(jobs.seq, job.seq));
    return { job, live };
  });
}

/** Changes the number of a job's workers. Those that run learn of it by themselves. Gives the attempts that it ended. */
export function rescale(db: Db, jobId: string, workers: number): Promise<number[]> {
  return transaction(db, async (tx) => {
    const [job] = await tx.update(jobs).set({ workers }).where(eq(jobs.id, jobId)).returning();
    if (!job) return [];
    await requireShareable(tx, job, workers);
    const unstarted = and(eq(attempts.job, job.seq), isNull(attempts.endedAt), isNull(attempts.startedAt));
    if (workers > 1)
      await tx
        .update(attempts)
        .set({ worker: 1 })
        .where(and(unstarted, isNull(attempts.worker)));
    const spare = await tx
      .select()
      .from(attempts)
      .where(and(unstarted, gt(attempts.worker, workers)));
    for (const attempt of spare) await endAttempt(tx, job, attempt, { kind: 'stopped', reason: LEFT });
    return spare.map(({ attempt }) => attempt);
  });
}
