import type { Command } from 'commander';
import { path } from './api-client.js';
import { collect, define, group, type Loose } from './define.js';
import { details, table } from './output.js';

export function registerWebhooks(program: Command): void {
  const command = group(program, 'webhooks', 'have URLs and mail addresses told when jobs end');

  define(command('list', 'list webhooks'), async ({ api, options: { project } }) => {
    const reply = await api.json<Loose>('GET', path`/api/projects/${project}/webhooks`);
    return [reply, table(reply.webhooks, ['id', 'target', 'events'])];
  });

  define(
    command('create', 'create a webhook, and print its signing secret this once')
      .argument('<target>', 'a URL or a mail address')
      .option(
        '--event <event>',
        'job.completed, job.failed, job.stopped or job.flagged; may be repeated (default: all)',
        collect,
      ),
    async ({ api, args: [target], options: { project, event: events } }) => {
      const body = { [target!.includes('://') ? 'url' : 'email']: target, events };
      const hook = await api.json<Loose>('POST', path`/api/projects/${project}/webhooks`, { body });
      return [hook, details(hook)];
    },
  );

  define(
    command('deliveries', "list a webhook's latest deliveries").argument('<id>'),
    async ({ api, args: [id], options: { project } }) => {
      const reply = await api.json<Loose>('GET', path`/api/projects/${project}/webhooks/${id!}/deliveries`);
      return [reply, table(reply.deliveries, ['createdAt', 'event', 'jobId', 'status', 'tries', 'error'])];
    },
  );

  define(command('delete', 'delete a webhook').argument('<id>'), async ({ api, args: [id], options: { project } }) => [
    await api.json('DELETE', path`/api/projects/${project}/webhooks/${id!}`),
    `Deleted webhook ${id}.`,
  ]);
}
