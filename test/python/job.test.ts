import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'vitest';
import { expectedIds, startFlakySite } from '../chaos/flaky-site.js';
import { pagesOf, serve, startSite } from '../platform/support.js';
import { links, serve as serveSite } from '../support/site.js';
import { RELEASES, scrapyBundle } from './projects.js';
import { useScrapyPlatform } from './support.js';

const { api, projectOn } = useScrapyPlatform();
const SECRET = 'a-secret-of-the-project';
const read = (id: string, what: string): Promise<any[]> => api.get(`/api/jobs/${id}/${what}?format=json`);

test.concurrent.for(RELEASES)(
  'a job on Scrapy %s has its items, log, stats and failed pages, and a retry mends those',
  async (release, { expect, onTestFinished }) => {
    let isMended = false;
    const site = await serve(
      ({ url }, response) => {
        if (url!.startsWith('/broken') && !isMended) response.destroy();
        else response.writeHead(url!.startsWith('/gone') && !isMended ? 404 : 200).end('<p>');
      },
      0,
      onTestFinished,
    );
    const project = await projectOn(release);
    const variables = `/api/projects/${project}/env`;
    await api.ok('PUT', `${variables}/API_KEY`, { value: SECRET, secret: true });
    const job = await api.run({
      project,
      spider: 'mixed',
      args: { site, colour: 'a=b c' },
      settings: { GREETING: 'hi' },
    });
    const { id } = job;
    expect(job, job.error).toMatchObject({
      ...{ status: 'COMPLETED', finishReason: 'finished', failureCount: 4, flags: [{ code: 'too_few_items' }] },
      stats: { 'mixed/parsed': 1, item_scraped_count: 6, 'downloader/response_status_count/404': 2 },
    });
    expect(job.stats['resume/not_exact']).toBeUndefined();
    expect(await api.items(id)).toEqual(
      expect.arrayContaining([
        { job: [id, id], told: ['a=b c', 'hi'] },
        { price: '$3' },
        { day: '2026-01-02', inner: { price: 4 } },
        { amount: '1.10', ratio: null },
      ]),
    );

    const [logs, requests, failures] = await Promise.all([api.logs(id), read(id, 'requests'), read(id, 'failures')]);
    const said = logs.filter(({ message }) => /^(The key|Printed|Too fine)/.test(message));
    expect(said.map(({ level, logger }) => `${level} ${logger}`).sort()).toEqual(['INFO output', 'WARNING mixed']);
    expect(requests.filter(({ status }) => status !== null)).toHaveLength(5);
    expect(requests.find(({ url }) => url.includes('/broken'))).toMatchObject({
      status: null,
      error: expect.any(String),
    });
    expect(
      failures.map(({ url, cause, status, callback }) => [new URL(url).pathname, cause, status, callback]).sort(),
    ).toEqual([
      ['/bad', 'pipeline', 200, 'page'],
      ['/broken', 'download', null, 'page'],
      ['/gone', 'status', 404, 'page'],
      ['/throws', 'callback', 200, 'page'],
    ]);
    expect(failures.map(({ error }) => error)).toContain('ValueError: no price');
    expect(JSON.stringify([logs, requests, failures, job])).not.toContain(SECRET);

    isMended = true;
    await api.ok('PUT', `${variables}/MENDED`, { value: 'yes' });
    await api.post(`/api/jobs/${id}/retry`, {});
    expect(await api.ended(id)).toMatchObject({ failureCount: 0, itemCount: 9, stats: { item_scraped_count: 9 } });
    const paths = (await api.items(id)).flatMap(({ path }) => path ?? []);
    expect(paths.sort()).toEqual(['bad', 'broken', 'gone', 'handled', 'throws']);
  },
);

test.concurrent("Python's memory counts, and moves its job up a tier", async ({ expect, onTestFinished }) => {
  const site = await startSite(20, 4, onTestFinished);
  const id = await api.queue(
    site.job({ project: await projectOn(), tier: 'XSMALL', maxTier: 'MEDIUM', args: { leaks: 1 } }),
  );
  await api.jobWhen(id, (job) => job.attempts[0]?.reason === 'memusage_exceeded');
  site.release();
  expect(await api.ended(id)).toMatchObject({ status: 'COMPLETED', tier: 'SMALL' });
  expect(pagesOf(await api.items(id))).toEqual(site.all);
});

test.concurrent('CloseSpider gives the finish reason, and a spider that cannot be built says why', async ({
  expect,
  onTestFinished,
}) => {
  const site = await startSite(20, Infinity, onTestFinished);
  const [closed, broken] = await Promise.all([
    api.run(site.job({ project: await projectOn(), args: { closes: 0 } })),
    api.run({ project: await projectOn(), spider: 'walk' }),
  ]);
  expect(closed).toMatchObject({ status: 'COMPLETED', finishReason: 'enough', itemCount: 1 });
  expect(broken).toMatchObject({ status: 'ERROR', finishReason: 'setup_failed' });
  expect(broken.error).toContain("missing 1 required positional argument: 'site'");
});

test('a page with thousands of items, on a site that fails now and then, is stored whole', async ({ expect }) => {
  const site = await startFlakySite(60, Math.random);
  site.isSlow = false;
  await api.deploy('tree', scrapyBundle('tree'));
  const job = await api.run({ project: 'tree', spider: 'tree', args: { root: site.url } });
  expect((await api.items(job.id)).map(({ id }) => id).sort()).toEqual(expectedIds(60));
});

// A budget holds for every job, so this runs after the others.
test.for([RELEASES[0], RELEASES.at(-1)])(
  "Scrapy %s keeps to a host's budget",
  async (release, { expect, onTestFinished }) => {
    const site = await serveSite(async (path) => {
      await sleep(50);
      return `<h1>${path.slice(1)}</h1>${links('/1', '/2', '/3', '/4', '/5')}`;
    });
    await api.ok('PUT', '/api/hosts/127.0.0.1', { concurrency: 1 });
    onTestFinished(() => api.ok('DELETE', '/api/hosts/127.0.0.1'));
    const job = await api.run({ project: await projectOn(release), spider: 'walk', args: { site: site.url } });
    expect([job.itemCount, site.peak]).toEqual([6, 1]);
    expect((await read(job.id, 'requests')).map(({ status, bytes }) => [status, bytes > 0])).toEqual(
      Array(6).fill([200, true]),
    );
  },
);
