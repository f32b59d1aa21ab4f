/** What a running attempt reports of itself, and the limits that are checked when it does. */
import { eq, type SQL, sql } from 'drizzle-orm';
import type { Pulse, PulseReply } from '../../protocol/attempt.js';
import type { EngineState } from '../../protocol/commit.js';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, rows, storable } from '../database.js';
import { isAttempt, type JobRow, withLiveAttempt } from '../jobs/locks.js';
import { attempts, jobs, progress } from '../schema/jobs.js';

/** Samples thin out as an attempt ages, so that a week's crawl has hardly more of them than an hour's. */
const SAMPLE_IS_DUE = sql`last_sample_at is null
  or now() - last_sample_at >= greatest(interval '900 ms', (now() - coalesce(started_at, admitted_at)) / 100)`;

function exceededLimit(job: JobRow, ageMs: number, idleMs: number): string | null {
  if (job.timeLimit !== null && job.spentMs + ageMs >= job.timeLimit * 1000) return 'time_limit';
  if (job.stallLimit !== null && idleMs >= job.stallLimit * 1000) return 'stalled';
  return null;
}

/**
 * Every running job does this each second, so it is one statement, which holds only the attempt's row. It changes no
 * status and no result. Gives how long the attempt has run and has finished no page, or nothing if it has ended.
 */
async function noteEngine(
  db: Db,
  job: JobRow,
  engine: EngineState,
): Promise<{ ageMs: number; idleMs: number } | undefined> {
  const msSince = (moment: SQL): SQL => sql`date_part('epoch', now() - coalesce(${moment}, admitted_at)) * 1000`;
  const [times] = await rows<{ ageMs: number; idleMs: number }>(
    db,
    sql`with noted as (
          update attempts
          set engine = ${JSON.stringify(engine)}::text::json, last_seen_at = now(),
              peak_memory = greatest(peak_memory, ${engine.memoryBytes}),
              last_sample_at = case when ${SAMPLE_IS_DUE} then now() else last_sample_at end
          where job = ${job.seq} and attempt = ${job.attempt} and ended_at is null returning *
        ), sampled as (
          insert into samples (job, pages, items, memory, memory_limit)
          select job, ${engine.pages}, ${engine.items}, ${engine.memoryBytes}, ${engine.memoryLimitBytes}
          from noted where last_sample_at = now()
        )
        select ${msSince(sql`started_at`)} as "ageMs", ${msSince(sql`last_page_at`)} as "idleMs" from noted`,
  );
  return times;
}

/** `job` is as `liveJob` gave it for this call. */
export async function recordPulse(db: Db, job: JobRow, { engine, expectations }: Pulse): Promise<PulseReply> {
  const times = await noteEngine(db, job, engine);
  const stop = job.stopReason ?? (times ? exceededLimit(job, times.ageMs, times.idleMs) : null);
  if (times && !expectations && stop === job.stopReason) return { stop };
  return withLiveAttempt(db, { jobId: job.id, attempt: job.attempt }, async (tx, { seq, stopReason }) => {
    if (expectations) await tx.update(progress).set({ expectations }).where(eq(progress.job, seq));
    if (stop && !stopReason) await tx.update(jobs).set({ stopReason: stop }).where(eq(jobs.seq, seq));
    return { stop: stopReason ?? stop };
  });
}

/** Keeps why an attempt is about to end. The text may quote a page or a spider, so it stays out of Temporal. */
export function recordCause(db: Db, ref: AttemptRef, message: string): Promise<void> {
  return withLiveAttempt(db, ref, async (tx, _job, attempt) => {
    await tx
      .update(attempts)
      .set({ message: storable(message) })
      .where(isAttempt(attempt));
  });
}
