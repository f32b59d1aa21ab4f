import type { Command } from 'commander';
import { path } from './api-client.js';
import { define, group, type Invocation, type Loose, nullable, type Result } from './define.js';
import { jobOptionsOf, withEnvFlags, withJobFlags } from './job-flags.js';
import { details, table } from './output.js';

const all = ({ options }: Invocation): string => path`/api/projects/${options.project}/schedules`;
const one = (invocation: Invocation): string => all(invocation) + path`/${invocation.args[0]!}`;
const shown = (schedule: Loose): Result => [schedule, details(schedule)];

function withScheduleFlags(command: Command): Command {
  command
    .option('--name <name>', "the schedule's name")
    .option('--time-zone <zone>', 'such as Europe/Berlin (default: UTC)')
    .option('--allow-overlap', 'make a job even while the last is queued or running')
    .option('--no-allow-overlap', 'skip a tick while the last job is queued or running (the default)')
    .option('--only-new-items', "store only items that the schedule's earlier jobs did not")
    .option('--no-only-new-items', 'store all items (the default)');
  return withEnvFlags(withJobFlags(command));
}

function bodyOf({ spider, cron, name, timeZone, allowOverlap, onlyNewItems, paused, ...options }: Loose): Loose {
  return {
    spider,
    cron,
    name,
    timeZone,
    allowOverlap,
    onlyNewItems,
    paused,
    ...jobOptionsOf(options),
    version: nullable(options.version),
    tier: options.tier === 'NONE' ? null : options.tier,
  };
}

export function registerSchedules(program: Command): void {
  const command = group(program, 'schedules', 'run spiders on a timetable');
  const about = (name: string, description: string): Command =>
    command(name, description).argument('<schedule>', 'its name or id');
  const cron = ['--cron <expression>', 'such as "0 3 * * *"'] as const;

  define(command('list', 'list schedules'), async (invocation) => {
    const reply = await invocation.api.json<Loose>('GET', all(invocation));
    const rows = reply.schedules.map((schedule: Loose) => ({
      ...schedule,
      next: schedule.paused ? 'paused' : schedule.nextRuns[0],
      last: schedule.lastTick?.jobId ?? schedule.lastTick?.skipped,
    }));
    return [reply, table(rows, ['name', 'spider', 'cron', 'timeZone', 'next', 'last'])];
  });

  define(
    withScheduleFlags(
      command('create', 'create a schedule')
        .argument('<spider>')
        .requiredOption(...cron)
        .option('--paused', 'create it paused'),
    ),
    async (invocation) =>
      shown(
        await invocation.api.json('POST', all(invocation), {
          body: bodyOf({ ...invocation.options, spider: invocation.args[0] }),
        }),
      ),
  );

  define(about('show', 'show a schedule and its next times'), async (invocation) =>
    shown(await invocation.api.json('GET', one(invocation))),
  );

  define(
    withScheduleFlags(
      about('update', 'change a schedule')
        .option(...cron)
        .option('--spider <name>', 'another spider'),
    ),
    async (invocation) =>
      shown(await invocation.api.json('PATCH', one(invocation), { body: bodyOf(invocation.options) })),
  );

  for (const action of ['pause', 'resume']) {
    define(about(action, `${action} a schedule`), async (invocation) =>
      shown(await invocation.api.json('POST', `${one(invocation)}/${action}`)),
    );
  }

  define(about('run', "queue the schedule's job now, and print its id"), async (invocation) => {
    const job = await invocation.api.json<Loose>('POST', `${one(invocation)}/run`);
    return [job, job.id];
  });

  define(about('delete', 'delete a schedule; its jobs stay'), async (invocation) => [
    await invocation.api.json('DELETE', one(invocation)),
    `Deleted schedule ${invocation.args[0]}.`,
  ]);
}
