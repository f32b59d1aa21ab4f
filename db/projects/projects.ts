import { and, asc, eq, gt, inArray, notInArray, sql } from 'drizzle-orm';
import { ENDED_STATUSES } from '../../protocol/job.js';
import { type Db, transaction } from '../database.js';
import { Refusal } from '../refusal.js';
import { members } from '../schema/access.js';
import { jobs } from '../schema/jobs.js';
import { projects, schedules, spiderLimits } from '../schema/projects.js';

export type Project = typeof projects.$inferSelect;
export type ProjectChanges = {
  [K in 'image' | 'maxRunningJobs' | 'maxMemory' | 'retentionDays' | 'maxRetentionDays' | 'defaultTier']?:
    | Project[K]
    | undefined;
};

/** The projects that a caller may see: all, or those with these ids. */
export type Visible = 'all' | number[];

export async function findProject(db: Db, key: string | number): Promise<Project | undefined> {
  const match = typeof key === 'string' ? eq(projects.name, key) : eq(projects.id, key);
  return (await db.select().from(projects).where(match))[0];
}

export function listProjects(db: Db, visible: Visible, after: string = '', limit: number = 1e6): Promise<Project[]> {
  const allowed = visible === 'all' ? undefined : inArray(projects.id, visible);
  return db
    .select()
    .from(projects)
    .where(and(allowed, gt(projects.name, after)))
    .orderBy(asc(projects.name))
    .limit(limit);
}

/** Undefined when the name is taken. */
export function createProject(db: Db, name: string, ownerId: number | null): Promise<Project | undefined> {
  return transaction(db, async (tx) => {
    const [project] = await tx.insert(projects).values({ name }).onConflictDoNothing().returning();
    if (project && ownerId !== null) {
      await tx.insert(members).values({ projectId: project.id, userId: ownerId, role: 'owner' });
    }
    return project;
  });
}

export async function updateProject(db: Db, project: Project, changes: ProjectChanges): Promise<Project> {
  const set = { name: project.name, ...changes };
  return (await db.update(projects).set(set).where(eq(projects.id, project.id)).returning())[0] ?? project;
}

/** Deletes a project with all that it holds, and gives the ids of its schedules. The sweep removes the bulk data. */
export function deleteProject(db: Db, project: Project): Promise<string[]> {
  return transaction(db, async (tx) => {
    await tx.select({ id: projects.id }).from(projects).where(eq(projects.id, project.id)).for('update');
    const [unfinished] = await tx
      .select({ id: jobs.id })
      .from(jobs)
      .where(and(eq(jobs.projectId, project.id), notInArray(jobs.status, [...ENDED_STATUSES])))
      .limit(1);
    if (unfinished) {
      throw new Refusal(
        'conflict',
        `Project ${project.name} has jobs that have not ended, such as ${unfinished.id}. Stop them first.`,
      );
    }
    await tx.execute(
      sql`insert into purges (kind, owner) select 'job', seq::text from jobs where project_id = ${project.id}
          union all select 'schedule', id from schedules where project_id = ${project.id}`,
    );
    const gone = await tx.delete(schedules).where(eq(schedules.projectId, project.id)).returning({ id: schedules.id });
    await tx.delete(projects).where(eq(projects.id, project.id));
    return gone.map(({ id }) => id);
  });
}

export type SpiderOptions = Pick<typeof spiderLimits.$inferSelect, 'maxRunningJobs' | 'defaultTier'>;

const SPIDER_OPTIONS = { maxRunningJobs: spiderLimits.maxRunningJobs, defaultTier: spiderLimits.defaultTier };

/** Of all the project's spiders that have any, or of one. */
export async function spiderOptionsOf(db: Db, projectId: number, spider?: string): Promise<Map<string, SpiderOptions>> {
  const found = await db
    .select({ name: spiderLimits.spider, ...SPIDER_OPTIONS })
    .from(spiderLimits)
    .where(
      and(eq(spiderLimits.projectId, projectId), spider === undefined ? undefined : eq(spiderLimits.spider, spider)),
    );
  return new Map(found.map(({ name, ...options }) => [name, options]));
}

export function updateSpider(
  db: Db,
  projectId: number,
  spider: string,
  changes: { [K in keyof SpiderOptions]?: SpiderOptions[K] | undefined },
): Promise<SpiderOptions> {
  return transaction(db, async (tx) => {
    const [options] = await tx
      .insert(spiderLimits)
      .values({ projectId, spider, ...changes })
      .onConflictDoUpdate({ target: [spiderLimits.projectId, spiderLimits.spider], set: { spider, ...changes } })
      .returning(SPIDER_OPTIONS);
    if (Object.values(options!).every((value) => value === null))
      await tx.delete(spiderLimits).where(and(eq(spiderLimits.projectId, projectId), eq(spiderLimits.spider, spider)));
    return options!;
  });
}
