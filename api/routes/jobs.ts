import { z } from '@hono/zod-openapi';
import { requireRetention, resolveTiers } from '../../db/jobs/creation.js';
import { rescale } from '../../db/jobs/endings.js';
import { countJobs, findJob, listJobs, samplesOf, updateJob } from '../../db/jobs/jobs.js';
import { deleteJob } from '../../db/jobs/retention.js';
import { resume, retry } from '../../db/jobs/running-again.js';
import { findProject, type Visible } from '../../db/projects/projects.js';
import { findSchedule } from '../../db/projects/schedules.js';
import { revealVariables } from '../../db/projects/variables.js';
import { Refusal } from '../../db/refusal.js';
import { compareTiers } from '../../dispatch/tiers.js';
import type { TierName } from '../../protocol/job.js';
import type { Caller } from '../authentication.js';
import { requireProject, requireRole, visibleTo } from '../authorization.js';
import { parseInput } from '../input.js';
import { queueJob, stopJob, tellEnded, wakeDispatcher } from '../job-actions.js';
import type { Router } from '../router.js';
import { Label, Limit, NextCursor, NumberCursor, pageOf, repeatable, VersionName } from '../schemas/common.js';
import { Cause } from '../schemas/failure.js';
import { Job, JobDetail, Status, showJob, showJobDetail } from '../schemas/job.js';
import { Env, JobOptions, variablesOf } from '../schemas/job-options.js';

const tag = 'Jobs';

const NewJob = z
  .strictObject({ project: z.string(), spider: z.string(), env: Env.optional(), ...JobOptions.shape })
  .openapi('NewJob');

const Changes = JobOptions.pick({ tier: true, maxTier: true, workers: true, timeLimit: true, stallLimit: true }).extend(
  {
    version: VersionName.optional().describe('A version\'s name, or "active". By default the job keeps its own'),
    settings: JobOptions.shape.settings.describe("They join the job's own, and win over those"),
  },
);

const JobQuery = z.strictObject({
  project: z.string().optional(),
  spider: z.string().optional(),
  status: repeatable(Status).describe('Any of these'),
  tag: repeatable(z.string()).describe('All of these'),
  schedule: z.string().optional().describe("A schedule's id; with `project`, also its name"),
  limit: Limit,
  cursor: NumberCursor.optional(),
});

export const Sample = z.object({ at: z.date(), pages: z.int(), items: z.int(), memory: z.int(), memoryLimit: z.int() });

/** A job's tiers with a caller's changes. A new tier takes `maxTier` up with it. */
function changedTiers(
  job: { tier: TierName; maxTier: TierName },
  { tier = job.tier, maxTier }: z.output<typeof JobOptions>,
) {
  return resolveTiers({ tier, maxTier: maxTier ?? (compareTiers(tier, job.maxTier) > 0 ? tier : job.maxTier) });
}

