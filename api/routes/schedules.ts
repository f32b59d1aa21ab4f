import { z } from '@hono/zod-openapi';
import { cronProblem, isTimeZone, nextTimes } from '../../control/cron.js';
import { copySchedule, removeSchedule } from '../../control/schedules.js';
import { type Db, transaction } from '../../db/database.js';
import { randomId } from '../../db/ids.js';
import { requireRetention, tiersFor } from '../../db/jobs/creation.js';
import { findJob } from '../../db/jobs/jobs.js';
import type { Project } from '../../db/projects/projects.js';
import * as store from '../../db/projects/schedules.js';
import { setVariables } from '../../db/projects/variables.js';
import { requireCode, requireShareable } from '../../db/projects/versions.js';
import { Refusal } from '../../db/refusal.js';
import { TIER_NAMES } from '../../protocol/job.js';
import { describeError } from '../../protocol/log.js';
import { wakeDispatcher } from '../job-actions.js';
import type { Router } from '../router.js';
import { Name, VersionName } from '../schemas/common.js';
import { JobDetail, showJobDetail } from '../schemas/job.js';
import { Env, JobOptions, variablesOf } from '../schemas/job-options.js';

const tag = 'Schedules';
const path = '/api/projects/{project}/schedules';
const one = `${path}/{schedule}`;
const access = { project: 'developer' } as const;

const Cron = z
  .string()
  .max(200)
  .superRefine((cron, context) => {
    const message = cronProblem(cron);
    if (message) context.addIssue({ code: 'custom', message });
  });

const NewSchedule = z
  .strictObject({
    spider: z.string(),
    cron: Cron.describe('Five fields, or six with seconds first').meta({ example: '0 3 * * *' }),
    name: Name.optional().describe('Its id by default'),
    timeZone: z
      .string()
      .refine(isTimeZone, 'must be an IANA time zone, such as Europe/Berlin')
      .optional()
      .describe('UTC by default'),
    paused: z.boolean().optional(),
    allowOverlap: z.boolean().optional().describe('Makes a job even while the last is queued or running'),
    onlyNewItems: z.boolean().optional().describe("Stores only items that the schedule's earlier jobs did not"),
    env: Env.optional(),
    ...JobOptions.shape,
    tier: z.enum(TIER_NAMES).nullable().optional().describe("By default the spider's or the project's at each tick"),
    version: VersionName.nullable().optional().describe('By default the version that is active at each tick'),
  })
  .openapi('NewSchedule');

export const ScheduleView = z
  .object({
    id: z.string(),
    name: z.string(),
    spider: z.string(),
    cron: z.string(),
    timeZone: z.string(),
    paused: z.boolean(),
    allowOverlap: z.boolean(),
    onlyNewItems: z.boolean(),
    ...JobOptions.shape,
    nextRuns: z.array(z.date()),
    lastTick: z
      .object({
        at: z.string(),
        jobId: z.string().nullable(),
        skipped: z.string().nullable().describe('Why it made no job'),
      })
      .nullable(),
    createdAt: z.date(),
  })
  .openapi('Schedule');

type Changes = { [K in keyof z.output<typeof NewSchedule>]?: z.output<typeof NewSchedule>[K] | undefined };

function show({ options, ...schedule }: store.Schedule): z.input<typeof ScheduleView> {
  const nextRuns = schedule.paused ? [] : nextTimes(schedule.cron, schedule.timeZone, 5, new Date());
  return ScheduleView.parse({ ...schedule, ...options, nextRuns });
}

function applied(
  base: store.ScheduleValues,
  { env: _, version = base.options.version, tier = base.options.tier, ...changes }: Changes,
): store.ScheduleValues {
  const {
    name = base.name,
    spider = base.spider,
    cron = base.cron,
    timeZone = base.timeZone,
    paused = base.paused,
    ...rest
  } = changes;
  const { allowOverlap = base.allowOverlap, onlyNewItems = base.onlyNewItems, ...given } = rest;
  const options = { ...base.options, ...given, version: version ?? undefined, tier: tier ?? undefined };
  const zone = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  // Temporal takes a zone's name only in its right case, and may lack the old aliases that Node prefers.
  const spelled = zone.toLowerCase() === timeZone.toLowerCase() ? zone : timeZone;
  return {
    id: base.id,
    projectId: base.projectId,
    name,
    spider,
    cron,
    timeZone: spelled,
    paused,
    allowOverlap,
    onlyNewItems,
    options,
  };
}

