import type { Db } from '../../db/database.js';
import { findProject, listProjects } from '../../db/projects/projects.js';
import { activateVersion, listVersions, type Version } from '../../db/projects/versions.js';
import { prepareDeploy, roleIn, visibleTo } from '../authorization.js';
import { awaitBuild, needsBuild, startBuild } from '../builds.js';
import { parseInput } from '../input.js';
import { deploy, removeProject, removeVersion } from '../project-actions.js';
import { VersionName } from '../schemas/common.js';
import type { Services } from '../services.js';
import type { Endpoint } from './endpoint.js';
import { notFound, projectNamed, versionNamed } from './lookups.js';
import { sortVersions } from './version-order.js';

/** A version that is named by its digest has no place in any order. */
const hasOwnName = ({ name, sha256 }: Version): boolean => name !== sha256.slice(0, 12);

/** To Scrapyd's clients the latest version is the highest, not the one uploaded last. */
export async function activateHighest(db: Db, projectId: number): Promise<void> {
  const versions = (await listVersions(db, projectId)).filter(hasOwnName);
  const highest = sortVersions(versions.map(({ name }) => name)).at(-1);
  const version = versions.find(({ name }) => name === highest);
  if (version) await activateVersion(db, version);
}

export function projectEndpoints(services: Services): Endpoint[] {
  const { db } = services;
  return [
    {
      name: 'addversion',
      method: 'post',
      summary: 'Deploy a Python egg or a bundle',
      parameters: ['project', 'version', 'egg'],
      async answer(caller, given) {
        const [project, name, bundle] = [given.required('project'), given.required('version'), await given.file('egg')];
        const target = await prepareDeploy(db, caller, project);
        const upload = { name: parseInput(VersionName, name, 'version'), bundle };
        if (needsBuild(bundle)) {
          const started = await startBuild(services, caller, target, { ...upload, viaScrapyd: true });
          return { project, version: name, spiders: (await awaitBuild(services, caller, started)).spiders.length };
        }
        const version = await deploy(services, caller, target, { ...upload, replace: true });
        await activateHighest(db, version.projectId);
        return { project, version: name, spiders: version.spiders.length };
      },
    },
    {
      name: 'listprojects',
      method: 'get',
      summary: 'List projects',
      parameters: [],
      answer: async (caller) => ({ projects: (await listProjects(db, visibleTo(caller))).map(({ name }) => name) }),
    },
    {
      name: 'listversions',
      method: 'get',
      summary: "List a project's versions, the highest last",
      parameters: ['project'],
      async answer(caller, given) {
        const project = await findProject(db, given.required('project'));
        const versions = project && roleIn(caller, project.id) ? await listVersions(db, project.id) : [];
        const namesOf = (some: Version[]): string[] => some.map(({ name }) => name);
        const digests = namesOf(versions.filter((version) => !hasOwnName(version))).reverse();
        return { versions: [...digests, ...sortVersions(namesOf(versions.filter(hasOwnName)))] };
      },
    },
    {
      name: 'listspiders',
      method: 'get',
      summary: "List a version's spiders",
      parameters: ['project', '_version?'],
      async answer(caller, given) {
        const project = await projectNamed(db, caller, given.required('project'), 'viewer');
        return { spiders: (await versionNamed(db, project, given.optional('_version')))?.spiders ?? [] };
      },
    },
    {
      name: 'delversion',
      method: 'post',
      summary: 'Delete a version',
      parameters: ['project', 'version'],
      async answer(caller, given) {
        const [projectName, name] = [given.required('project'), given.required('version')];
        const project = await projectNamed(db, caller, projectName, 'developer');
        await removeVersion(services, caller, (await versionNamed(db, project, name || notFound('version', name)))!);
        await activateHighest(db, project.id);
        return {};
      },
    },
    {
      name: 'delproject',
      method: 'post',
      summary: 'Delete a project with all its data',
      parameters: ['project'],
      async answer(caller, given) {
        await removeProject(services, caller, await projectNamed(db, caller, given.required('project'), 'owner'));
        return {};
      },
    },
  ];
}
