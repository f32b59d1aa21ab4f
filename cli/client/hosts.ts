import type { Command } from 'commander';
import { path } from './api-client.js';
import { define, type Loose, number, type Result } from './define.js';
import { table } from './output.js';

const COLUMNS = ['host', 'requestsPerSecond', 'concurrency', 'updatedAt'];
const HOST = "a host, or '*.domain' for a domain and all below it together";

const shown = (budget: Loose): Result => [budget, table([budget], COLUMNS)];

export function registerHosts(program: Command): void {
  const hosts = program.command('hosts').description('limit what all jobs together send to a host');

  define(hosts.command('list', { isDefault: true }).description('list the budgets'), async ({ api }) => {
    const reply = await api.json<Loose>('GET', '/api/hosts');
    return [reply, table(reply.hosts, COLUMNS, 'No host has a budget.')];
  });

  define(hosts.command('show').description("show a host's budget").argument('<host>', HOST), async ({ api, args }) =>
    shown(await api.json('GET', path`/api/hosts/${args[0]!}`)),
  );

  define(
    hosts
      .command('set')
      .description("set a host's budget")
      .argument('<host>', HOST)
      .option('--requests-per-second <number>', 'the most requests in a second', number)
      .option('--concurrency <number>', 'the most requests in flight', number),
    async ({ api, args: [host], options: { requestsPerSecond, concurrency } }) =>
      shown(await api.json('PUT', path`/api/hosts/${host!}`, { body: { requestsPerSecond, concurrency } })),
  );

  define(
    hosts.command('delete').description("delete a host's budget").argument('<host>', HOST),
    async ({ api, args: [host] }) => [
      await api.json('DELETE', path`/api/hosts/${host!}`),
      `Deleted the budget of ${host}.`,
    ],
  );
}