export function scheduleRoutes(router: Router): void {
  const { services } = router;
  const { db, keyring, control, background } = services;

  /** Temporal is told before the transaction ends, so that a change which it cannot take is no change at all. */
  async function save(
    tx: Db,
    project: Project,
    base: store.ScheduleValues,
    changes: Changes,
  ): Promise<z.input<typeof ScheduleView>> {
    const values = applied(base, changes);
    await tiersFor(tx, project, { ...values.options, spider: values.spider, scheduleId: values.id });
    requireRetention(project, { retentionDays: changes.retentionDays });
    if (changes.spider !== undefined || changes.version !== undefined || changes.workers !== undefined) {
      const code = await requireCode(tx, project, values.spider, values.options.version);
      await requireShareable(tx, code, values.options.workers);
    }
    const saved = await store.saveSchedule(tx, values);
    await setVariables(
      tx,
      keyring,
      { projectId: project.id, scope: 'schedule', owner: saved.id },
      variablesOf(changes.env),
    );
    await copySchedule(control, saved).catch((error: unknown) => {
      // Node knows more spellings of zones than Temporal does.
      if (!/time zone/i.test(describeError(error))) throw error;
      throw new Refusal(
        'invalid',
        `timeZone: Temporal does not know "${saved.timeZone}". Spell it as IANA does, such as Asia/Kolkata.`,
      );
    });
    return show(saved);
  }

  async function withSchedule<T>(
    project: Project,
    idOrName: string,
    work: (tx: Db, schedule: store.Schedule) => Promise<T>,
  ): Promise<T> {
    const { id } = await store.requireSchedule(db, project, idOrName);
    return transaction(db, async (tx) => {
      const schedule = await store.lockSchedule(tx, id);
      if (!schedule) throw new Refusal('missing', `Schedule ${idOrName} has been deleted.`);
      return work(tx, schedule);
    });
  }

  /** A change holds a connection while it waits for Temporal, so none begins in an outage: commits need the pool. */
  async function change(project: Project, idOrName: string, changes: Changes): Promise<z.input<typeof ScheduleView>> {
    await control.ping();
    return withSchedule(project, idOrName, (tx, schedule) => save(tx, project, schedule, changes));
  }

  router.add(
    {
      method: 'get',
      path,
      tag,
      summary: 'List schedules',
      access: { project: 'viewer' },
      reply: z.object({ schedules: z.array(ScheduleView) }),
    },
    async ({ project }) => ({ schedules: (await store.listSchedules(db, project.id)).map(show) }),
  );

  router.add(
    {
      method: 'post',
      path,
      tag,
      summary: 'Create a schedule',
      access,
      body: NewSchedule,
      status: 201,
      reply: ScheduleView,
    },
    async ({ project, body, note }) => {
      const id = randomId();
      const defaults = {
        name: id,
        timeZone: 'UTC',
        paused: false,
        allowOverlap: false,
        onlyNewItems: false,
        options: {},
      };
      await control.ping();
      const created = await transaction(db, async (tx) => {
        await store.lockSchedule(tx, id);
        return save(
          tx,
          project,
          { id, projectId: project.id, spider: body.spider, cron: body.cron, ...defaults },
          body,
        );
      });
      await note('schedule.create', created.name);
      return created;
    },
  );

  router.add(
    {
      method: 'get',
      path: one,
      tag,
      summary: 'Show a schedule, by its name or id',
      access: { project: 'viewer' },
      reply: ScheduleView,
    },
    async ({ project, param }) => show(await store.requireSchedule(db, project, param('schedule'))),
  );

  router.add(
    {
      method: 'patch',
      path: one,
      tag,
      summary: 'Change a schedule',
      access,
      body: NewSchedule.partial(),
      reply: ScheduleView,
    },
    async ({ project, param, body, note }) => {
      const changed = await change(project, param('schedule'), body);
      await note('schedule.update', changed.name);
      return changed;
    },
  );

  for (const [action, summary] of [
    ['pause', 'Pause a schedule'],
    ['resume', 'Resume a paused schedule'],
  ]) {
    router.add(
      { method: 'post', path: `${one}/${action}`, tag, summary: summary!, access, reply: ScheduleView },
      async ({ project, param, note }) => {
        const changed = await change(project, param('schedule'), { paused: action === 'pause' });
        await note(`schedule.${action}`, changed.name);
        return changed;
      },
    );
  }

  router.add(
    {
      method: 'post',
      path: `${one}/run`,
      tag,
      summary: "Queue a schedule's job now, even if it is paused",
      access,
      status: 201,
      reply: JobDetail,
    },
    async ({ caller, project, param, note }) => {
      const job = await withSchedule(project, param('schedule'), (tx, schedule) =>
        store.runSchedule(tx, keyring, schedule, { createdBy: caller.name }),
      );
      wakeDispatcher(services);
      await note('schedule.run', `${param('schedule')}: job ${job.id}`);
      return showJobDetail(services, (await findJob(db, job.id))!);
    },
  );

  router.add(
    { method: 'delete', path: one, tag, summary: 'Delete a schedule; its jobs stay', access },
    async ({ project, param, note }) => {
      const schedule = await store.requireSchedule(db, project, param('schedule'));
      await store.deleteSchedule(db, schedule);
      background.run(`remove schedule ${schedule.id}`, () => removeSchedule(control, schedule.id));
      await note('schedule.delete', schedule.name);
    },
  );
}
