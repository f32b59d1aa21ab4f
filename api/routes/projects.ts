import { z } from '@hono/zod-openapi';
import { listActivity } from '../../db/access/activity.js';
import {
  listProjects,
  type Project,
  spiderOptionsOf,
  updateProject,
  updateSpider,
} from '../../db/projects/projects.js';
import { projectUsage } from '../../db/projects/usage.js';
import { listVersions, requireCode, requireVersion } from '../../db/projects/versions.js';
import { Refusal } from '../../db/refusal.js';
import { formatMemory, parseMemory } from '../../dispatch/quantity.js';
import { TIER_NAMES } from '../../protocol/job.js';
import type { Caller } from '../authentication.js';
import { foundProject, requireOperator, roleIn, visibleTo } from '../authorization.js';
import { wakeDispatcher } from '../job-actions.js';
import { removeProject } from '../project-actions.js';
import type { Router } from '../router.js';
import { Count, Cursor, Days, Limit, Name, NextCursor, NumberCursor, pageOf, RoleName } from '../schemas/common.js';

const tag = 'Projects';
const TierOrNone = z.enum(TIER_NAMES).nullable();

export const ProjectView = z
  .object({
    name: z.string(),
    role: RoleName.describe("The caller's"),
    image: z.string().nullable(),
    maxRunningJobs: z.int().nullable(),
    maxMemory: z.string().nullable(),
    retentionDays: z.number().nullable(),
    maxRetentionDays: z.number().nullable(),
    defaultTier: TierOrNone,
    createdAt: z.date(),
  })
  .openapi('Project');

const ProjectChanges = z
  .strictObject({
    image: z
      .string()
      .regex(/^\w[\w./:@-]{0,499}$/, 'must be an image reference')
      .nullable()
      .describe('On Kubernetes, in place of the stock image'),
    maxRunningJobs: Count.nullable().describe('Only the operator sets it'),
    maxMemory: z
      .string()
      .max(30)
      .nullable()
      .describe("For the sum of running jobs' requests, such as 8Gi. Only the operator sets it"),
    retentionDays: Days.nullable(),
    maxRetentionDays: Days.nullable().describe('The most days for which a new job may be kept'),
    defaultTier: TierOrNone.describe('For jobs that name no tier, and whose spider has no default'),
  })
  .partial();

export const SpiderView = z.object({ name: z.string(), maxRunningJobs: z.int().nullable(), defaultTier: TierOrNone });
const SpiderChanges = z
  .strictObject({
    maxRunningJobs: Count.nullable(),
    defaultTier: TierOrNone.describe('For its jobs that name no tier'),
  })
  .partial();
const Usage = z.object({ seconds: z.number(), requests: z.int(), bytes: z.int(), items: z.int() });
export const Entry = z.object({ actor: z.string(), action: z.string(), subject: z.string(), at: z.date() });
const ActivityQuery = z.strictObject({ limit: Limit, cursor: NumberCursor.optional() });
const ActivityPage = z.object({ activity: z.array(Entry), nextCursor: NextCursor });

function show(caller: Caller, { id, maxMemory, ...project }: Project): z.input<typeof ProjectView> {
  // A project that the caller has just created is not among its roles yet.
  return {
    ...project,
    role: roleIn(caller, id) ?? 'owner',
    maxMemory: maxMemory === null ? null : formatMemory(maxMemory),
  };
}

const listed = (changes: object): string =>
  Object.entries(changes)
    .map(([name, value]) => `${name}=${value}`)
    .join(', ');

function bytesOf(quantity: string): number {
  try {
    const bytes = parseMemory(quantity);
    if (Number.isSafeInteger(bytes) && bytes >= 0) return bytes;
  } catch {
    // Refused below.
  }
  throw new Refusal('invalid', `maxMemory: "${quantity}" is no amount of memory. Give one such as 512Mi or 8Gi.`);
}

