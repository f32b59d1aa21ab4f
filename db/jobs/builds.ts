/** A Scrapy project becomes a version through a job, since only jobs run a project's code. */
import { eq } from 'drizzle-orm';
import { DEFAULT_TIER, TIERS } from '../../dispatch/tiers.js';
import { BUILD_SPIDER } from '../../protocol/built-in.js';
import { type AttemptRef, TIER_NAMES, type TierName } from '../../protocol/job.js';
import { openPython, type PythonLock, withLock, withoutLogins } from '../../protocol/python-bundle.js';
import { recordActivity } from '../access/activity.js';
import type { Keyring } from '../access/keyring.js';
import { type Db, transaction } from '../database.js';
import { findProject, type Project } from '../projects/projects.js';
import { addVersion } from '../projects/versions.js';
import { Refusal } from '../refusal.js';
import { builds } from '../schema/builds.js';
import { jobs } from '../schema/jobs.js';
import { createJob } from './creation.js';
import { settle } from './endings.js';
import { type JobRow, withLiveAttempt } from './locks.js';

const TIME_LIMIT_SECONDS = 1800;
const HIGHEST_PRIORITY = 2 ** 31 - 1;

export interface Upload {
  name: string | undefined;
  bundle: Buffer;
  viaScrapyd: boolean;
}

/** Installing is hungry, but a build that exceeds its project's memory limit would wait for ever. */
function tierFor({ maxMemory }: Project): TierName {
  const fitting = TIER_NAMES.slice(0, TIER_NAMES.indexOf(DEFAULT_TIER) + 1).filter(
    (name) => TIERS[name].requests.memoryBytes <= (maxMemory ?? Infinity),
  );
  return fitting.at(-1) ?? DEFAULT_TIER;
}

export function queueBuild(
  db: Db,
  keyring: Keyring,
  project: Project,
  { createdBy, ...upload }: Upload & { createdBy: string },
): Promise<JobRow> {
  return transaction(db, async (tx) => {
    const { job } = await createJob(tx, keyring, {
      project,
      spider: BUILD_SPIDER,
      code: { versionId: null, version: upload.name ?? 'unnamed' },
      tier: tierFor(project),
      priority: HIGHEST_PRIORITY,
      timeLimit: TIME_LIMIT_SECONDS,
      stallLimit: null,
      createdBy,
    });
    await tx.insert(builds).values({ job: job.seq, ...upload });
    return job;
  });
}

export async function findBuild(db: Db, job: JobRow): Promise<typeof builds.$inferSelect | undefined> {
  return (await db.select().from(builds).where(eq(builds.job, job.seq)))[0];
}

/**
 * Stores the version and completes the job together, so that there is a version exactly when its build has completed.
 * It counts as activated when it was uploaded: a slow build does not undo a later deploy or a rollback.
 */
export function finishBuild(
  db: Db,
  ref: AttemptRef,
  lock: PythonLock,
  activateHighest: (tx: Db, projectId: number) => Promise<void>,
): Promise<void> {
  return withLiveAttempt(db, ref, async (tx, job) => {
    const build = await findBuild(tx, job);
    if (!build) throw new Refusal('conflict', `Job ${job.id} builds no version.`);
    const { digest } = openPython(build.bundle);
    const { name, projectId } = await addVersion(tx, (await findProject(tx, job.projectId))!, {
      name: build.name ?? undefined,
      bundle: withLock(build.bundle, lock),
      spiders: [...new Set(lock.spiders)].sort(),
      python: { release: lock.python, requirements: lock.requirements.map(withoutLogins), digest },
      createdBy: job.createdBy,
      replace: build.viaScrapyd,
      activatedAt: job.createdAt,
    });
    if (build.viaScrapyd) await activateHighest(tx, projectId);
    await recordActivity(tx, { projectId, actor: job.createdBy, action: 'version.deploy', subject: name });
    await tx.delete(builds).where(eq(builds.job, job.seq));
    await tx.update(jobs).set({ version: name }).where(eq(jobs.seq, job.seq));
    await settle(tx, ref, { kind: 'finished', reason: 'finished' });
  });
}
