/** What a running attempt reports of itself. */
import { eq, type SQL, sql } from 'drizzle-orm';
import type { Pulse, PulseReply } from '../../protocol/attempt.js';
import type { EngineState } from '../../protocol/commit.js';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, rows, storable } from '../database.js';
import { isAttempt, type JobRow, withLiveAttempt } from '../jobs/locks.js';
import { attempts, progress } from '../schema/jobs.js';
import { readNews } from './news.js';

/** True at first, and then ever more seldom, so that a week's crawl has it hardly more often than an hour's. */
const isDue = (last: string, leastMs: number, perAge: number): SQL =>
  sql.raw(`(${last} is null
    or now() - ${last} >= greatest(interval '${leastMs} ms', (now() - coalesce(started_at, admitted_at)) / ${perAge}))`);
/** Of several workers, one speaks for the job. */
const IS_OLDEST = sql`(worker is null or not exists (
  select from attempts o where o.job = a.job and o.attempt < a.attempt and o.ended_at is null and o.started_at is not null))`;

/**
 * One statement, which holds only the attempt's row, and changes no status and no result. Gives nothing if the attempt
 * has ended. `tellsCrew` says that its workflow is due to hear of the job's workers.
 */
export async function noteEngine(
  db: Db,
  job: number,
  attempt: number,
  engine: EngineState,
): Promise<{ tellsCrew: boolean } | undefined> {
  const [noted] = await rows<{ tellsCrew: boolean }>(
    db,
    sql`with noted as (
          update attempts a
          set engine = ${JSON.stringify(engine)}::text::json, last_seen_at = now(),
              peak_memory = greatest(peak_memory, ${engine.memoryBytes}),
              last_sample_at = case when ${isDue('last_sample_at', 900, 100)} and ${IS_OLDEST} then now() else last_sample_at end,
              last_told_at = case when worker is not null and ${isDue('last_told_at', 2000, 20)} and ${IS_OLDEST}
                                  then now() else last_told_at end
          where job = ${job} and attempt = ${attempt} and ended_at is null returning job, last_sample_at, last_told_at
        ), sampled as (
          insert into samples (job, pages, items, memory, memory_limit)
          select job, ${engine.pages}, ${engine.items}, ${engine.memoryBytes}, ${engine.memoryLimitBytes}
          from noted where last_sample_at = now()
        )
        select coalesce(last_told_at = now(), false) as "tellsCrew" from noted`,
  );
  return noted;
}

/** `job` is as `liveJob` gave it for this call. */
export async function recordPulse(
  db: Db,
  job: JobRow,
  { engine, expectations }: Pulse,
  attempt: number = job.attempt,
): Promise<PulseReply> {
  const ref = { jobId: job.id, attempt };
  await noteEngine(db, job.seq, attempt, engine);
  const [news] = await readNews(db, [ref]);
  if (news && !expectations) return { stop: news.stop };
  return withLiveAttempt(db, ref, async (tx, { seq }) => {
    await tx.update(progress).set({ expectations }).where(eq(progress.job, seq));
    return { stop: news!.stop };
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
