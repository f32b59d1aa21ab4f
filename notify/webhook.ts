import { createHmac } from 'node:crypto';
import { Agent, request } from 'undici';
import type { Notification } from '../protocol/notifications.js';
import { guardedLookup, urlProblem } from './address-guard.js';
import type { NotifyOptions } from './options.js';

const TIMEOUT_MS = 15_000;

/** The headers of the Standard Webhooks specification, for which receivers have ready-made libraries. */
function signatureHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = Buffer.from(secret.slice('whsec_'.length), 'base64');
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
}

function basicAuth({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  const pair = `${decodeURIComponent(username)}:${decodeURIComponent(password)}`;
  return { authorization: `Basic ${Buffer.from(pair).toString('base64')}` };
}

/** Resolves when the receiver has answered 2xx. Redirects are not followed. */
export async function postWebhook(
  { allowedNetworks }: NotifyOptions,
  hook: { url: string; secret: string },
  deliveryId: string,
  notification: Notification,
): Promise<void> {
  const url = new URL(hook.url);
  const problem = urlProblem(url, allowedNetworks);
  if (problem) throw new Error(problem);
  const body = JSON.stringify(notification);
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'Dragline',
    ...basicAuth(url),
    ...signatureHeaders(hook.secret, deliveryId, body),
  };
  const dispatcher = new Agent({ connect: { lookup: guardedLookup(allowedNetworks) } });
  try {
    const reply = await request(url, {
      method: 'POST',
      headers,
      body,
      dispatcher,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    reply.body.on('error', () => {}).destroy();
    if (reply.statusCode >= 300) throw new Error(`The receiver answered ${reply.statusCode}`);
  } finally {
    await dispatcher.destroy();
  }
}
