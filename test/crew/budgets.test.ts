import { beforeAll, expect, test } from 'vitest';
import { serve, usePlatform } from '../platform/support.js';
import { until } from '../support/platform-client.js';
import { startTrees, TREES } from './sites.js';

const platform = usePlatform();
const { api } = platform;
beforeAll(async () => {
  await api.deploy('one', { 'spiders/trees.ts': TREES });
  await api.deploy('two', { 'spiders/trees.ts': TREES });
});

const queue = (project: string, roots: string, extra: object = {}) =>
  api.queue({ project, spider: 'trees', tier: 'SMALL', args: { roots }, ...extra });

/** A chain of pages that never ends, on an address of its own. */
async function startChain(host: string, robots: string, refusal?: () => Record<string, string> | undefined) {
  const hits: number[] = [];
  const listener: Parameters<typeof serve>[0] = (request, response) => {
    if (request.url === '/robots.txt') return void response.end(robots);
    const page = hits.push(performance.now());
    const headers = refusal?.();
    response.writeHead(headers ? 429 : 200, headers).end(JSON.stringify({ page, links: [`/${page}`] }));
  };
  return { url: await serve(listener, 0, undefined, host), hits };
}

test('only the operator sets budgets, by a name as a URL has it', async () => {
  expect((await platform.cli(['hosts', 'set', '*.Bücher.example.', '--requests-per-second', '2.5'])).code).toBe(0);
  const budget = { host: '*.xn--bcher-kva.example', requestsPerSecond: 2.5, concurrency: null };
  expect(await api.get('/api/hosts')).toMatchObject({ hosts: [budget] });
  for (const [host, body] of [
    ['example.com:8080', { concurrency: 1 }],
    ['a.*.example', { concurrency: 1 }],
    ['*.10.0.0.1', { concurrency: 1 }],
    ['example.com', {}],
  ] as const)
    expect((await api.call('PUT', `/api/hosts/${encodeURIComponent(host)}`, body)).status, host).toBe(400);
  const { token } = await api.post('/api/projects/one/tokens', { name: 'ci', role: 'admin' });
  expect((await api.as(token).call('GET', '/api/hosts')).status).toBe(403);
  await api.ok('DELETE', `/api/hosts/${budget.host}`);
  expect((await api.call('GET', `/api/hosts/${budget.host}`)).status).toBe(404);
});

test('jobs of two projects keep to one budget together, say so, and go on freely without it', async () => {
  const trees = await startTrees(1, 400, 100);
  await api.ok('PUT', '/api/hosts/127.0.0.1', { requestsPerSecond: 10, concurrency: 2 });
  const ids = [await queue('one', trees.args.roots), await queue('two', trees.args.roots, { workers: 2 })];
  for (const id of ids) {
    const job = await api.jobWhen(
      id,
      ({ holdReason, itemCount }) => holdReason?.code === 'host_budget' && itemCount > 10,
    );
    expect(job.holdReason.message).toContain('127.0.0.1');
  }
  const seconds = (performance.now() - trees.hits[0]!.time) / 1000;
  expect(trees.hits.length).toBeLessThanOrEqual(seconds * 10 + 6);
  expect(trees.peak).toBeLessThanOrEqual(2);
  await api.ok('DELETE', '/api/hosts/127.0.0.1');
  await until(() => trees.peak > 2);
  for (const id of ids) await api.post(`/api/jobs/${id}/stop`);
});

test("a project's jobs share a Crawl-delay", async () => {
  const site = await startChain('127.0.0.2', 'User-agent: *\nCrawl-delay: 0.4\n');
  const ids = [await queue('one', site.url), await queue('one', site.url)];
  for (const id of ids) await api.jobWhen(id, ({ itemCount }) => itemCount > 6);
  expect(site.hits.length).toBeLessThanOrEqual((performance.now() - site.hits[0]!) / 400 + 2);
  for (const id of ids) await api.post(`/api/jobs/${id}/stop`);
});

test("a Retry-After holds for the project's other jobs, and for no other project", async () => {
  let refusals = 1;
  const site = await startChain('127.0.0.3', '', () => (refusals-- > 0 ? { 'retry-after': '250' } : undefined));
  const first = await queue('one', site.url);
  await api.jobWhen(first, ({ stats }) => stats['slowdown/count']);
  const [sibling, stranger] = [await queue('one', site.url), await queue('two', site.url)];
  await api.jobWhen(sibling, ({ stats }) => stats['scheduler/enqueued']);
  await api.jobWhen(stranger, ({ itemCount }) => itemCount > 50);
  expect((await api.job(sibling)).requestCount).toBe(0);
  for (const id of [first, sibling, stranger]) await api.post(`/api/jobs/${id}/stop`);
});
