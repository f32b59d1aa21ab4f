import type { Command } from 'commander';
import { path } from './api-client.js';
import { define, group, type Invocation, type Loose, nullable, number, numberOrNone, projectNameOf } from './define.js';
import { tierOrNone } from './job-flags.js';
import { details, table } from './output.js';

const projectPath = ({ args: [name] }: Invocation): string =>
  path`/api/projects/${name ?? (process.env.DRAGLINE_PROJECT || projectNameOf(process.cwd()))}`;

export function registerProjects(program: Command): void {
  const projects = program.command('projects').description('manage projects, and see their use and activity');
  const about = (name: string, description: string): Command =>
    projects.command(name).description(description).argument('[project]', "by default this folder's name");

  define(projects.command('list', { isDefault: true }).description('list projects'), async ({ api }) => {
    const all: Loose[] = [];
    for (let cursor: string | undefined | null; cursor !== null; ) {
      const page: Loose = await api.json('GET', '/api/projects', { query: { cursor, limit: 1000 } });
      all.push(...page.projects);
      cursor = page.nextCursor;
    }
    const columns = ['name', 'role', 'maxRunningJobs', 'maxMemory', 'defaultTier', 'retentionDays', 'image'];
    return [{ projects: all }, table(all, columns, 'No projects. `dragline deploy` creates one.')];
  });

  define(
    projects.command('create').description('create an empty project').argument('<project>'),
    async ({ api, args: [name] }) => [
      await api.json('POST', '/api/projects', { body: { name } }),
      `Created project ${name}.`,
    ],
  );

  define(about('show', 'show a project'), async (invocation) => {
    const project = await invocation.api.json<Loose>('GET', projectPath(invocation));
    return [project, details(project)];
  });

  define(
    about('update', 'change a project; "none" removes a value')
      .option('--image <image>', 'on Kubernetes, the image for its jobs')
      .option('--max-running-jobs <number>', 'the most jobs at once', numberOrNone)
      .option('--max-memory <quantity>', "the most memory that its jobs' requests may sum to, such as 8Gi")
      .option('--retention-days <days>', 'delete jobs this long after their end', numberOrNone)
      .option('--max-retention-days <days>', 'the longest that a new job may be kept', numberOrNone)
      .option('--default-tier <tier>', 'the tier of jobs that name none', tierOrNone),
    async (invocation) => {
      const names = ['image', 'maxRunningJobs', 'maxMemory', 'retentionDays', 'maxRetentionDays', 'defaultTier'];
      const body = Object.fromEntries(names.map((name) => [name, nullable(invocation.options[name])]));
      const project = await invocation.api.json<Loose>('PATCH', projectPath(invocation), { body });
      return [project, details(project)];
    },
  );

  define(
    projects
      .command('delete')
      .description('delete a project with all its data')
      .argument('<project>')
      .requiredOption('--yes', 'confirm it'),
    async (invocation) => [
      await invocation.api.json('DELETE', projectPath(invocation)),
      `Deleted project ${invocation.args[0]}.`,
    ],
  );

  define(
    about('usage', "show a project's use by day").option('--days <number>', 'how far back', number, 30),
    async (invocation) => {
      const usage = await invocation.api.json<Loose>('GET', `${projectPath(invocation)}/usage`, {
        query: { days: invocation.options.days },
      });
      const rows = [...usage.days, { day: 'total', ...usage.total }].map((row) => ({
        ...row,
        seconds: Math.round(row.seconds),
      }));
      return [usage, table(rows, ['day', 'seconds', 'requests', 'bytes', 'items'])];
    },
  );

  define(
    about('activity', 'list who did what, newest first')
      .option('--all', "the whole platform's, for the operator")
      .option('--limit <number>', 'how many', number, 50),
    async (invocation) => {
      const { all, limit } = invocation.options;
      const reply = await invocation.api.json<Loose>('GET', `${all ? '/api' : projectPath(invocation)}/activity`, {
        query: { limit },
      });
      return [reply, table(reply.activity, ['at', 'actor', 'action', 'subject'])];
    },
  );
}

export function registerVersions(program: Command): void {
  const command = group(program, 'versions', "list, roll back and delete a project's versions");

  define(command('list', 'list versions, the active one first'), async ({ api, options: { project } }) => {
    const reply = await api.json<Loose>('GET', path`/api/projects/${project}/versions`);
    return [reply, table(reply.versions, ['name', 'active', 'createdAt', 'createdBy', 'size', 'spiders'])];
  });

  define(
    command('rollback', 'make another version the active one').argument(
      '[version]',
      'by default the one that was active before',
    ),
    async ({ api, args, options: { project } }) => {
      const name = args[0] ?? (await api.json<Loose>('GET', path`/api/projects/${project}/versions`)).versions[1]?.name;
      if (name === undefined) throw new Error(`Project ${project} has no other version to go back to.`);
      return [
        await api.json('POST', path`/api/projects/${project}/versions/${name}/activate`),
        `Version ${name} is active.`,
      ];
    },
  );

  define(
    command('delete', 'delete a version that is not in use').argument('<version>'),
    async ({ api, args: [name], options: { project } }) => [
      await api.json('DELETE', path`/api/projects/${project}/versions/${name!}`),
      `Deleted version ${name}.`,
    ],
  );
}

export function registerSpiders(program: Command): void {
  const command = group(program, 'spiders', "list a project's deployed spiders, and set their limits and tiers");

  define(command('list', "list the active version's spiders"), async ({ api, options: { project } }) => {
    const reply = await api.json<Loose>('GET', path`/api/projects/${project}/spiders`);
    return [reply, table(reply.spiders, ['name', 'maxRunningJobs', 'defaultTier'])];
  });

  const setting =
    (field: string) =>
    async ({ api, args: [name, value], options: { project } }: Invocation): Promise<[Loose, string]> => {
      const spider = await api.json<Loose>('PATCH', path`/api/projects/${project}/spiders/${name!}`, {
        body: { [field]: nullable(value) },
      });
      return [spider, details(spider)];
    };

  define(
    command('limit', "limit a spider's running jobs")
      .argument('<spider>')
      .argument('<jobs>', 'a number, or "none"', numberOrNone),
    setting('maxRunningJobs'),
  );

  define(
    command('tier', "set the tier of a spider's jobs that name none")
      .argument('<spider>')
      .argument('<tier>', 'TINY to XHUGE, or "none"', tierOrNone),
    setting('defaultTier'),
  );
}
