import { type Command, Option } from 'commander';
import { FAILURE_CAUSES } from '../../protocol/failures.js';
import { path } from './api-client.js';
import { collect, define, type Invocation, type Loose, number, projectOption, type Result } from './define.js';
import { followJob, linesOf } from './follow.js';
import { jobOptionsOf, withChangeFlags, withEnvFlags, withJobFlags, withLabelFlags } from './job-flags.js';
import { details, printable, table } from './output.js';

const upper = (text: string): string => text.toUpperCase();
const levelOf = (text: string): string => ({ WARN: 'WARNING', FATAL: 'CRITICAL' })[upper(text)] ?? upper(text);
const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
const why = (job: Loose): string | undefined => job.holdReason?.message ?? job.flags[0]?.message ?? job.finishReason;
const brief = (job: Loose): Result => [job, `${job.id} is ${job.status}`];

function describe({ history, attempts: _, crew = [], stats, env, holdReason, flags, error, ...job }: Loose): string {
  const head = {
    ...job,
    holdReason: holdReason?.message,
    flags: flags.map((flag: Loose) => flag.message),
    env: env.map((variable: Loose) => variable.name),
  };
  const changes = history.map((change: Loose) => ({ ...change, message: change.message?.split('\n')[0] }));
  const workers = table(crew, ['worker', 'attempt', 'state', 'pagesPerSecond', 'requests', 'share'], '');
  return [
    details(head),
    error,
    workers,
    table(changes, ['at', 'status', 'attempt', 'reason', 'message']),
    details(stats),
  ]
    .filter(Boolean)
    .join('\n\n');
}

/** Prints the id alone, for scripts. */
async function created(invocation: Invocation, job: Loose): Promise<Result | undefined> {
  if (!invocation.options.wait) return [job, job.id];
  if (!invocation.options.json) process.stdout.write(`${job.id}\n`);
  return waitFor(invocation, job);
}

async function runAgain(invocation: Invocation, action: 'resume' | 'retry'): Promise<Result | undefined> {
  const { api, args, options } = invocation;
  const body = { ...jobOptionsOf(options), cause: options.cause };
  const job = await api.json<Loose>('POST', `${path`/api/jobs/${args[0]!}`}/${action}`, { body });
  return options.wait ? waitFor(invocation, job) : brief(job);
}

/** Fails unless the job completes. */
async function waitFor({ api, options }: Invocation, job: Loose): Promise<Result | undefined> {
  const ended = await followJob(api, job.id, { cursor: Number.MAX_SAFE_INTEGER }, () => {});
  if (ended.status !== 'COMPLETED') process.exitCode = 1;
  const failed = ended.failureCount > 0 ? ` and ${counted(ended.failureCount, 'failed page')}` : '';
  const items = counted(ended.itemCount, 'item') + failed;
  process.stderr.write(
    printable(`${ended.status} (${ended.finishReason}) with ${items}${ended.error ? `: ${ended.error}` : ''}\n`),
  );
  if (failed) process.stderr.write(`\`dragline jobs failures ${job.id}\` lists them.\n`);
  return options.json ? [await api.json('GET', path`/api/jobs/${job.id}`), ''] : undefined;
}

async function logs({ api, args: [id], options: { follow, level, contains, json } }: Invocation): Promise<undefined> {
  function show(line: string): void {
    const { time, logger, level, message } = JSON.parse(line);
    process.stdout.write(`${json ? line : printable(`${time} [${logger}] ${level}: ${message}`)}\n`);
  }
  if (follow) await followJob(api, id!, { level, contains }, show);
  else
    for await (const line of linesOf(
      await api.send('GET', path`/api/jobs/${id!}/logs`, { query: { level, contains } }),
    ))
      show(line);
}

