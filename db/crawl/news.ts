/** What running attempts have to hear of: a stop, a limit of their job, a watcher, budgets and pauses. */
import { and, eq, isNull, sql } from 'drizzle-orm';
import { LEFT, RESCALED } from '../../protocol/crew.js';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, preparing, rows } from '../database.js';
import { jobs } from '../schema/jobs.js';
import { unnest } from './target.js';

const WATCHED_SECONDS = 20;

export interface AttemptNews {
  projectId: number;
  stop: string | null;
  isWatched: boolean;
  budgetsVersion: number;
  /** Changes whenever a host asks the project for a pause. */
  pausesMark: number;
}

interface Found extends Omit<AttemptNews, 'stop'> {
  place: number;
  seq: number;
  stopReason: string | null;
  exceeded: string | null;
  worker: number | null;
  workers: number;
}

/** Why a live attempt has no place among this number of workers, if it has none. */
function misfitOf({ worker, workers }: Found): string | null {
  if (worker === null) return workers > 1 ? RESCALED : null;
  return worker > workers ? LEFT : null;
}

/** One statement for any number of attempts. It gives nothing for one that has ended, and has a job that is past a limit stop. */
export async function readNews(db: Db, refs: AttemptRef[]): Promise<(AttemptNews | undefined)[]> {
  const given = unnest(refs, ['text', ({ jobId }) => jobId], ['int', ({ attempt }) => attempt]);
  const began = sql`coalesce(case when a.worker is not null then j.running_since end, a.started_at, now())`;
  const lastPage = sql`case when a.worker is null then a.last_page_at else greatest(j.running_since,
    (select max(last_page_at) from attempts o where o.job = j.seq and o.last_page_at > o.started_at)) end`;
  const found = await rows<Found>(
    preparing(db),
    sql`select place::int, j.seq::float8 as seq, j.project_id as "projectId", j.stop_reason as "stopReason", a.worker, j.workers,
               coalesce(a.watched_until > now(), false) as "isWatched",
               case when j.spent_ms / 1000.0 + date_part('epoch', now() - ${began}) >= j.time_limit then 'time_limit'
                    when date_part('epoch', now() - ${lastPage}) >= j.stall_limit then 'stalled' end as exceeded,
               coalesce((select version from budget_changes), 0)::float8 as "budgetsVersion",
               coalesce((select sum(date_part('epoch', until)) from pauses
                         where project_id = j.project_id and until > now()), 0) as "pausesMark"
        from ${given} with ordinality as given (id, attempt, place)
        join jobs j using (id) join attempts a on a.job = j.seq and a.attempt = given.attempt and a.ended_at is null`,
  );
  const news: (AttemptNews | undefined)[] = refs.map(() => undefined);
  for (const each of found) {
    const { seq, stopReason, exceeded } = each;
    const isRunning = and(eq(jobs.seq, seq), eq(jobs.status, 'RUNNING'), isNull(jobs.stopReason));
    if (exceeded && !stopReason) await db.update(jobs).set({ stopReason: exceeded }).where(isRunning);
    news[each.place - 1] = { ...each, stop: stopReason ?? exceeded ?? misfitOf(each) };
  }
  return news;
}

/** Has the job's processes report each second for a while. It never waits for a commit, and seldom writes. */
export async function markWatched(db: Db, job: number): Promise<void> {
  const span = sql.raw(`interval '${WATCHED_SECONDS} seconds'`);
  await db.execute(
    sql`update attempts set watched_until = now() + ${span} where (job, attempt) in (
          select job, attempt from attempts where job = ${job} and ended_at is null
            and (watched_until is null or watched_until < now() + ${span} / 2) for no key update skip locked)`,
  );
}
