/** A Scrapy project as Scrapyd's users have them, and the site that it crawls. */
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

export const STORE = fileURLToPath(new URL('fixtures/store', import.meta.url));
export const PRODUCTS = 30;

export async function listen(answer: RequestListener, host = '127.0.0.1'): Promise<string> {
  const server = createServer(answer);
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://${host}:${(server.address() as AddressInfo).port}`;
}

export const startStore = (host?: string): Promise<string> =>
  listen(async (request, response) => {
    const [, kind, name] = request.url!.split('/');
    const n = Number.parseInt(name!, 10);
    const html = (body: string) => response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(body);
    if (kind === 'login' && request.method === 'GET')
      return html('<form method="post"><input type="hidden" name="token" value="t"><input name="user"></form>');
    if (kind === 'login' && (await text(request)) === 'token=t&user=ada')
      return response.writeHead(302, { 'set-cookie': 'session=ada', location: '/list/0' }).end();
    if (request.headers.cookie !== 'session=ada') return response.writeHead(403).end();
    if (kind === 'file') return response.end(`manual ${n}`);
    if (kind === 'product') return html(`<h1>Crème brûlée ${n}</h1><p>${n}.50</p><img src="/file/${n}.txt">`);
    const paths = [n * 3, n * 3 + 1, n * 3 + 2, 0].map((product) => `product/${product}`);
    return html([...paths, `list/${(n + 1) % (PRODUCTS / 3)}`].map((path) => `<a href="/${path}">on</a>`).join(''));
  }, host);
