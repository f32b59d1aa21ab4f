/** Deploys a Scrapy project. The API only stores it and waits, while a job installs it and lists its spiders. */
import { setTimeout as sleep } from 'node:timers/promises';
import { HTTPException } from 'hono/http-exception';
import { recordActivity } from '../db/access/activity.js';
import { queueBuild, type Upload } from '../db/jobs/builds.js';
import { findJob } from '../db/jobs/jobs.js';
import type { JobRow } from '../db/jobs/locks.js';
import type { Project } from '../db/projects/projects.js';
import { activateVersion, listVersions, nameTaken, requireVersion, type Version } from '../db/projects/versions.js';
import { Refusal } from '../db/refusal.js';
import { isPythonBundle, isZip } from '../protocol/bundle.js';
import { ENDED_STATUSES } from '../protocol/job.js';
import { buildFailure, openPython, packEgg, withLock } from '../protocol/python-bundle.js';
import type { Caller } from './authentication.js';
import { stopJob, wakeDispatcher } from './job-actions.js';
import type { Services } from './services.js';

const PATIENCE_MINUTES = 15;
const POLL_MS = 250;

export const needsBuild = (upload: Buffer): boolean => isZip(upload) || isPythonBundle(upload);

/** Queues the build. A name that already stands for these very files keeps its lock, and is only activated. */
export async function startBuild(
  services: Services,
  caller: Caller,
  target: () => Promise<Project>,
  { name, viaScrapyd, bundle: upload }: Upload,
): Promise<{ project: Project; job: JobRow } | { version: Version }> {
  const { db, keyring } = services;
  const bundle = isZip(upload) ? packEgg(upload) : withLock(upload, undefined);
  const project = await target();
  const namesake = !viaScrapyd && (await listVersions(db, project.id)).find((version) => version.name === name);
  if (namesake) {
    if (namesake.python?.digest !== openPython(bundle).digest) throw nameTaken(project, namesake.name);
    await activateVersion(db, namesake);
    await recordActivity(db, { projectId: project.id, actor: caller.name, action: 'version.deploy', subject: name! });
    return { version: namesake };
  }
  const job = await queueBuild(db, keyring, project, { name, viaScrapyd, bundle, createdBy: caller.name });
  wakeDispatcher(services);
  return { project, job };
}

/** Gives the version, or throws why there is none. A build that outlasts the wait is stopped, so none comes later. */
export async function awaitBuild(
  services: Services,
  caller: Caller,
  started: Awaited<ReturnType<typeof startBuild>>,
): Promise<Version> {
  if ('version' in started) return started.version;
  const { db, closing } = services;
  const { id } = started.job;
  const goesOn = (why: string): Refusal =>
    new Refusal('unavailable', `${why} The deploy goes on as job ${id}: look there for its result.`);
  const deadline = Date.now() + PATIENCE_MINUTES * 60_000;
  let overdue = '';
  for (; !closing.aborted; await sleep(POLL_MS)) {
    const record = await findJob(db, id).catch(() => null);
    if (record === undefined) throw new Refusal('conflict', `Job ${id}, which built the version, has been deleted.`);
    const job = record?.job;
    if (job?.status === 'COMPLETED') return requireVersion(db, started.project, job.version);
    // Unlike Scrapyd's 200, this status makes `scrapyd-deploy` fail.
    if (job && ENDED_STATUSES.includes(job.status))
      throw new HTTPException(422, { message: buildFailure(job) + overdue });
    if (Date.now() < deadline) continue;
    if (!job) throw goesOn('The database cannot be reached.');
    overdue = ` It was not done within ${PATIENCE_MINUTES} minutes. ${job.holdMessage ?? ''}`.trimEnd();
    await stopJob(services, caller, id);
  }
  throw goesOn('This API is shutting down.');
}
