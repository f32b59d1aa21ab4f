import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export type Reply =
  string | { status?: number; headers?: Record<string, string | string[]>; body?: string } | undefined;

export interface Site {
  /** Without a closing slash. */
  url: string;
  /** The requests so far, in their order, but for robots.txt. */
  hits: { path: string; headers: IncomingMessage['headers']; time: number }[];
  paths(): string[];
  /** The most requests that were open at once. */
  peak: number;
}

/** Serves HTML on loopback until the test ends. A reply of undefined is a 404, and so is robots.txt. */
export async function serve(reply: (path: string, request: IncomingMessage) => Reply | Promise<Reply>): Promise<Site> {
  const site: Site = { url: '', hits: [], paths: () => site.hits.map((hit) => hit.path), peak: 0 };
  let open = 0;
  const server = createServer(async (request, response) => {
    const path = request.url!;
    if (path === '/robots.txt') return void response.writeHead(404).end();
    site.hits.push({ path, headers: request.headers, time: performance.now() });
    site.peak = Math.max(site.peak, ++open);
    const given = await reply(path, request);
    open--;
    const { status = 200, headers, body } = typeof given === 'string' ? { body: given } : (given ?? { status: 404 });
    response.writeHead(status, { 'content-type': 'text/html; charset=utf-8', ...headers }).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  site.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return site;
}

export const links = (...hrefs: string[]): string => hrefs.map((href) => `<a href="${href}">link</a>`).join('');
