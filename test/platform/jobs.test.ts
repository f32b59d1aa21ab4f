import { describe, expect, test } from 'vitest';
import { crawlPids } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { given, pagesOf, startSite, statusesOf, usePlatform } from './support.js';

const platform = usePlatform();
const { api } = platform;

describe('a job', () => {
  test('is dispatched, crawled and read back, and leaves no process or workflow', async () => {
    const site = await startSite(60);
    const job = await api.run(site.job({ args: { printAt: 5, throwAt: 59 }, tags: ['nightly'] }));
    expect(job).toMatchObject({
      status: 'COMPLETED',
      finishReason: 'finished',
      tier: 'LARGE',
      maxTier: 'LARGE',
      attempt: 1,
      itemCount: 59,
    });
    expect(job).toMatchObject({
      workflowId: `job-${job.id}-1`,
      version: 'v1',
      engine: null,
      fieldCoverage: { page: 1, title: 1 },
    });
    expect(statusesOf(job)).toEqual(['IN_QUEUE', 'WAITING', 'RUNNING', 'COMPLETED']);
    expect(pagesOf(await api.items(job.id))).toEqual(site.all.slice(0, 59));
    expect(job.stats).toMatchObject({
      item_scraped_count: 59,
      'spider_exceptions/Error': 1,
      finish_reason: 'finished',
    });

    const messages = (await api.logs(job.id)).map(({ message }) => message);
    expect(messages).toContain('printed at page 5');
    expect(messages.join('\n')).toMatch(/cannot parse page 59[\s\S]*walk\.ts:\d+/);
    const requests = await api.get(`/api/jobs/${job.id}/requests?format=json`);
    expect(requests).toContainEqual(expect.objectContaining({ method: 'GET', url: `${site.url}/7`, status: 200 }));

    await until(() => crawlPids(job.id).length === 0);
    const search = `DraglineJob = '${job.id}' AND DraglineProject = 'shop' AND DraglineSpider = 'walk' AND ExecutionStatus = 'Completed'`;
    await until(async () => (await platform.temporal('workflow', 'list', '--query', search))?.length === 1);
    const { queryResult } = await platform.temporal('workflow', 'query', '-w', job.workflowId, '--type', 'status');
    expect(queryResult[0]).toMatchObject({
      jobId: job.id,
      step: 'done',
      jobStatus: 'COMPLETED',
      outcome: { kind: 'finished' },
    });
    expect((await api.get('/api/projects/shop/usage')).total).toMatchObject({ items: 59, requests: requests.length });
  });

  test('keeps any text, and the order of keys, in every format', async () => {
    const items = [
      { z: 'nul\0 lone\ud800 😀', a: { y: [1, null], b: '' } },
      { z: '=1+1', late: true },
    ];
    const { id, fieldCoverage } = await api.run(given(items));
    const exported = async (query: string) => (await api.call('GET', `/api/jobs/${id}/items${query}`)).text;
    expect(await exported('')).toBe(items.map((item) => `${JSON.stringify(item)}\n`).join(''));
    expect(JSON.parse(await exported('?format=json'))).toEqual(items);
    expect(await exported('?format=csv')).toMatch(/^z,a,late\r\n.*\r\n'=1\+1,,true\r\n$/s);
    expect(await exported('?format=xml&fields=late')).toContain('<late>true</late>');
    expect(fieldCoverage).toEqual({ z: 1, a: 0.5, late: 0.5 });

    const first = await api.get(`/api/jobs/${id}/items/page?limit=1`);
    expect(first.items).toEqual([items[0]]);
    expect(await api.get(`/api/jobs/${id}/items/page?cursor=${first.nextCursor}`)).toEqual({
      items: [items[1]],
      nextCursor: null,
    });
  });

  test('shows its engine and streams its log while it runs, stops with what it has, and resumes from there', async () => {
    const site = await startSite(60, 13);
    const id = await api.queue(site.job({ args: { printAt: 1 } }));
    const events = api.call('GET', `/api/jobs/${id}/events`);
    const running = await api.jobWhen(
      id,
      (job) => job.itemCount > 0 && job.engine?.inFlight[new URL(site.url).host] === 8,
    );
    expect(running.engine.memoryLimitBytes).toBe(1305 * 2 ** 20);

    const stopped = await api.post(`/api/jobs/${id}/stop`);
    expect(stopped).toMatchObject({ status: 'STOPPED', finishReason: 'stopped' });
    const kept = pagesOf(await api.items(id));
    expect(kept.length).toBeGreaterThanOrEqual(running.itemCount);
    expect((await events).text).toMatch(/event: log\nid: 1\n[\s\S]*event: end\ndata: .*"STOPPED"/);
    await until(() => crawlPids(id).length === 0);

    site.hits.length = 0;
    site.release();
    await api.post(`/api/jobs/${id}/resume`);
    expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', attempt: 2, stats: { item_scraped_count: 60 } });
    expect(pagesOf(await api.items(id))).toEqual(site.all);
    expect(site.hits.filter((page) => kept.includes(page))).toEqual([]);
    expect((await api.call('POST', `/api/jobs/${id}/resume`)).status).toBe(409);
  });

  test('is stopped at its time limit, and fails at its stall limit', async () => {
    const site = await startSite(10, 0);
    const [timed, stalled] = await Promise.all([
      api.run(site.job({ timeLimit: 1, settings: { MEMUSAGE_LIMIT_MB: 409.6 } })),
      api.run(site.job({ stallLimit: 1 })),
    ]);
    expect(timed).toMatchObject({ status: 'STOPPED', finishReason: 'time_limit' });
    expect(stalled).toMatchObject({ status: 'ERROR', finishReason: 'stalled', attempt: 1 });
  });

  test('keeps its version across attempts, which cannot be deleted meanwhile, while a rerun takes the new one', async () => {
    const spider = (version: string) => ({
      'spiders/s.ts': `import { Spider } from 'dragline';
        export class S extends Spider { name = 's'; startUrls = [this.args.site + '/0']; *parse() { yield { version: '${version}' }; } }`,
    });
    const site = await startSite(1, 0);
    await api.deploy('pinned', spider('old'), 'old');
    const id = await api.queue(site.job({ project: 'pinned', spider: 's' }));
    await api.deploy('pinned', spider('new'), 'new');
    expect((await api.call('DELETE', '/api/projects/pinned/versions/old')).body.detail).toContain(
      `in use by job ${id}`,
    );
    await api.post(`/api/jobs/${id}/stop`);
    await api.post(`/api/jobs/${id}/resume`);
    site.release();
    const again = await api.post(`/api/jobs/${id}/rerun`);
    await Promise.all([api.ended(id), api.ended(again.id)]);
    expect([await api.items(id), await api.items(again.id)]).toEqual([[{ version: 'old' }], [{ version: 'new' }]]);
    await api.ok('DELETE', '/api/projects/pinned/versions/old');
  });

  test('is flagged when it misses its expectations, or falls far below its recent runs', async () => {
    const settings = { EXPECT_MIN_ITEMS: 3, EXPECT_FIELDS: ['price'], EXPECT_MAX_ERRORS: 0 };
    expect((await api.run(given([{ price: 1 }, { price: ' ' }], { settings }))).flags).toEqual([
      { code: 'too_few_items', message: '2 items, where at least 3 are expected' },
      { code: 'missing_field', message: 'The required field "price" is filled in 50% of items' },
    ]);

    const site = await startSite(13);
    const usual = await Promise.all([api.run(site.job()), api.run(site.job())]);
    expect(usual.map(({ flags }) => flags)).toEqual([[], []]);
    const short = await api.run(site.job({ settings: { DEPTH_LIMIT: 1 } }));
    expect(short.flags).toEqual([{ code: 'items_dropped', message: '4 items, where recent runs had about 13' }]);
  });
});
