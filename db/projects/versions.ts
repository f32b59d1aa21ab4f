import { createHash } from 'node:crypto';
import { and, desc, eq, getTableColumns, type SQL, sql } from 'drizzle-orm';
import { BUILT_IN_VERSION, SITE_SPIDER } from '../../protocol/built-in.js';
import { array, type Db, NOW, rows, transaction } from '../database.js';
import { choices, Refusal } from '../refusal.js';
import { versions } from '../schema/projects.js';
import type { Project } from './projects.js';

export type Version = Omit<typeof versions.$inferSelect, 'bundle'>;

export interface NewVersion {
  /** By default the start of the bundle's digest, so that deploying the same code twice makes one version. */
  name?: string | undefined;
  bundle: Buffer;
  spiders: string[];
  createdBy: string;
  /** Lets other code take the name of a version that is not in use. */
  replace?: boolean;
  python?: Version['python'];
  /** By default now. A version that was activated since then stays the active one. */
  activatedAt?: Date;
}

function selectVersions(db: Db, projectId: number, name?: string) {
  const { bundle: _, ...columns } = getTableColumns(versions);
  return db
    .select(columns)
    .from(versions)
    .where(and(eq(versions.projectId, projectId), name === undefined ? undefined : eq(versions.name, name)))
    .orderBy(desc(versions.activatedAt), desc(versions.id));
}

/** The active version comes first, then the ones that were active before it. */
export function listVersions(db: Db, projectId: number): Promise<Version[]> {
  return selectVersions(db, projectId);
}

/** The named version, or else the active one. Within a transaction it cannot be deleted before that ends. */
export async function requireVersion(db: Db, project: Project, name?: string): Promise<Version> {
  const [version] = await selectVersions(db, project.id, name).limit(1).for('key share');
  if (version) return version;
  if (name === undefined) {
    throw new Refusal('conflict', `Project ${project.name} has no version yet. Run \`dragline deploy\` first.`);
  }
  const known = choices((await listVersions(db, project.id)).map((other) => other.name));
  throw new Refusal('missing', `Project ${project.name} has no version "${name}". Its versions: ${known}.`);
}

function requireSpider(project: Project, version: Version, spider: string): void {
  if (version.spiders.includes(spider)) return;
  throw new Refusal(
    'invalid',
    `Version ${version.name} of project ${project.name} has no spider "${spider}". Its spiders: ${choices(version.spiders)}.`,
  );
}

/** The code that a spider runs as: the named version's, or else the active one's, or else Dragline's own. */
export async function requireCode(
  db: Db,
  project: Project,
  spider: string,
  name?: string,
): Promise<{ versionId: number | null; version: string }> {
  const isOwn = async (): Promise<boolean> =>
    (await selectVersions(db, project.id, name).limit(1))[0]?.spiders.includes(spider) ?? false;
  if (spider === SITE_SPIDER && !(await isOwn())) return { versionId: null, version: BUILT_IN_VERSION };
  const version = await requireVersion(db, project, name);
  requireSpider(project, version, spider);
  return { versionId: version.id, version: version.name };
}

/** Refuses several workers for code that cannot share a crawl. */
export async function requireShareable(db: Db, code: { versionId: number | null }, workers: number = 1): Promise<void> {
  if (workers === 1 || code.versionId === null) return;
  const { name, python } = versions;
  const [version] = await db.select({ name, python }).from(versions).where(eq(versions.id, code.versionId));
  if (!version?.python) return;
  throw new Refusal(
    'invalid',
    `Version ${version.name} is a Scrapy project, which cannot have ${workers} workers: Scrapy keeps its spider, cookies ` +
      'and pipelines in one process. Give workers: 1, and split the work over several jobs by their arguments.',
  );
}

export const isBuiltIn = (job: { spider: string; version: string; versionId: number | null }): boolean =>
  job.versionId === null && job.spider === SITE_SPIDER && job.version === BUILT_IN_VERSION;

export async function pythonVersionsAmong(db: Db, ids: (number | null)[]): Promise<Set<number>> {
  const among = sql`python is not null and id = any(${array([...new Set(ids)].filter(Boolean), 'int')})`;
  return new Set((await db.select({ id: versions.id }).from(versions).where(among)).map(({ id }) => id));
}

export async function readBundle(db: Db, versionId: number): Promise<Buffer | undefined> {
  return (await db.select({ bundle: versions.bundle }).from(versions).where(eq(versions.id, versionId)))[0]?.bundle;
}

export async function activateVersion(db: Db, version: Version, at?: Date): Promise<void> {
  const activatedAt = at ? sql`greatest(activated_at, ${at.toISOString()}::timestamptz)` : NOW;
  await db.update(versions).set({ activatedAt }).where(eq(versions.id, version.id));
}

async function refuseIfUsed(tx: Db, version: Version, itsJobs: SQL): Promise<void> {
  const [user] = await rows<{ name: string }>(
    tx,
    sql`with its as (${itsJobs})
        select 'job ' || id as name from its where status in ('IN_QUEUE', 'WAITING', 'RUNNING')
        union all
        select 'schedule ' || name from schedules
        where project_id = ${version.projectId} and pinned_version = ${version.name} limit 1`,
  );
  if (!user) return;
  throw new Refusal(
    'conflict',
    `Version ${version.name} is in use by ${user.name}. Let that end, or change it, first.`,
  );
}

async function remove(tx: Db, version: Version): Promise<void> {
  await tx.select({ id: versions.id }).from(versions).where(eq(versions.id, version.id)).for('update');
  await refuseIfUsed(tx, version, sql`select id, status from jobs where version_id = ${version.id}`);
  // Detaching the jobs locks them, so none can be resumed between this second look and the deletion.
  await refuseIfUsed(
    tx,
    version,
    sql`update jobs set version_id = null where version_id = ${version.id} returning id, status`,
  );
  await tx.delete(versions).where(eq(versions.id, version.id));
}

/** If the active version goes, the one that was active before takes its place. */
export function deleteVersion(db: Db, version: Version): Promise<void> {
  return transaction(db, (tx) => remove(tx, version));
}

export function nameTaken(project: Project, name: string): Refusal {
  return new Refusal(
    'conflict',
    `Project ${project.name} has a version ${name} with other code. Choose another name, or delete that one.`,
  );
}

/** Stores a bundle and makes it the active version. */
export function addVersion(
  db: Db,
  project: Project,
  { bundle, spiders, createdBy, python, activatedAt, ...wish }: NewVersion,
): Promise<Version> {
  const sha256 = createHash('sha256').update(bundle).digest('hex');
  const name = wish.name ?? sha256.slice(0, 12);
  return transaction(db, async (tx) => {
    await tx.execute(sql`select from projects where id = ${project.id} for no key update`);
    const [namesake] = await selectVersions(tx, project.id, name);
    if (namesake?.sha256 === sha256) {
      await activateVersion(tx, namesake, activatedAt);
    } else {
      if (namesake && !wish.replace) throw nameTaken(project, name);
      if (namesake) await remove(tx, namesake);
      await tx.insert(versions).values({
        projectId: project.id,
        name,
        bundle,
        sha256,
        size: bundle.length,
        spiders,
        createdBy,
        python,
        activatedAt,
      });
    }
    return (await selectVersions(tx, project.id, name))[0]!;
  });
}
