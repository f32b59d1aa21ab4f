/** Discards what a job has crawled, for one that cannot resume exactly. Its log and its request log stay. */
import { and, desc, eq, inArray, sql } from 'drizzle-orm';
import type { AttemptRef } from '../../protocol/job.js';
import { change, type Db, storable } from '../database.js';
import { withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { crawlState } from '../schema/crawl.js';
import { history, progress } from '../schema/jobs.js';

export const START_OVER_OUTCOMES = ['more', 'done', 'too_often'] as const;

const STARTED_OVER = 'started_over';
/** Each such attempt makes progress, so nothing else would end a job that always dies on the way. */
const MOST_IN_A_ROW = 5;
const ROWS_AT_ONCE = 50_000;
const TABLES = ['items', 'frontier', 'seen', 'failures', 'open_pages'];

/**
 * Does a quick step of it, and is called until that was the last. The saved texts say that the job has to start over,
 * so they go at the end.
 */
export function startOver(db: Db, ref: AttemptRef, why: string): Promise<(typeof START_OVER_OUTCOMES)[number]> {
  return withLiveAttempt(db, ref, async (tx, job, attempt) => {
    if (attempt.lastCommit > 0) throw new Refusal('conflict', 'An attempt starts over before its first commit.');
    const recent = await tx
      .select()
      .from(history)
      .where(
        and(eq(history.job, job.seq), inArray(history.reason, [STARTED_OVER, 'resume_requested', 'retry_requested'])),
      )
      .orderBy(desc(history.id))
      .limit(MOST_IN_A_ROW);
    const earlier = recent.filter(({ reason }) => reason === STARTED_OVER);
    if (earlier[0]?.attempt !== ref.attempt) {
      if (earlier.length === MOST_IN_A_ROW) return 'too_often';
      const message = storable(`The job started over, and its earlier items were discarded, because ${why}`);
      await tx
        .insert(history)
        .values({ job: job.seq, status: job.status, ...{ attempt: ref.attempt, message }, reason: STARTED_OVER });
    }

    const none = { itemCount: 0, failureCount: 0, pendingCount: 0, seenCount: 0, nextId: 1, stats: {}, fields: [] };
    await tx.update(progress).set(none).where(eq(progress.job, job.seq));
    const ofJob = sql`job = ${job.seq}`;
    const ofSchedule = ['schedule_items', sql`schedule_id = ${job.scheduleId} and ${ofJob}`] as const;
    let room = ROWS_AT_ONCE;
    for (const [name, where] of [...TABLES.map((table) => [table, ofJob] as const), ofSchedule]) {
      const table = sql.raw(name);
      room -= await change(
        tx,
        sql`delete from ${table} where ctid = any(array(select ctid from ${table} where ${where} limit ${room}))`,
      );
      if (room === 0) return 'more';
    }
    await tx.delete(crawlState).where(eq(crawlState.job, job.seq));
    return 'done';
  });
}
