/** The queue and the admitted attempts, as dispatch reads them. */
import { and, eq, inArray, isNull, sql } from 'drizzle-orm';
import type { Fairness } from '../../dispatch/fairness.js';
import type { QueuedJob } from '../../dispatch/plan.js';
import type { AttemptRef, HoldReason, JobStatus, TierName } from '../../protocol/job.js';
import { array, type Db, rows, storable } from '../database.js';
import { attempts, jobs } from '../schema/jobs.js';
import { projects, spiderLimits } from '../schema/projects.js';

export interface QueueEntry extends QueuedJob {
  attempt: number;
  holdMessage: string | null;
}

export interface ActiveAttempt extends AttemptRef {
  /** RUNNING once its process has started. */
  status: JobStatus;
  tier: TierName;
  project: string;
  spider: string;
  image: string | null;
}

/**
 * The jobs that may get a worker: those in the queue, and those that have fewer than they ask for. A job does not grow
 * while its lone process has yet to make way, or while its crew closes.
 */
const DUE = sql`(
  select * from (
    select seq, workers - 1 as extras, false as is_active from jobs where status = 'IN_QUEUE'
    union all
    select j.seq, (j.workers - count(*) filter (where a.worker <= j.workers))::int, true
    from jobs j join attempts a on a.job = j.seq and a.ended_at is null
    where j.workers > 1 and j.finished_at is null and j.stop_reason is null
      and not exists (select from progress p where p.job = j.seq and p.crew->>'closing' is not null and p.crew->>'members' <> '[]')
    group by j.seq having count(a.worker) = count(*) and count(*) filter (where a.worker <= j.workers) < j.workers
  ) wanting join jobs using (seq) where not_before is null or not_before <= now())`;

/** How many jobs may start, and the first of them. A job that backs off is not among them. */
export async function peekQueue(db: Db, limit: number): Promise<{ count: number; first: string[] }> {
  const [queue] = await rows<{ count: number; first: string[] }>(
    db,
    sql`select (select count(*)::int from ${DUE} j) as count,
               array(select id from ${DUE} j order by priority desc, seq limit ${limit}) as first`,
  );
  return queue!;
}

/** In dispatch order: priority, then first in, first out. */
export function readQueue(db: Db): Promise<QueueEntry[]> {
  return rows(
    db,
    sql`select j.id, tier, p.name as project, spider, attempt, hold_message as "holdMessage",
               date_part('epoch', queued_at) * 1000 as "queuedAt", extras, is_active as "isActive"
        from ${DUE} j join projects p on p.id = j.project_id order by priority desc, seq`,
  );
}

/** All attempts that hold room, or those of the given jobs. */
export function activeAttempts(db: Db, jobIds?: string[]): Promise<ActiveAttempt[]> {
  const { id: jobId, spider } = jobs;
  const { attempt, tier } = attempts;
  const status = sql<JobStatus>`case when ${attempts.startedAt} is null then 'WAITING' else 'RUNNING' end`;
  return db
    .select({ jobId, attempt, status, tier, spider, project: projects.name, image: projects.image })
    .from(jobs)
    .innerJoin(projects, eq(projects.id, jobs.projectId))
    .innerJoin(attempts, eq(attempts.job, jobs.seq))
    .where(and(isNull(attempts.endedAt), jobIds && inArray(jobs.id, jobIds)));
}

export async function activeAttempt(db: Db, { jobId, attempt }: AttemptRef): Promise<ActiveAttempt | undefined> {
  return (await activeAttempts(db, [jobId])).find((active) => active.attempt === attempt);
}

export async function readFairness(db: Db): Promise<Fairness> {
  const [limitedProjects, spiders, active] = await Promise.all([
    db
      .select({ project: projects.name, maxJobs: projects.maxRunningJobs, maxMemoryBytes: projects.maxMemory })
      .from(projects)
      .where(sql`max_running_jobs is not null or max_memory is not null`),
    db
      .select({ project: projects.name, spider: spiderLimits.spider, maxJobs: spiderLimits.maxRunningJobs })
      .from(spiderLimits)
      .innerJoin(projects, eq(projects.id, spiderLimits.projectId)),
    activeAttempts(db),
  ]);
  const counted = new Set<string>();
  const owned = active.map((each) => ({ ...each, isExtra: counted.size === counted.add(each.jobId).size }));
  return { projects: limitedProjects, spiders, active: owned };
}

/** Tells jobs that still wait, or still lack workers, why. A job that someone holds at this moment is left to the next cycle. */
export async function holdJobs(db: Db, ids: string[], { code, message }: HoldReason): Promise<void> {
  for (let from = 0; from < ids.length; from += 5000) {
    await db.execute(
      sql`update jobs set hold_code = ${code}, hold_message = ${storable(message)} where seq in (
            select seq from jobs where id = any(${array(ids.slice(from, from + 5000), 'text')})
              and (status = 'IN_QUEUE' or (workers > 1 and finished_at is null))
            for no key update skip locked)`,
    );
  }
}

/** Tells an admitted job why its process has not started. Gives whether that is news. */
export async function holdAttempt(db: Db, ref: AttemptRef, reason: HoldReason): Promise<boolean> {
  const holdMessage = storable(reason.message);
  const isNews = sql`hold_message is distinct from ${holdMessage}`;
  const waits = sql`exists (
    select from attempts a where a.job = seq and a.attempt = ${ref.attempt} and a.started_at is null and a.ended_at is null)`;
  const { count } = await db
    .update(jobs)
    .set({ holdCode: reason.code, holdMessage })
    .where(and(eq(jobs.id, ref.jobId), waits, isNews));
  return count > 0;
}

/** Jobs that were admitted a while ago and have not started: the next `limit` after the id `after`. */
export async function slowStarters(db: Db, after: string, limit: number): Promise<string[]> {
  const found = await rows<{ id: string }>(
    db,
    sql`select distinct id from jobs j join attempts a on a.job = j.seq and a.ended_at is null
        where a.started_at is null and admitted_at < now() - interval '2 seconds' and id > ${after}
        order by id limit ${limit}`,
  );
  return found.map(({ id }) => id);
}
