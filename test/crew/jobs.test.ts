import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { statusesOf, usePlatform } from '../platform/support.js';
import { crawlPids } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { KINDS, kindsOf, pidsOf, startTrees, TREES, urlsOf, withoutParentsCookie } from './sites.js';

const platform = usePlatform();
const { api } = platform;
beforeAll(() => api.deploy('crew', { 'spiders/trees.ts': TREES }));

const jobOf = (args: object, workers: number, settings: object = {}) => ({
  ...{ project: 'crew', spider: 'trees', tier: 'SMALL' },
  ...{ args, workers, settings },
});
const printed = async (id: string) =>
  (await api.logs(id)).map(({ message }) => message).filter((message) => / runs/.test(message));
const joined = (count: number) => (job: any) =>
  job.crew.length === count && job.crew.every(({ state }: any) => state === 'crawling' || state === 'idle');

test('three workers on one site are one job, with one start, one feed and one set of stats', async () => {
  const trees = await startTrees(1, 200, 20);
  trees.heldFrom = 13;
  const feed = join(platform.folder, 'shared.jsonl');
  const settings = { SPLIT_BY: 'request', CONCURRENT_REQUESTS_PER_DOMAIN: 4, FEEDS: { [feed]: {} } };
  const id = await api.queue(jobOf(trees.args, 3, settings));
  const { workflowId } = await api.jobWhen(id, joined(3));
  const queried = async () =>
    (await platform.temporal('workflow', 'query', '-w', workflowId, '--type', 'status')).queryResult[0].workers;
  await until(async () => (await queried())?.length === 3);
  trees.heldFrom = Infinity;

  const job = await api.ended(id);
  const items = await api.items(id);
  expect(statusesOf(job)).toEqual(['IN_QUEUE', 'WAITING', 'RUNNING', 'COMPLETED']);
  expect(trees.hits.map(({ url }) => url).sort()).toEqual(trees.all);
  expect([urlsOf(items), kindsOf(items), withoutParentsCookie(items)]).toEqual([trees.all, KINDS, []]);
  expect(pidsOf(items).size).toBeGreaterThan(1);
  expect(trees.peak).toBeLessThanOrEqual(4);
  expect(readFileSync(feed, 'utf8').trim().split('\n')).toHaveLength(207);
  expect(await printed(id)).toEqual(['startRequests runs', 'closed runs: finished after 200']);
  expect(job).toMatchObject({ finishReason: 'finished', itemCount: 207, crew: [] });
  expect(job.stats).toMatchObject({ item_scraped_count: 207, 'scheduler/enqueued': 200, 'own/highest': 199 });
  await until(() => crawlPids(id).length === 0);
});

test('a job grows, loses a worker, shrinks, stops, resumes and retries, with each item once', async () => {
  const trees = await startTrees(4, 121);
  const throwAt = `${trees.roots[2]}/120`;
  trees.heldFrom = 4;
  const id = await api.queue(jobOf({ ...trees.args, throwAt }, 1));
  await api.jobWhen(id, ({ itemCount }) => itemCount > 0);
  await api.ok('PATCH', `/api/jobs/${id}`, { workers: 3 });
  const { itemCount, attempt } = await api.jobWhen(id, joined(3));
  trees.heldFrom = 13;
  await api.jobWhen(id, (job) => job.itemCount > itemCount);
  process.kill(crawlPids(id)[0]!, 'SIGKILL');
  await api.jobWhen(id, (job) => job.attempt > attempt && joined(3)(job));
  await api.ok('PATCH', `/api/jobs/${id}`, { workers: 2 });
  await api.jobWhen(id, joined(2));
  expect((await api.post(`/api/jobs/${id}/stop`)).status).toBe('STOPPED');

  trees.heldFrom = Infinity;
  await api.post(`/api/jobs/${id}/resume`, { workers: 1 });
  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', failureCount: 1 });
  await api.deploy('crew', { 'spiders/trees.ts': TREES.replace('this.args.throwAt', "''") }, 'mended');
  await api.post(`/api/jobs/${id}/retry`, { workers: 2, version: 'mended' });
  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', failureCount: 0 });
  const items = await api.items(id);
  expect([urlsOf(items), kindsOf(items), withoutParentsCookie(items)]).toEqual([trees.all, KINDS, []]);
});

test("one worker's CloseSpider, and a limit on the count, end the whole job", async () => {
  const trees = await startTrees(2, 5000);
  const [closed, counted] = await Promise.all([
    api.run(jobOf({ ...trees.args, closeAt: `${trees.roots[1]}/1` }, 2)),
    api.run(jobOf(trees.args, 2, { CLOSESPIDER_PAGECOUNT: 100, CONCURRENT_REQUESTS: 2 })),
  ]);
  expect(closed).toMatchObject({ status: 'COMPLETED', finishReason: 'enough' });
  expect(counted).toMatchObject({ status: 'COMPLETED', finishReason: 'closespider_pagecount' });
  expect(counted.stats['own/pages']).toBeLessThan(130);
  expect((await printed(closed.id)).filter((line) => line.startsWith('closed'))).toHaveLength(1);
});

test('a job starts with the workers that fit, says why it has no more, and grows when there is room', async () => {
  const trees = await startTrees(1, 10);
  trees.heldFrom = 1;
  await api.ok('PATCH', '/api/projects/crew', { maxMemory: '800Mi', maxRunningJobs: 1 });
  const id = await api.queue(jobOf(trees.args, 3));
  const job = await api.jobWhen(id, (job) => joined(2)(job) && job.holdReason);
  expect(job.holdReason.message).toMatch(/Not all of its workers have room.*limit of 800Mi/);
  await api.ok('PATCH', '/api/projects/crew', { maxMemory: null, maxRunningJobs: null });
  expect((await api.jobWhen(id, joined(3))).holdReason).toBeNull();
  trees.heldFrom = Infinity;
  expect((await api.ended(id)).status).toBe('COMPLETED');
});
