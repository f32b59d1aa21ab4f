import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serve } from '../platform/support.js';
import { BIN, crawlPids, Platform, startCommand } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { RELEASES } from './releases.js';
import { ALL_IDS, ITEMS_WHEN_SHUT, idsOf, startShop, writeProject } from './shop.js';
import { readColumns, replayAll, withDatabase } from './stored.js';

const KEY = 'a key from before the upgrade';
const PROJECT = '/api/projects/shop';

describe.each(RELEASES)('a data folder of $commit, left by kill -9', ({ bin }) => {
  const platform = new Platform({ DRAGLINE_WEBHOOK_NETWORKS: '127.0.0.0/8' });
  const { api } = platform;
  const cleanups: (() => void)[] = [];
  const whenFinished: any = (cleanup) => cleanups.push(cleanup);
  const shops: Record<string, Awaited<ReturnType<typeof startShop>>> = {};
  const jobs: Record<string, any> = {};
  const notified: string[] = [];
  let isReceiving = false;
  let token = '';
  const jobAt = (name: string, options = {}) => ({
    project: 'shop',
    spider: 'shop',
    args: { site: shops[name]!.url },
    ...options,
  });

  async function fillProject() {
    writeProject(platform.folder);
    expect((await platform.cli(['deploy', '-p', 'shop', '--version', 'v1'])).code).toBe(0);
    await api.ok('PUT', `${PROJECT}/env/API_KEY`, { value: KEY, secret: true });
    await api.ok('PATCH', PROJECT, { image: 'shop:1', maxRunningJobs: 20, maxMemory: '30Gi', retentionDays: 90 });
    await api.ok('PUT', `${PROJECT}/members/ada`, { role: 'developer' });
    token = (await api.post(`${PROJECT}/tokens`, { name: 'deploys', user: 'ada' })).token;
    const receiver = async (request, response) => {
      const { job } = JSON.parse(Buffer.concat(await request.toArray()).toString());
      if (isReceiving) notified.push(job.id);
      response.writeHead(isReceiving ? 200 : 503).end();
    };
    await api.post(`${PROJECT}/webhooks`, { url: await serve(receiver, 0, whenFinished), events: ['job.completed'] });
    await api.post(`${PROJECT}/webhooks`, { url: await serve((_, response) => response.end(), 0, whenFinished) });
    const nowhere = { site: await serve((request) => request.destroy(), 0, whenFinished) };
    await api.post(`${PROJECT}/schedules`, { name: 'often', spider: 'shop', cron: '* * * * * *', args: nowhere });
    const ticked = await until(async () => (await api.get('/api/jobs')).jobs[0]);
    await api.post(`${PROJECT}/schedules/often/pause`);
    await api.ended(ticked.id);
    const schedule = { name: 'daily', spider: 'shop', cron: '@yearly', onlyNewItems: true, version: 'v1' };
    await api.post(`${PROJECT}/schedules`, { ...schedule, args: { site: shops.open!.url } });
  }

  async function halfDone(name: string) {
    const id = await api.queue(jobAt(name, { settings: { FEEDS: { [join(platform.folder, `${name}.json`)]: {} } } }));
    await shops[name]!.reachedGate();
    return api.jobWhen(id, ({ itemCount }) => itemCount >= ITEMS_WHEN_SHUT);
  }

  async function runJobs() {
    const options = { tags: ['old'], timeLimit: 9000, retentionDays: 30, settings: { EXPECT_MIN_ITEMS: 1e6 } };
    [jobs.scheduled, jobs.completed, jobs.failed, jobs.stopped, jobs.killed] = await Promise.all([
      api.post(`${PROJECT}/schedules/daily/run`).then(({ id }) => api.ended(id)),
      api
        .as(token)
        .call('POST', '/api/jobs', jobAt('open', options), { 'idempotency-key': 'once' })
        .then(({ body }) => api.ended(body.id)),
      api.run(jobAt('open', { settings: { CONCURRENT_REQUESTS: 'many' } })),
      halfDone('stopped').then(({ id }) => api.post(`/api/jobs/${id}/stop`)),
      halfDone('killed'),
    ]);
    await api.ok('PATCH', `${PROJECT}/spiders/shop`, { maxRunningJobs: 0 });
    const form = new URLSearchParams({ project: 'shop', spider: 'shop', jobid: 'from-scrapyd', site: shops.open!.url });
    await api.post('/schedule.json', form);
    jobs.queued = await until(async () =>
      (await api.get('/api/jobs')).jobs.find(({ holdReason, args }) => holdReason && args.site === shops.open!.url),
    );
  }

  beforeAll(async () => {
    for (const name of ['open', 'stopped', 'killed'])
      shops[name] = await startShop({ key: KEY, isShut: name !== 'open', whenFinished });
    platform.bin = bin;
    await platform.start();
    await fillProject();
    await runJobs();
    await platform.up.end('SIGKILL');
    for (const pid of crawlPids(jobs.killed.id)) process.kill(pid, 'SIGKILL');
    platform.bin = BIN;
  });

  afterAll(async () => {
    // Only a running `up` takes the orphaned Postgres and Temporal with it.
    if (platform.up.child.signalCode === 'SIGKILL')
      await Object.assign(platform, { bin })
        .start()
        .catch(() => {});
    await platform.stop();
    for (const cleanup of cleanups) cleanup();
  });

  test('keeps every value of every column through the migrations', async () => {
    const on = (database: string) => platform.databaseUrl.replace(/postgres$/, database);
    await withDatabase(on('template1'), (sql) => sql`create database copy template postgres`);
    const before = await readColumns(on('copy'));
    const { code, stderr } = await startCommand(platform.folder, ['migrate'], { DATABASE_URL: on('copy') }).done;
    expect(code, stderr).toBe(0);
    const after = await readColumns(on('copy'));
    // A column that the old data leaves empty could lose its values unnoticed. These are filled only for moments.
    const empty = Object.keys(before).filter((name) => before[name]!.every((value) => value === null));
    expect(empty.sort()).toEqual(['frontier.page', 'jobs.not_before', 'jobs.stop_reason']);
    expect(Object.keys(before).filter((name) => JSON.stringify(before[name]) !== JSON.stringify(after[name]))).toEqual(
      [],
    );
  });

  test("has workflows that today's code replays", async () => {
    const { kinds, errors } = await replayAll(platform.temporalAddress);
    expect(errors).toEqual([]);
    expect([...kinds]).toEqual(
      expect.arrayContaining(['dispatcher', 'dispatch', 'job', 'drift', 'retention', 'notify']),
    );
  });

  describe("under today's `up`", () => {
    beforeAll(async () => {
      isReceiving = true;
      for (const shop of Object.values(shops)) shop.open();
      await platform.start();
      await api.ok('PATCH', `${PROJECT}/spiders/shop`, { maxRunningJobs: null });
    });

    test('shows its ended jobs as they were, to its old token', async () => {
      for (const { workflowUrl: _, ...job } of [jobs.completed, jobs.failed])
        expect(await api.as(token).job(job.id)).toMatchObject(job);
      expect([jobs.completed.status, jobs.failed.status]).toEqual(['COMPLETED', 'ERROR']);
      expect(idsOf(await api.items(jobs.completed.id))).toEqual(ALL_IDS);
    });

    test('ends its queued, stopped and killed jobs with each item once, from the old bundle and with the old secret', async () => {
      await api.post(`/api/jobs/${jobs.stopped.id}/resume`);
      for (const name of ['queued', 'stopped', 'killed']) {
        const { id, status, itemCount } = await api.ended(jobs[name].id);
        const items = await api.items(id);
        expect({ name, status, itemCount, ids: idsOf(items) }).toEqual({
          name,
          status: 'COMPLETED',
          itemCount: ALL_IDS.length,
          ids: ALL_IDS,
        });
        expect(items.find((item) => item.id === '29').user).toBe('ada');
        if (name === 'queued') continue;
        expect(idsOf(JSON.parse(readFileSync(join(platform.folder, `${name}.json`), 'utf8')))).toEqual(ALL_IDS);
        expect(shops[name]!.firstPageHits()).toBe(1);
      }
    });

    test("knows the items that its schedule has stored, and a request's Idempotency-Key", async () => {
      expect(jobs.scheduled.itemCount).toBe(ALL_IDS.length);
      const again = await api.ended((await api.post(`${PROJECT}/schedules/daily/run`)).id);
      expect([again.status, again.stats.item_scraped_count, again.itemCount]).toEqual(['COMPLETED', ALL_IDS.length, 0]);
      const { tags, timeLimit, retentionDays, settings } = jobs.completed;
      const repeated = jobAt('open', { tags, timeLimit, retentionDays, settings });
      expect((await api.call('POST', '/api/jobs', repeated, { 'idempotency-key': 'once' })).body.id).toBe(
        jobs.completed.id,
      );
    });

    test('delivers the webhook that was being retried', async () => {
      await until(() => notified.includes(jobs.completed.id), 'the webhook arrives', 200_000);
      expect(notified.filter((id) => id === jobs.completed.id)).toHaveLength(1);
    });
  });
});
