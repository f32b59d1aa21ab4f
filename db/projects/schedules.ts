import { and, asc, eq, notInArray, or, sql } from 'drizzle-orm';
import { ENDED_STATUSES } from '../../protocol/job.js';
import type { Keyring } from '../access/keyring.js';
import { type Db, transaction } from '../database.js';
import { createJob } from '../jobs/creation.js';
import type { JobRow } from '../jobs/locks.js';
import { choices, Refusal } from '../refusal.js';
import { purges } from '../schema/crawl.js';
import { jobs } from '../schema/jobs.js';
import { schedules } from '../schema/projects.js';
import { findProject, type Project } from './projects.js';
import { deleteVariables } from './variables.js';

export type Schedule = typeof schedules.$inferSelect;
export type ScheduleValues = Omit<Schedule, 'createdAt' | 'lastTick' | 'pinnedVersion'>;

/** Of one project, or of all. */
export function listSchedules(db: Db, projectId?: number): Promise<Schedule[]> {
  const ofProject = projectId === undefined ? undefined : eq(schedules.projectId, projectId);
  return db.select().from(schedules).where(ofProject).orderBy(asc(schedules.name));
}

export async function findSchedule(db: Db, projectId: number, idOrName: string): Promise<Schedule | undefined> {
  const named = or(eq(schedules.id, idOrName), eq(schedules.name, idOrName));
  return (
    await db
      .select()
      .from(schedules)
      .where(and(eq(schedules.projectId, projectId), named))
  )[0];
}

export async function requireSchedule(db: Db, project: Project, idOrName: string): Promise<Schedule> {
  const schedule = await findSchedule(db, project.id, idOrName);
  if (schedule) return schedule;
  const known = choices((await listSchedules(db, project.id)).map(({ name }) => name));
  throw new Refusal('missing', `Project ${project.name} has no schedule "${idOrName}". Its schedules: ${known}.`);
}

/** Holds the schedule until the transaction ends. Its changes, its ticks and its copy in Temporal go one at a time. */
export async function lockSchedule(tx: Db, id: string): Promise<Schedule | undefined> {
  // An advisory lock, since it must also cover a schedule that is being created and has no row yet.
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${`schedule ${id}`}, 0))`);
  return (await tx.select().from(schedules).where(eq(schedules.id, id)))[0];
}

export async function saveSchedule(tx: Db, values: ScheduleValues): Promise<Schedule> {
  const namesake = await findSchedule(tx, values.projectId, values.name);
  if (namesake && namesake.id !== values.id) {
    throw new Refusal('conflict', `The project already has a schedule named ${values.name}. Choose another name.`);
  }
  const set = { ...values, pinnedVersion: values.options.version ?? null };
  return (await tx.insert(schedules).values(set).onConflictDoUpdate({ target: schedules.id, set }).returning())[0]!;
}

/** The schedule's jobs stay. They inherit its variables, for a resume or to run again. */
export function deleteSchedule(db: Db, { id, projectId }: Schedule): Promise<void> {
  return transaction(db, async (tx) => {
    await lockSchedule(tx, id);
    await tx.delete(schedules).where(eq(schedules.id, id));
    await tx.execute(
      sql`insert into variables (project_id, scope, owner, name, value, secret)
          select v.project_id, 'job', j.id, v.name, v.value, v.secret
          from variables v join jobs j on j.schedule_id = v.owner
          where v.project_id = ${projectId} and v.scope = 'schedule' and v.owner = ${id} on conflict do nothing`,
    );
    await deleteVariables(tx, { projectId, scope: 'schedule', owner: id });
    await tx.insert(purges).values({ kind: 'schedule', owner: id });
  });
}

/** Queues the schedule's job, unless its last has not ended. The schedule must be locked. */
export async function runSchedule(
  tx: Db,
  keyring: Keyring,
  schedule: Schedule,
  by: { createdBy: string; idempotencyKey?: string },
): Promise<JobRow> {
  const unfinished = and(eq(jobs.scheduleId, schedule.id), notInArray(jobs.status, [...ENDED_STATUSES]));
  const [last] = schedule.allowOverlap ? [] : await tx.select().from(jobs).where(unfinished).limit(1);
  if (last) {
    throw new Refusal(
      'conflict',
      `The schedule's last job, ${last.id}, is still ${last.status}. Wait for it, stop it, or set allowOverlap.`,
    );
  }
  const project = (await findProject(tx, schedule.projectId))!;
  const { spider, onlyNewItems, id: scheduleId } = schedule;
  return (await createJob(tx, keyring, { ...schedule.options, ...by, project, spider, scheduleId, onlyNewItems })).job;
}

/** One tick makes at most one job, however often it is reported. Gives the job's id, or why there is none. */
export function fireSchedule(
  db: Db,
  keyring: Keyring,
  id: string,
  tick: string,
): Promise<{ jobId: string | null; skipped: string | null }> {
  return transaction(db, async (tx) => {
    const schedule = await lockSchedule(tx, id);
    if (!schedule || schedule.paused) return { jobId: null, skipped: 'The schedule is paused or deleted.' };
    const [made] = await tx
      .select()
      .from(jobs)
      .where(and(eq(jobs.projectId, schedule.projectId), eq(jobs.idempotencyKey, tick)));
    if (made) return { jobId: made.id, skipped: null };
    const result = await runSchedule(tx, keyring, schedule, {
      createdBy: `schedule ${schedule.name}`,
      idempotencyKey: tick,
    }).then(
      (job) => ({ jobId: job.id, skipped: null }),
      (error: unknown) => {
        if (error instanceof Refusal) return { jobId: null, skipped: error.message };
        throw error;
      },
    );
    await tx
      .update(schedules)
      .set({ lastTick: { at: new Date().toISOString(), ...result } })
      .where(eq(schedules.id, id));
    return result;
  });
}