export function jobRoutes(router: Router): void {
  const { services } = router;
  const { db, keyring } = services;

  async function detail(id: string): Promise<z.input<typeof JobDetail>> {
    const record = await findJob(db, id);
    if (!record) throw new Refusal('missing', `Job ${id} has been deleted.`);
    return showJobDetail(services, record);
  }

  async function scope(caller: Caller, project: string | undefined): Promise<Visible> {
    return project === undefined ? visibleTo(caller) : [(await requireProject(db, caller, project, 'viewer')).id];
  }

  /** What names no schedule is taken for an id, since jobs outlive their schedule. */
  async function scheduleIdOf(caller: Caller, project?: string, schedule?: string): Promise<string | undefined> {
    if (project === undefined || schedule === undefined) return schedule;
    const { id } = await requireProject(db, caller, project, 'viewer');
    return (await findSchedule(db, id, schedule))?.id ?? schedule;
  }

  router.add(
    {
      method: 'post',
      path: '/api/jobs',
      tag,
      summary: 'Queue a job',
      access: 'token',
      description: 'Needs the role developer. Sent again with the same `Idempotency-Key`, it gives the same job.',
      headers: z.object({ 'Idempotency-Key': z.string().optional() }),
      body: NewJob,
      status: 201,
      reply: JobDetail,
    },
    async ({ c, caller, body: { env, ...wanted } }) => {
      const project = await requireProject(db, caller, wanted.project, 'developer');
      requireRetention(project, wanted);
      const idempotencyKey = parseInput(Label.optional(), c.req.header('idempotency-key'), 'Idempotency-Key');
      const { id } = await queueJob(services, caller, {
        ...wanted,
        project,
        variables: variablesOf(env),
        idempotencyKey,
      });
      c.header('location', `/api/jobs/${id}`);
      return detail(id);
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/jobs',
      tag,
      summary: 'List jobs, newest first',
      access: 'token',
      query: JobQuery,
      reply: z.object({ jobs: z.array(Job), nextCursor: NextCursor }),
    },
    async ({ caller, query: { project, spider, status, tag: tags, schedule, limit, cursor } }) => {
      const visible = await scope(caller, project);
      const scheduleId = await scheduleIdOf(caller, project, schedule);
      const found = await listJobs(db, {
        visible,
        spider,
        statuses: status,
        tags,
        scheduleId,
        before: cursor,
        limit: limit + 1,
      });
      const { page, nextCursor } = pageOf(found, limit, ({ job }) => job.seq);
      return { jobs: page.map((record) => showJob(services, record)), nextCursor };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/queue',
      tag,
      summary: 'Show the head of the queue in dispatch order, and count jobs by status',
      access: 'token',
      query: JobQuery.pick({ project: true, limit: true }),
      reply: z.object({ jobs: z.array(Job), counts: z.record(Status, z.int()) }),
    },
    async ({ caller, query: { project, limit } }) => {
      const visible = await scope(caller, project);
      const [found, counts] = await Promise.all([
        listJobs(db, { visible, statuses: ['IN_QUEUE'], order: 'dispatch', limit }),
        countJobs(db, visible),
      ]);
      return { jobs: found.map((record) => showJob(services, record)), counts };
    },
  );

  router.add(
    { method: 'get', path: '/api/jobs/{id}', tag, summary: 'Show a job', access: { job: 'viewer' }, reply: JobDetail },
    ({ record }) => showJobDetail(services, record),
  );

  router.add(
    {
      method: 'get',
      path: '/api/jobs/{id}/samples',
      tag,
      summary: "Give a job's pages, items and memory over time",
      access: { job: 'viewer' },
      reply: z.object({ samples: z.array(Sample) }),
    },
    async ({ record }) => ({ samples: (await samplesOf(db, record.job.seq)).map(({ job: _, ...sample }) => sample) }),
  );

  router.add(
    {
      method: 'patch',
      path: '/api/jobs/{id}',
      tag,
      summary: "Change a job's tags, priority, workers or retention",
      description: 'Only an admin changes its retention.',
      access: { job: 'developer' },
      body: JobOptions.pick({ tags: true, priority: true, workers: true, retentionDays: true }),
      reply: JobDetail,
    },
    async ({ caller, record: { job, project }, body: { workers, ...body }, note }) => {
      // A shorter retention deletes the job.
      if (body.retentionDays !== undefined) requireRole(caller, { id: job.projectId, name: project }, 'admin');
      for (const attempt of workers === undefined ? [] : await rescale(db, job.id, workers))
        tellEnded(services, { jobId: job.id, attempt });
      await updateJob(db, job, body);
      await note('job.update', job.id);
      if ((body.priority ?? workers) !== undefined) wakeDispatcher(services);
      return detail(job.id);
    },
  );

  router.add(
    {
      method: 'delete',
      path: '/api/jobs/{id}',
      tag,
      summary: 'Delete an ended job with its data',
      access: { job: 'admin' },
    },
    async ({ record: { job }, note }) => {
      await deleteJob(db, job);
      await note('job.delete', job.id);
    },
  );

  router.add(
    {
      method: 'post',
      path: '/api/jobs/{id}/stop',
      tag,
      summary: 'Stop a job',
      access: { job: 'developer' },
      reply: JobDetail,
      description: 'Answers when the job has ended, within 3 s. What it crawled is kept. An ended job stays as it is.',
    },
    async ({ caller, record: { job } }) => {
      await stopJob(services, caller, job.id);
      return detail(job.id);
    },
  );

  router.add(
    {
      method: 'post',
      path: '/api/jobs/{id}/resume',
      tag,
      summary: 'Resume a stopped or failed job from its last commit',
      access: { job: 'developer' },
      body: Changes,
      reply: JobDetail,
    },
    async ({ record: { job }, body, note }) => {
      await resume(db, job.id, { ...body, ...changedTiers(job, body) });
      wakeDispatcher(services);
      await note('job.resume', job.id);
      return detail(job.id);
    },
  );

  router.add(
    {
      method: 'post',
      path: '/api/jobs/{id}/retry',
      tag,
      summary: "Fetch an ended job's failed pages again",
      description:
        'The same job runs again, for those pages and what they newly lead to. What they had yielded is replaced. A job that had not completed also goes on with the rest.',
      access: { job: 'developer' },
      body: Changes.extend({ cause: Cause.optional().describe('Only the pages that failed for this cause') }),
      reply: JobDetail,
    },
    async ({ record: { job }, body, note }) => {
      await retry(db, keyring, job.id, { ...body, ...changedTiers(job, body) });
      wakeDispatcher(services);
      await note('job.retry', job.id);
      return detail(job.id);
    },
  );

  router.add(
    {
      method: 'post',
      path: '/api/jobs/{id}/rerun',
      tag,
      summary: 'Run a job again, as a new job',
      access: { job: 'developer' },
      description:
        "It takes the job's options and variables, and the project's active version. The body overrides options.",
      body: JobOptions,
      status: 201,
      reply: JobDetail,
    },
    async ({ caller, record: { job }, body }) => {
      const { spider, args, settings, tags, priority, timeLimit, stallLimit, retentionDays, scheduleId, onlyNewItems } =
        job;
      const same = {
        spider,
        args,
        settings,
        tags,
        priority,
        timeLimit,
        stallLimit,
        retentionDays,
        scheduleId,
        onlyNewItems,
        workers: job.workers,
      };
      const project = (await findProject(db, job.projectId))!;
      requireRetention(project, body);
      const variables = await revealVariables(db, keyring, { projectId: project.id, scope: 'job', owner: job.id });
      return detail(
        (await queueJob(services, caller, { ...same, ...body, ...changedTiers(job, body), project, variables })).id,
      );
    },
  );
}
