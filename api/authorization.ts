/** What a caller may not see does not exist for it: only a member is ever told that a role is too low. */
import { recordActivity } from '../db/access/activity.js';
import type { Db } from '../db/database.js';
import { findJob, type JobRecord } from '../db/jobs/jobs.js';
import { createProject, findProject, listProjects, type Project, type Visible } from '../db/projects/projects.js';
import { choices, Refusal } from '../db/refusal.js';
import { atLeast, type Role } from '../protocol/access.js';
import type { Caller } from './authentication.js';
import { parseInput } from './input.js';
import { Name } from './schemas/common.js';

export function roleIn(caller: Caller, projectId: number): Role | undefined {
  return caller.token === null ? 'owner' : caller.roles.get(projectId);
}

export function visibleTo(caller: Caller): Visible {
  return caller.token === null ? 'all' : [...caller.roles.keys()];
}

export function requireOperator(caller: Caller, what: string = 'do this'): void {
  if (caller.token !== null)
    throw new Refusal('forbidden', `Only the operator, with DRAGLINE_ADMIN_TOKEN, may ${what}.`);
}

export function requireRole(caller: Caller, project: { id: number; name: string }, needed: Role): void {
  const role = roleIn(caller, project.id);
  if (role && atLeast(role, needed)) return;
  throw new Refusal(
    'forbidden',
    `This needs the role ${needed} in project ${project.name}, and this token has ${role}.`,
  );
}

export async function requireProject(db: Db, caller: Caller, name: string, needed: Role): Promise<Project> {
  const project = await findProject(db, name);
  if (!project || !roleIn(caller, project.id)) {
    const known = choices((await listProjects(db, visibleTo(caller))).map((other) => other.name));
    throw new Refusal('missing', `There is no project "${name}" for this token. Its projects: ${known}.`);
  }
  requireRole(caller, project, needed);
  return project;
}

/** Undefined when the name is taken. A user who creates a project owns it. */
export async function foundProject(db: Db, caller: Caller, name: string): Promise<Project | undefined> {
  if (caller.token?.projectId)
    throw new Refusal('forbidden', "A project's token cannot create a project. Use a user's token.");
  const project = await createProject(db, parseInput(Name, name, 'project'), caller.token?.userId ?? null);
  if (project)
    await recordActivity(db, { projectId: project.id, actor: caller.name, action: 'project.create', subject: name });
  return project;
}

/** Refuses, before a bundle is read, a caller who could not deploy it. The result creates the project on first use. */
export async function prepareDeploy(db: Db, caller: Caller, name: string): Promise<() => Promise<Project>> {
  const existing = (): Promise<Project> => requireProject(db, caller, name, 'developer');
  if (!caller.token?.projectId && !(await findProject(db, name))) {
    return async () => (await foundProject(db, caller, name)) ?? existing();
  }
  const project = await existing();
  return async () => project;
}

export async function requireJob(db: Db, caller: Caller, id: string, needed: Role): Promise<JobRecord> {
  const record = await findJob(db, id);
  if (!record || !roleIn(caller, record.job.projectId)) {
    throw new Refusal('missing', `There is no job "${id}" for this token. GET /api/jobs lists its jobs.`);
  }
  requireRole(caller, { id: record.job.projectId, name: record.project }, needed);
  return record;
}
