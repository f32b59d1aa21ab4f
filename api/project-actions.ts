/** What the REST routes and the Scrapyd routes both do to projects. */
import { removeSchedule } from '../control/schedules.js';
import { recordActivity } from '../db/access/activity.js';
import { deleteProject, type Project } from '../db/projects/projects.js';
import { addVersion, deleteVersion, type NewVersion, type Version } from '../db/projects/versions.js';
import { readManifest } from '../protocol/bundle.js';
import type { Caller } from './authentication.js';
import type { Services } from './services.js';

/** `project` is called only once the bundle is known to be one, so a bad upload creates no project. */
export async function deploy(
  { db }: Services,
  caller: Caller,
  project: () => Promise<Project>,
  upload: Pick<NewVersion, 'name' | 'bundle' | 'replace'>,
): Promise<Version> {
  const { spiders } = readManifest(upload.bundle);
  const version = await addVersion(db, await project(), { ...upload, spiders, createdBy: caller.name });
  await recordActivity(db, {
    projectId: version.projectId,
    actor: caller.name,
    action: 'version.deploy',
    subject: version.name,
  });
  return version;
}

export async function removeVersion({ db }: Services, caller: Caller, version: Version): Promise<void> {
  await deleteVersion(db, version);
  await recordActivity(db, {
    projectId: version.projectId,
    actor: caller.name,
    action: 'version.delete',
    subject: version.name,
  });
}

export async function removeProject(
  { db, control, background }: Services,
  caller: Caller,
  project: Project,
): Promise<void> {
  for (const id of await deleteProject(db, project))
    background.run(`remove schedule ${id}`, () => removeSchedule(control, id));
  await recordActivity(db, { projectId: null, actor: caller.name, action: 'project.delete', subject: project.name });
}