export function projectRoutes(router: Router): void {
  const { services } = router;
  const { db } = services;

  async function activityPage(
    projectId: number | undefined,
    { limit, cursor }: z.output<typeof ActivityQuery>,
  ): Promise<z.input<typeof ActivityPage>> {
    const { page, nextCursor } = pageOf(await listActivity(db, projectId, cursor, limit + 1), limit, ({ id }) => id);
    return { activity: z.array(Entry).parse(page), nextCursor };
  }

  router.add(
    {
      method: 'get',
      path: '/api/projects',
      tag,
      summary: 'List projects',
      access: 'token',
      query: z.strictObject({ limit: Limit, cursor: Cursor.optional() }),
      reply: z.object({ projects: z.array(ProjectView), nextCursor: NextCursor }),
    },
    async ({ caller, query: { limit, cursor } }) => {
      const { page, nextCursor } = pageOf(
        await listProjects(db, visibleTo(caller), cursor, limit + 1),
        limit,
        ({ name }) => name,
      );
      return { projects: page.map((project) => show(caller, project)), nextCursor };
    },
  );

  router.add(
    {
      method: 'post',
      path: '/api/projects',
      tag,
      summary: 'Create a project',
      description: 'The user who creates it owns it.',
      access: 'token',
      body: z.strictObject({ name: Name }),
      status: 201,
      reply: ProjectView,
    },
    async ({ caller, body: { name } }) => {
      const project = await foundProject(db, caller, name);
      if (!project) throw new Refusal('conflict', `The name ${name} is taken. Choose another.`);
      return show(caller, project);
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/projects/{project}',
      tag,
      summary: 'Show a project',
      access: { project: 'viewer' },
      reply: ProjectView,
    },
    async ({ caller, project }) => show(caller, project),
  );

  router.add(
    {
      method: 'patch',
      path: '/api/projects/{project}',
      tag,
      summary: "Change a project's image, limits, default tier or retention",
      access: { project: 'admin' },
      body: ProjectChanges,
      reply: ProjectView,
    },
    async ({ caller, project, body, note }) => {
      const { maxMemory, maxRunningJobs } = body;
      if (maxMemory !== undefined || maxRunningJobs !== undefined)
        requireOperator(caller, "change a project's share of the cluster");
      const changed = await updateProject(db, project, {
        ...body,
        maxMemory: typeof maxMemory === 'string' ? bytesOf(maxMemory) : maxMemory,
      });
      await note('project.update', listed(body));
      wakeDispatcher(services);
      return show(caller, changed);
    },
  );

  router.add(
    {
      method: 'delete',
      path: '/api/projects/{project}',
      tag,
      summary: 'Delete a project with all its data',
      access: { project: 'owner' },
    },
    ({ caller, project }) => removeProject(services, caller, project),
  );

  router.add(
    {
      method: 'get',
      path: '/api/projects/{project}/spiders',
      tag,
      summary: 'List the spiders of the active version, or of another',
      access: { project: 'viewer' },
      query: z.strictObject({ version: z.string().optional() }),
      reply: z.object({ version: z.string().nullable(), spiders: z.array(SpiderView) }),
    },
    async ({ project, query }) => {
      const version =
        query.version === undefined
          ? (await listVersions(db, project.id))[0]
          : await requireVersion(db, project, query.version);
      const options = await spiderOptionsOf(db, project.id);
      return {
        version: version?.name ?? null,
        spiders: (version?.spiders ?? []).map((name) => ({
          name,
          maxRunningJobs: null,
          defaultTier: null,
          ...options.get(name),
        })),
      };
    },
  );

  router.add(
    {
      method: 'patch',
      path: '/api/projects/{project}/spiders/{spider}',
      tag,
      summary: "Limit a spider's running jobs, or give it a default tier",
      access: { project: 'developer' },
      body: SpiderChanges,
      reply: SpiderView,
    },
    async ({ project, param, body, note }) => {
      const name = param('spider');
      if (Object.values(body).some((value) => value !== null)) await requireCode(db, project, name);
      const options = await updateSpider(db, project.id, name, body);
      await note('spider.update', `${name}: ${listed(body)}`);
      wakeDispatcher(services);
      return { name, ...options };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/projects/{project}/usage',
      tag,
      summary: "Show a project's use by UTC day",
      access: { project: 'viewer' },
      query: z.strictObject({ days: z.coerce.number().int().min(1).max(3660).default(30) }),
      reply: z.object({ total: Usage, days: z.array(Usage.extend({ day: z.string() })) }),
    },
    ({ project, query }) => projectUsage(db, project.id, query.days),
  );

  router.add(
    {
      method: 'get',
      path: '/api/projects/{project}/activity',
      tag,
      summary: 'List who did what in a project, newest first',
      access: { project: 'viewer' },
      query: ActivityQuery,
      reply: ActivityPage,
    },
    ({ project, query }) => activityPage(project.id, query),
  );

  router.add(
    {
      method: 'get',
      path: '/api/activity',
      tag,
      summary: 'List who did what on the whole platform, newest first',
      access: 'operator',
      query: ActivityQuery,
      reply: ActivityPage,
    },
    ({ query }) => activityPage(undefined, query),
  );
}
