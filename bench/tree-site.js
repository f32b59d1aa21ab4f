import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const TEXT = 'Some words, so that an item weighs about what a small real one does. '.repeat(2);

/**
 * A generated site: `/SIZE/N` is page N of a tree of SIZE pages, with four children and a link to an earlier page.
 * Crawled breadth first, three quarters of it are in the frontier at once.
 */
export async function serveTree({ host = '127.0.0.1', latencyMs = 0 } = {}) {
  const server = createServer(async (request, response) => {
    if (latencyMs > 0) await sleep(latencyMs);
    const [size, page] = request.url.split('/').slice(-2).map(Number);
    if (!(page < size)) return void response.writeHead(404).end();
    const links = [1, 2, 3, 4].map((step) => page * 4 + step).filter((child) => child < size);
    if (page > 1) links.push(1 + ((page * 7919) % (page - 1)));
    const anchors = links.map((link) => `<a href="${link}">page ${link}</a>`).join('');
    response
      .writeHead(200, { 'content-type': 'text/html; charset=utf-8' })
      .end(`<title>Page ${page}</title><p>${TEXT}</p>${anchors}`);
  }).listen(0, host);
  await once(server, 'listening');
  return { server, url: `http://${host}:${server.address().port}`, stop: () => server.close().closeAllConnections() };
}
