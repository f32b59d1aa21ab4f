import { createHmac } from 'node:crypto';
import { Agent, type Dispatcher, ProxyAgent, request } from 'undici';
import type { Notification } from '../protocol/notifications.js';
import { serviceProxy } from '../protocol/proxy-variables.js';
import { guardedLookup, proxiedHostProblem, urlProblem } from './address-guard.js';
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

async function dispatcherFor(url: URL, allowedNetworks: string[]): Promise<Dispatcher> {
  const uri = serviceProxy(url, process.env);
  if (!uri) return new Agent({ connect: { lookup: guardedLookup(allowedNetworks) } });
  const problem = await proxiedHostProblem(url.hostname, allowedNetworks);
  if (problem) throw new Error(problem);
  // Proxies seldom open tunnels to ports other than 443, so plain HTTP is handed to them as it is.
  return new ProxyAgent({ uri, proxyTunnel: false });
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
  const dispatcher = await dispatcherFor(url, allowedNetworks);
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
