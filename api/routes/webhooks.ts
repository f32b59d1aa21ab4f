import { z } from '@hono/zod-openapi';
import type { Db } from '../../db/database.js';
import { recentDeliveries } from '../../db/notifications/deliveries.js';
import {
  createWebhook,
  deleteWebhook,
  listWebhooks,
  type NewWebhook,
  type Webhook,
} from '../../db/notifications/webhooks.js';
import type { Project } from '../../db/projects/projects.js';
import { Refusal } from '../../db/refusal.js';
import { urlProblem } from '../../notify/address-guard.js';
import type { NotifyOptions } from '../../notify/options.js';
import { JOB_EVENTS } from '../../protocol/notifications.js';
import type { Router } from '../router.js';

const tag = 'Notifications';
const path = '/api/projects/{project}/webhooks';
const access = { project: 'admin' } as const;

const Event = z.enum(JOB_EVENTS);

const Wish = z.strictObject({
  url: z
    .url({ protocol: /^https?$/, error: 'must be an http or https URL' })
    .max(2000)
    .optional(),
  email: z.email().max(254).optional().describe('In place of `url`: an address to send mail to'),
  events: z.array(Event).min(1).optional().describe('All by default'),
});

export const WebhookView = z
  .object({
    id: z.string(),
    kind: z.enum(['http', 'mail']),
    target: z.string().describe("The mail address, or the URL's origin: its path may be a secret"),
    events: z.array(Event),
    createdAt: z.date(),
  })
  .openapi('Webhook');

export const Delivery = z.object({
  id: z.string(),
  event: Event,
  jobId: z.string(),
  status: z.enum(['new', 'sending', 'delivered', 'failed']),
  tries: z.int(),
  error: z.string().nullable(),
  createdAt: z.date(),
  deliveredAt: z.date().nullable(),
});

const show = (hook: Webhook): z.input<typeof WebhookView> => WebhookView.parse({ ...hook, target: hook.label });

function targetOf({ url, email }: z.output<typeof Wish>, notify: NotifyOptions): Pick<NewWebhook, 'kind' | 'target'> {
  if ((url === undefined) === (email === undefined)) throw new Refusal('invalid', 'Give either url or email.');
  if (email !== undefined) {
    if (notify.smtpUrl) return { kind: 'mail', target: email };
    throw new Refusal('invalid', 'This platform sends no mail. The operator can set SMTP_URL.');
  }
  const problem = urlProblem(new URL(url!), notify.allowedNetworks);
  if (problem) throw new Refusal('invalid', `url: ${problem}.`);
  return { kind: 'http', target: new URL(url!).href };
}

async function requireWebhook(db: Db, project: Project, id: string): Promise<Webhook> {
  const [hook] = await listWebhooks(db, project.id, id);
  if (hook) return hook;
  throw new Refusal('missing', `Project ${project.name} has no webhook with the id "${id}".`);
}

export function webhookRoutes(router: Router): void {
  const { db, keyring, notify } = router.services;

  router.add(
    {
      method: 'get',
      path,
      tag,
      summary: 'List webhooks and mail recipients',
      access,
      reply: z.object({ webhooks: z.array(WebhookView) }),
    },
    async ({ project }) => ({ webhooks: (await listWebhooks(db, project.id)).map(show) }),
  );

  router.add(
    {
      method: 'post',
      path,
      tag,
      summary: 'Have a URL or a mail address told when jobs end',
      access,
      body: Wish,
      status: 201,
      reply: WebhookView.extend({ secret: z.string().nullable().describe('Signs the requests; shown this once') }),
    },
    async ({ project, body, note }) => {
      const events = [...new Set(body.events ?? JOB_EVENTS)];
      const { webhook, secret } = await createWebhook(db, keyring, {
        projectId: project.id,
        events,
        ...targetOf(body, notify),
      });
      await note('webhook.create', webhook.label);
      return { ...show(webhook), secret };
    },
  );

  router.add(
    { method: 'delete', path: `${path}/{webhook}`, tag, summary: 'Delete a webhook', access },
    async ({ project, param, note }) => {
      const { id, label } = await requireWebhook(db, project, param('webhook'));
      await deleteWebhook(db, id);
      await note('webhook.delete', label);
    },
  );

  router.add(
    {
      method: 'get',
      path: `${path}/{webhook}/deliveries`,
      tag,
      summary: "List a webhook's latest 50 deliveries",
      access,
      reply: z.object({ deliveries: z.array(Delivery) }),
    },
    async ({ project, param }) => {
      const found = await recentDeliveries(db, (await requireWebhook(db, project, param('webhook'))).id);
      return {
        deliveries: found.map(({ notification: { event, job }, ...row }) =>
          Delivery.parse({ ...row, event, jobId: job.id }),
        ),
      };
    },
  );
}
