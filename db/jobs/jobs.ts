/** Reads jobs for people. */
import { and, arrayContains, asc, desc, eq, inArray, isNotNull, lt, or, type SQL, sql } from 'drizzle-orm';
import type { JobStatus } from '../../protocol/job.js';
import type { Sinking } from '../../protocol/sinking.js';
import { type Db, rows } from '../database.js';
import type { Visible } from '../projects/projects.js';
import { attempts, history, jobs, progress, samples } from '../schema/jobs.js';
import { projects } from '../schema/projects.js';
import type { AttemptRow, JobRow } from './locks.js';

export type Worker = Pick<AttemptRow, 'attempt' | 'requests' | 'engine'> & { worker: number; hasStarted: boolean };

/** The live workers of the job in `jobs`, by their numbers. */
const CREW = sql`(
  select json_agg(json_build_object(
    'worker', w.worker, 'attempt', w.attempt, 'requests', w.requests, 'engine', w.engine, 'hasStarted', w.started_at is not null
  ) order by w.worker)::text from attempts w where w.job = jobs.seq and w.ended_at is null and w.worker is not null)`;

export interface JobRecord {
  job: JobRow;
  project: string;
  progress: typeof progress.$inferSelect;
  /** The newest attempt, if there has been one. */
  attempt: AttemptRow | null;
  /** Its live attempts, if it has a crew. */
  crew: Worker[] | null;
}

export interface JobFilter {
  visible: Visible;
  spider?: string | undefined;
  statuses?: readonly JobStatus[] | undefined;
  /** A job must have them all. */
  tags?: string[] | undefined;
  scheduleId?: string | undefined;
  /** Only jobs that were created before the one with this `seq`. */
  before?: number | undefined;
  limit: number;
  /** Newest first, unless this says otherwise. */
  order?: 'dispatch' | 'ended';
}

function selectJobs(db: Db, where: SQL | undefined) {
  return db
    .select({
      job: jobs,
      project: projects.name,
      progress,
      attempt: attempts,
      crew: CREW.mapWith((text): Worker[] | null => JSON.parse(text)),
    })
    .from(jobs)
    .innerJoin(projects, eq(projects.id, jobs.projectId))
    .innerJoin(progress, eq(progress.job, jobs.seq))
    .leftJoin(attempts, and(eq(attempts.job, jobs.seq), eq(attempts.attempt, jobs.attempt)))
    .where(where);
}

const among = (visible: Visible): SQL | undefined => (visible === 'all' ? undefined : inArray(jobs.projectId, visible));

/** What a job's earlier attempts tell the one that starts. */
export async function troubleBefore(
  db: Db,
  { job, attempt, worker }: AttemptRow,
): Promise<{ sinking: Sinking | null; hasSunk: boolean }> {
  const earlier = attempt === 1 ? [] : await attemptsOf(db, job);
  const forerunners = earlier.filter((other) => (other.worker ?? 1) === (worker ?? 1));
  return {
    // An attempt that ended before its first commit has not acted on what it was told.
    sinking: forerunners.findLast(({ sinking, lastCommit }) => sinking !== null || lastCommit > 0)?.sinking ?? null,
    hasSunk: earlier.some(({ sinking, reason }) => sinking !== null || reason === 'hung'),
  };
}

export async function findJob(db: Db, id: string): Promise<JobRecord | undefined> {
  return (await selectJobs(db, eq(jobs.id, id)))[0];
}

/** Jobs by their id, or by the name that a client of the Scrapyd API gave them; newest first. */
export function findJobsByAlias(db: Db, visible: Visible, name: string): Promise<JobRecord[]> {
  return selectJobs(db, and(among(visible), or(eq(jobs.id, name), eq(jobs.alias, name))))
    .orderBy(desc(jobs.seq))
    .limit(100);
}

export function listJobs(db: Db, filter: JobFilter): Promise<JobRecord[]> {
  const { spider, statuses, tags, scheduleId, before } = filter;
  const where = and(
    among(filter.visible),
    spider === undefined ? undefined : eq(jobs.spider, spider),
    filter.order === 'ended' ? isNotNull(jobs.finishedAt) : undefined,
    statuses && inArray(jobs.status, [...statuses]),
    tags?.length ? arrayContains(jobs.tags, tags) : undefined,
    scheduleId === undefined ? undefined : eq(jobs.scheduleId, scheduleId),
    before === undefined ? undefined : lt(jobs.seq, before),
  );
  const orders = { dispatch: [desc(jobs.priority), asc(jobs.seq)], ended: [desc(jobs.finishedAt)] };
  const order = filter.order ? orders[filter.order] : [desc(jobs.seq)];
  return selectJobs(db, where)
    .orderBy(...order)
    .limit(filter.limit);
}

/** Statuses that are not asked for count 0. */
export async function countJobs(
  db: Db,
  visible: Visible,
  statuses?: readonly JobStatus[],
): Promise<Record<JobStatus, number>> {
  const found = await db
    .select({ status: jobs.status, count: sql<number>`count(*)::int` })
    .from(jobs)
    .where(and(among(visible), statuses && inArray(jobs.status, [...statuses])))
    .groupBy(jobs.status);
  const counts = { IN_QUEUE: 0, WAITING: 0, RUNNING: 0, COMPLETED: 0, ERROR: 0, STOPPED: 0 };
  for (const { status, count } of found) counts[status] = count;
  return counts;
}

/** Those of the ids whose jobs a caller may see. */
export async function visibleJobIds(db: Db, visible: Visible, ids: string[]): Promise<Set<string>> {
  if (visible === 'all') return new Set(ids);
  const found = await db
    .select({ id: jobs.id })
    .from(jobs)
    .where(and(among(visible), sql`id = any(${sql.param(ids)}::text[])`));
  return new Set(found.map(({ id }) => id));
}

export function historyOf(db: Db, job: number): Promise<(typeof history.$inferSelect)[]> {
  return db.select().from(history).where(eq(history.job, job)).orderBy(asc(history.id));
}

export function attemptsOf(db: Db, job: number): Promise<AttemptRow[]> {
  return db.select().from(attempts).where(eq(attempts.job, job)).orderBy(asc(attempts.attempt));
}

export function samplesOf(db: Db, job: number): Promise<(typeof samples.$inferSelect)[]> {
  return db.select().from(samples).where(eq(samples.job, job)).orderBy(asc(samples.at));
}

export async function updateJob(
  db: Db,
  job: JobRow,
  changes: { tags?: string[] | undefined; priority?: number | undefined; retentionDays?: number | null | undefined },
): Promise<void> {
  await db
    .update(jobs)
    .set({ id: job.id, ...changes })
    .where(eq(jobs.seq, job.seq));
}

export async function oldestQueuedSeconds(db: Db): Promise<number> {
  const query = sql`select coalesce(extract(epoch from now() - min(queued_at)), 0)::float8 as age from jobs where status = 'IN_QUEUE'`;
  return (await rows<{ age: number }>(db, query))[0]!.age;
}
