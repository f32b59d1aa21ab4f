import { z } from '@hono/zod-openapi';
import { activateVersion, listVersions, requireVersion, type Version } from '../../db/projects/versions.js';
import { MAX_BUNDLE_BYTES } from '../../protocol/bundle.js';
import { prepareDeploy } from '../authorization.js';
import { awaitBuild, needsBuild, startBuild } from '../builds.js';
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
    python: z
      .object({ release: z.string(), requirements: z.array(z.string()) })
      .nullable()
      .describe('For a Scrapy project, the Python and the packages that it is locked to'),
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
        'Needs the role developer, and creates the project on first use. `dragline deploy --output FILE` writes a bundle. ' +
        'A Scrapy project, as a bundle or an egg, is built by a job first. The reply waits for that, and is 422 if it fails.',
      query: z.strictObject({
        name: VersionName.optional().describe("By default the start of the bundle's SHA-256"),
        wait: z
          .enum(['true', 'false'])
          .optional()
          .describe('With `false`, an upload that needs a build is answered at once, with 202 and `{"job": ID}`'),
      }),
      upload: 'application/octet-stream',
      status: 201,
      reply: VersionView,
    },
    async ({ c, caller, param, query: { name, wait } }) => {
      const project = await prepareDeploy(db, caller, param('project'));
      const bundle = await readBody(c, MAX_BUNDLE_BYTES);
      if (!needsBuild(bundle)) return show(await deploy(services, caller, project, { name, bundle }), true);
      const started = await startBuild(services, caller, project, { name, bundle, viaScrapyd: false });
      if (wait === 'false' && 'job' in started) return c.json({ job: started.job.id }, 202);
      const version = await awaitBuild(services, caller, started);
      return show(version, (await listVersions(db, version.projectId))[0]?.id === version.id);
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
