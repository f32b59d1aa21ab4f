import { once, setMaxListeners } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { createApp, type Pages } from './app.js';
import { Background } from './background.js';
import { serveGateway } from './gateway/gateway.js';
import { wakeDispatcher } from './job-actions.js';
import { createMetrics } from './metrics.js';
import { NewsDesk } from './news-desk.js';
import type { ApiOptions } from './services.js';

const DRAIN_MS = 10_000;

export class PortTaken extends Error {}

export interface Listener {
  server: Server;
  /** Where this machine reaches it. */
  url: string;
}

/** Takes the port before anything else starts, so that a taken one is told at once. Until `serveApi`, it answers 503. */
export async function listen(host: string, port: number): Promise<Listener> {
  const server = createServer({ keepAliveTimeout: 75_000 }, (_request, response) => response.writeHead(503).end());
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'EADDRINUSE')
      throw new PortTaken(`Port ${port} on ${host} is taken. Stop what uses it, or pass another with --port.`);
    throw new Error(`Cannot listen on ${host}, port ${port} (${message}). Check --host and --port.`);
  }
  const { address, family, port: bound } = server.address() as AddressInfo;
  const literal = family === 'IPv6' ? `[${address}]` : address;
  return { server, url: `http://${['0.0.0.0', '::'].includes(address) ? '127.0.0.1' : literal}:${bound}` };
}

/** Serves the API, and gives the function that ends it once the requests in progress are answered. */
export function serveApi({ server }: Listener, options: ApiOptions, pages: Pages): () => Promise<void> {
  const closer = new AbortController();
  const closing = closer.signal;
  // Each open poll and stream listens.
  setMaxListeners(0, closing);
  const desk = new NewsDesk(options.db, closing);
  const services = {
    ...options,
    closing,
    desk,
    gateway: serveGateway(server, { ...options, desk }, closing),
    metrics: createMetrics(options.db),
    background: new Background(options.log, closing),
  };
  server.removeAllListeners('request');
  server.on('request', getRequestListener(createApp(services, pages).fetch, { overrideGlobalObjects: false }));
  wakeDispatcher(services);

  return async () => {
    closer.abort();
    const idle = setInterval(() => server.closeIdleConnections(), 50);
    const limit = setTimeout(() => server.closeAllConnections(), DRAIN_MS);
    await once(server.close(), 'close');
    clearInterval(idle);
    clearTimeout(limit);
  };
}
