import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { range } from '../crawler/support.js';
import { PRODUCTS, SHOP_PROJECT, shopRoutes } from '../rendering/shop.js';
import { answerOf } from '../rendering/support.js';
import { startPlatformOutside } from './outside.js';

async function startShop(host: string) {
  const routes = shopRoutes();
  const server = createServer(async (request, response) => {
    const hit = { method: request.method!, path: request.url!, headers: request.headers, time: 0 };
    const answer = await answerOf(routes, { ...hit, body: await text(request) });
    response.writeHead(answer?.status ?? 200, { 'content-type': 'text/html', ...answer?.headers }).end(answer?.body);
  });
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://${host}:${(server.address() as AddressInfo).port}`;
}

test('a job renders in a restricted pod, once its project names the browser image', async () => {
  const image = process.env.DRAGLINE_BROWSER_IMAGE;
  if (!image) throw new Error("This test needs DRAGLINE_BROWSER_IMAGE: an image of the Dockerfile's browser target.");
  const { sandbox, api, startWorker, stop } = await startPlatformOutside();
  onTestFinished(stop);
  await startWorker();

  await api.deploy('shop', SHOP_PROJECT);
  await api.ok('PATCH', '/api/projects/shop', { image });
  const wanted = { project: 'shop', spider: 'shop', tier: 'SMALL', args: { site: await startShop(sandbox.host) } };
  const job = await api.ended(await api.queue(wanted), 500_000);

  const { labels } = (await sandbox.get('namespace', sandbox.namespace)).metadata;
  expect(labels['pod-security.kubernetes.io/enforce']).toBe('restricted');
  expect(job).toMatchObject({ status: 'COMPLETED', attempt: 1, tier: 'SMALL', failureCount: 0 });
  expect(job.stats).toMatchObject({ 'render/page_count': 1, 'render/concurrency': 1 });
  expect((await api.items(job.id)).map(({ n }) => n).sort((a, b) => a - b)).toEqual(range(PRODUCTS));
});
