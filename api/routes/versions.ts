import { z } from '@hono/zod-openapi';
import { activateVersion, listVersions, requireVersion, type Version } from '../../db/projects/versions.js';
import { MAX_BUNDLE_BYTES } from '../../protocol/bundle.js';
import { prepareDeploy } from '../authorization.js';
import { readBody } from '../input.js';
import { deploy, removeVersion } from '../project-actions.js';
import type { Router } from '../router.js';
import { VersionName } from '../schemas/common.js';

const tag = 'Versions';
const path = '/api/projects/{project}/versions';

export const VersionView = z
  .object({
    name: z.string(),
    active: z.boolean().describe('Whether new jobs take this version'),
    spiders: z.array(z.string()),
    size: z.int(),
    sha256: z.string(),
    createdBy: z.string(),
    createdAt: z.date(),
  })
  .openapi('Version');

const show = (version: Version, active: boolean): z.input<typeof VersionView> =>
  VersionView.parse({ ...version, active });

export function versionRoutes(router: Router): void {
  const { services } = router;
  const { db } = services;

  router.add(
    {
      method: 'get',
      path,
      tag,
      summary: 'List versions, the active one first',
      access: { project: 'viewer' },
      reply: z.object({ versions: z.array(VersionView) }),
    },
    async ({ project }) => ({
      versions: (await listVersions(db, project.id)).map((version, index) => show(version, index === 0)),
    }),
  );

  router.add(
    {
      method: 'post',
      path,
      tag,
      summary: 'Deploy a bundle as the active version',
      access: 'token',
      description:
        'Needs the role developer, and creates the project on first use. `dragline deploy --output FILE` writes a bundle.',
      query: z.strictObject({ name: VersionName.optional().describe("By default the start of the bundle's SHA-256") }),
      upload: 'application/octet-stream',
      status: 201,
      reply: VersionView,
    },
    async ({ c, caller, param, query: { name } }) => {
      const project = await prepareDeploy(db, caller, param('project'));
      return show(await deploy(services, caller, project, { name, bundle: await readBody(c, MAX_BUNDLE_BYTES) }), true);
    },
  );

  router.add(
    {
      method: 'post',
      path: `${path}/{version}/activate`,
      tag,
      summary: 'Make a version the active one, as when rolling back',
      access: { project: 'developer' },
      reply: VersionView,
    },
    async ({ project, param, note }) => {
      const version = await requireVersion(db, project, param('version'));
      await activateVersion(db, version);
      await note('version.activate', version.name);
      return show(version, true);
    },
  );

  router.add(
    {
      method: 'delete',
      path: `${path}/{version}`,
      tag,
      summary: 'Delete a version',
      access: { project: 'developer' },
      description: 'Refused while a job that has not ended, or a schedule, is pinned to it.',
    },
    async ({ caller, project, param }) =>
      removeVersion(services, caller, await requireVersion(db, project, param('version'))),
  );
}
