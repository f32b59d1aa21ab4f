/** Finds things, and words their absence as Scrapyd does: its clients match on these messages. */
import type { Db } from '../../db/database.js';
import { findProject, type Project, type Visible } from '../../db/projects/projects.js';
import { listVersions, type Version } from '../../db/projects/versions.js';
import { Refusal } from '../../db/refusal.js';
import type { Role } from '../../protocol/access.js';
import type { Caller } from '../authentication.js';
import { requireRole, roleIn, visibleTo } from '../authorization.js';

export function notFound(what: string, name: string): never {
  throw new Refusal('missing', `${what} '${name}' not found`);
}

export async function projectNamed(db: Db, caller: Caller, name: string, needed: Role): Promise<Project> {
  const project = await findProject(db, name);
  if (!project || !roleIn(caller, project.id)) notFound('project', name);
  requireRole(caller, project, needed);
  return project;
}

/** The named project, or without a name all that the caller may see. */
export async function projectsNamed(db: Db, caller: Caller, name: string | undefined): Promise<Visible> {
  return name === undefined ? visibleTo(caller) : [(await projectNamed(db, caller, name, 'viewer')).id];
}

/** Without a name, the active version, if there is any. */
export async function versionNamed(db: Db, project: Project, name: string | undefined): Promise<Version | undefined> {
  const versions = await listVersions(db, project.id);
  return name ? (versions.find((version) => version.name === name) ?? notFound('version', name)) : versions[0];
}
