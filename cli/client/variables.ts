import type { Command } from 'commander';
import { path } from './api-client.js';
import { define, group, type Loose } from './define.js';
import { table } from './output.js';

export function registerVariables(program: Command): void {
  const inProject = group(program, 'env', 'set the variables and secrets that jobs get');
  const command = (name: string, description: string): Command =>
    inProject(name, description)
      .option('--spider <name>', "this spider's, instead of the project's")
      .option('--schedule <name>', "this schedule's, instead of the project's");

  define(
    command('list', "list the project's own variables, or a spider's or a schedule's"),
    async ({ api, options: { project, spider, schedule } }) => {
      const reply = await api.json<Loose>('GET', path`/api/projects/${project}/env`, { query: { spider, schedule } });
      const rows = reply.variables.map(({ name, value, secret }: Loose) => ({
        name,
        value: secret ? '(secret)' : value,
      }));
      const isNarrowed = spider !== undefined || schedule !== undefined;
      if (!isNarrowed && process.stderr.isTTY) console.error("The project's own. --spider and --schedule list theirs.");
      return [reply, table(rows, ['name', 'value'])];
    },
  );

  define(
    command('set', 'set a variable')
      .argument('<name[=value]>')
      .argument('[value]', 'without one, it is asked for or read from standard input')
      .option('--secret', 'encrypt it, never show it, and mask it in logs')
      .option('--no-secret', 'make a secret variable an ordinary one'),
    async ({ api, args: [first, second], options: { project, spider, schedule, secret } }) => {
      const [, name, inline] = /^([^=]*)(?:=(.*))?$/s.exec(first!)!;
      if (inline !== undefined && second !== undefined)
        throw new Error('Set one variable at a time: NAME=VALUE, or NAME VALUE.');
      const value = inline ?? second ?? (await (await import('./secret-input.js')).readSecret(`${name}: `));
      const reply = await api.json<Loose>('PUT', path`/api/projects/${project}/env/${name!}`, {
        query: { spider, schedule },
        body: { value, secret },
      });
      return [reply, `Set ${name}${reply.secret ? ', as a secret' : ''}.`];
    },
  );

  define(
    command('unset', 'delete a variable').argument('<name>'),
    async ({ api, args: [name], options: { project, spider, schedule } }) => [
      await api.json('DELETE', path`/api/projects/${project}/env/${name!}`, { query: { spider, schedule } }),
      `Deleted ${name}.`,
    ],
  );
}