export function registerJobs(program: Command): void {
  const jobs = program.command('jobs').description('queue, watch and stop jobs, and read their results');
  const about = (name: string, description: string): Command =>
    jobs.command(name).description(description).argument('<id>');
  const waiting = (command: Command): Command =>
    command.option('--wait', 'wait for its end, and fail unless it completes');

  const create = jobs
    .command('create')
    .description('queue a job, and print its id')
    .usage('[options] [project] <spider>');
  define(
    waiting(withEnvFlags(withJobFlags(create)))
      .argument('[project]')
      .argument('[spider]')
      .addOption(projectOption())
      .option('--spider <name>', 'the spider, if it is not given as an argument')
      .option('--idempotency-key <key>', 'sent again with this key, the command makes no second job'),
    async (invocation) => {
      const { api, args, options } = invocation;
      const names = [...args, options.spider].filter((name) => name !== undefined);
      if (names.length === 0 || names.length > 2)
        throw new Error('Name one spider: `dragline jobs create [PROJECT] SPIDER`.');
      const body = {
        project: names.length === 2 ? names[0] : options.project,
        spider: names.at(-1),
        ...jobOptionsOf(options),
      };
      const headers = options.idempotencyKey ? { 'idempotency-key': options.idempotencyKey } : undefined;
      return created(invocation, await api.json('POST', '/api/jobs', { body, headers }));
    },
  );

  define(
    jobs
      .command('list', { isDefault: true })
      .description('list jobs, newest first')
      .option('-p, --project <name>', "only this project's")
      .option('--spider <name>', "only this spider's")
      .option('--schedule <name>', "only this schedule's; needs --project")
      .option('--status <status>', 'only in this status; may be repeated', (text, earlier?: string[]) =>
        collect(upper(text), earlier),
      )
      .option('--tag <tag>', 'only with this tag; may be repeated', collect)
      .option('--limit <number>', 'how many', number, 50)
      .option('--cursor <cursor>', 'where the page before ended'),
    async ({ api, options: { project, spider, schedule, status, tag, limit, cursor } }) => {
      const reply = await api.json<Loose>('GET', '/api/jobs', {
        query: { project, spider, schedule, status, tag, limit, cursor },
      });
      const rows = reply.jobs.map((job: Loose) => ({
        ...job,
        items: job.itemCount,
        failures: job.failureCount,
        why: why(job),
      }));
      const list = table(
        rows,
        ['id', 'project', 'spider', 'status', 'tier', 'items', 'failures', 'createdAt', 'why'],
        'No jobs.',
      );
      return [reply, reply.nextCursor ? `${list}\nFor older ones, add --cursor ${reply.nextCursor}` : list];
    },
  );

  define(about('show', 'show a job, with its history and stats'), async ({ api, args: [id] }) => {
    const job = await api.json<Loose>('GET', path`/api/jobs/${id!}`);
    return [job, describe(job)];
  });

  const exporting = (command: Command): Command =>
    command
      .option('--format <format>', "jsonl, json, csv or xml (default: by the file's name, else jsonl)")
      .option('-o, --output <file>', 'write to this new file; a name that ends in .gz is compressed')
      .option('-O, --overwrite-output <file>', 'the same, and replace the file if it exists')
      .option('--fields <names>', 'only these fields, with commas between')
      .option('--no-guard-formulas', 'in CSV, put no apostrophe before a cell that begins as a formula does')
      .option('--limit <number>', 'only the first ones', number);
  const causeOption = (): Option =>
    new Option('--cause <cause>', 'only the pages that failed so').choices(FAILURE_CAUSES);

  for (const [kind, what] of [
    ['items', 'items'],
    ['requests', 'request log'],
  ] as const) {
    define(exporting(about(kind, `print a job's ${what}`)), async (invocation) =>
      (await import('./download.js')).download(invocation, kind),
    );
  }

  define(
    exporting(about('failures', "print a job's failed pages; on a terminal, as a table")).addOption(causeOption()),
    async (invocation) => (await import('./failures.js')).printFailures(invocation),
  );

  define(
    about('logs', "print a job's log")
      .option('-f, --follow', 'go on until the job ends')
      .option('--level <level>', 'the lowest level to print', levelOf)
      .option('--contains <text>', 'only lines that hold this text'),
    logs,
  );

  define(about('stop', 'stop a job, and keep what it crawled'), async ({ api, args: [id] }) =>
    brief(await api.json('POST', path`/api/jobs/${id!}/stop`)),
  );

  define(
    waiting(withChangeFlags(about('resume', 'resume a stopped or failed job from its last commit'))),
    (invocation) => runAgain(invocation, 'resume'),
  );

  define(
    waiting(withChangeFlags(about('retry', "fetch an ended job's failed pages again"))).addOption(causeOption()),
    (invocation) => runAgain(invocation, 'retry'),
  );

  define(
    waiting(withJobFlags(about('rerun', 'run a job again as a new job, and print its id'))),
    async (invocation) => {
      const { api, args, options } = invocation;
      return created(
        invocation,
        await api.json('POST', path`/api/jobs/${args[0]!}/rerun`, { body: jobOptionsOf(options) }),
      );
    },
  );

  define(
    withLabelFlags(about('update', "change a job's tags, priority, workers or retention")).option(
      '--workers <number>',
      'the processes that share the crawl',
      number,
    ),
    async ({ api, args: [id], options }) => {
      const job = await api.json<Loose>('PATCH', path`/api/jobs/${id!}`, { body: jobOptionsOf(options) });
      return [job, table([job], ['id', 'status', 'tags', 'priority', 'workers', 'retentionDays'])];
    },
  );

  define(about('delete', 'delete an ended job with its data'), async ({ api, args: [id] }) => [
    await api.json('DELETE', path`/api/jobs/${id!}`),
    `Deleted job ${id}.`,
  ]);
}
