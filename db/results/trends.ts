/** Reads that show how crawls are going: their pace, a spider's recent runs, the end of a log. */
import { and, desc, eq, gt, inArray, lte, sql } from 'drizzle-orm';
import { LOG_LEVELS, type LogLevel } from '../../protocol/commit.js';
import { array, type Db, rows } from '../database.js';
import { logs } from '../schema/crawl.js';
import { attempts, jobs, progress } from '../schema/jobs.js';

export interface Rate {
  jobId: string;
  pagesPerSecond: number;
  itemsPerSecond: number;
}

/** From the newest sample that is ten seconds old, or a young attempt's first, to the latest report of the job's oldest attempt. */
export function ratesOf(db: Db, jobIds: string[]): Promise<Rate[]> {
  return rows(
    db,
    sql`select j.id as "jobId",
               greatest((a.engine->>'pages')::float8 - s.pages, 0) / s.seconds as "pagesPerSecond",
               greatest((a.engine->>'items')::float8 - s.items, 0) / s.seconds as "itemsPerSecond"
        from jobs j join attempts a on a.job = j.seq and a.attempt = (
          select min(attempt) from attempts where job = j.seq and ended_at is null and started_at is not null
        )
        cross join lateral (
          select * from (
            select pages, items, date_part('epoch', a.last_seen_at - at) as seconds
            from samples where job = j.seq and at >= a.started_at
          ) earlier where seconds >= 0.5 order by seconds < 10, abs(seconds - 10) limit 1
        ) s
        where j.id = any(${array(jobIds, 'text')}) and j.status = 'RUNNING' and a.engine is not null`,
  );
}

export interface Run
  extends Pick<typeof jobs.$inferSelect, 'id' | 'status' | 'version' | 'tier' | 'flags' | 'createdAt'> {
  itemCount: number;
  failureCount: number;
  seconds: number;
  peakMemory: number;
  ranOutOfMemory: boolean;
}

/** Newest first. */
export function runsOf(db: Db, projectId: number, spider: string, limit: number): Promise<Run[]> {
  const { id, status, version, tier, flags, createdAt } = jobs;
  const ofAttempts = <T>(value: string) =>
    sql<T>`(select ${sql.raw(value)} from ${attempts} a where a.job = ${jobs.seq})`;
  return db
    .select({
      ...{ id, status, version, tier, flags, createdAt },
      itemCount: progress.itemCount,
      failureCount: progress.failureCount,
      seconds: ofAttempts<number>(
        `coalesce(sum(date_part('epoch', coalesce(a.ended_at, a.last_seen_at) - a.started_at)), 0)`,
      ),
      peakMemory: ofAttempts<number>('coalesce(max(a.peak_memory), 0)::float8'),
      ranOutOfMemory: ofAttempts<boolean>(`coalesce(bool_or(a.outcome = 'memory' and a.tier = jobs.tier), false)`),
    })
    .from(jobs)
    .innerJoin(progress, eq(progress.job, jobs.seq))
    .where(and(eq(jobs.projectId, projectId), eq(jobs.spider, spider)))
    .orderBy(desc(jobs.seq))
    .limit(limit);
}

export interface LastRun extends Pick<Run, 'id' | 'status' | 'itemCount' | 'failureCount'> {
  spider: string;
  isFlagged: boolean;
  /** Milliseconds since the epoch. */
  createdAt: number;
}

/** The newest job of each of these spiders that has had one. */
export function lastRunsOf(db: Db, projectId: number, spiders: string[]): Promise<LastRun[]> {
  return rows(
    db,
    sql`select j.spider, j.id, j.status, p.item_count::float8 as "itemCount", json_array_length(j.flags) > 0 as "isFlagged",
               p.failure_count::float8 as "failureCount",
               date_part('epoch', j.created_at) * 1000 as "createdAt"
        from unnest(${array(spiders, 'text')}) as wanted (name)
        cross join lateral (
          select * from jobs where project_id = ${projectId} and spider = wanted.name order by seq desc limit 1
        ) j
        join progress p on p.job = j.seq`,
  );
}

export interface TailQuery {
  /** The lines to consider are those numbered above `after`, up to `until`. */
  after: number;
  until: number;
  limit: number;
  level?: LogLevel | undefined;
  contains?: string | undefined;
}

/** The last lines that match, newest first. */
export function logTail(db: Db, job: number, query: TailQuery): Promise<(typeof logs.$inferSelect)[]> {
  const { after, until, limit, level, contains } = query;
  const severe = level && inArray(logs.level, LOG_LEVELS.slice(LOG_LEVELS.indexOf(level)));
  const holds = contains ? sql`strpos(lower(${logs.message}), lower(${contains})) > 0` : undefined;
  return db
    .select()
    .from(logs)
    .where(and(eq(logs.job, job), gt(logs.n, after), lte(logs.n, until), severe, holds))
    .orderBy(desc(logs.n))
    .limit(limit);
}
