import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { gate, range } from '../crawler/support.js';
import { crawlPids } from '../support/platform.js';
import { until } from '../support/platform-client.js';
import { serve, usePlatform } from './support.js';

const platform = usePlatform({ DRAGLINE_WEBHOOK_NETWORKS: '127.0.0.0/8' });
const { api } = platform;
const PAGES = 30;
const SECRET = 'an-UNMISTAKABLE-key';

/** Every fifth page throws, after a wrong item and before its last link, unless the version is mended. */
const source = (isMended: boolean) => `import { Request, Spider } from 'dragline';
  export class Shop extends Spider {
    name = 'shop';
    customSettings = { ITEM_UNIQUE_FIELDS: ['id'], RETRY_ENABLED: false };
    *startRequests() {
      yield new Request(this.args.site + '/', { callback: this.index, dontFilter: true });
    }
    *index(response) {
      const headers = { 'x-key': process.env.KEY };
      for (let page = 0; page < ${PAGES}; page++) yield response.follow('/' + page + '?key=' + process.env.KEY, { headers, cbKwargs: { page } });
    }
    *parse(response, { page }) {
      yield { id: 'page ' + page, title: response.css('h1::text').get() };
      if (page % 5 === 0 && !${isMended}) {
        yield { id: 'wrong ' + page, stray: true };
        throw new TypeError('no price for ' + process.env.KEY);
      }
      if (page % 5 === 0) yield response.follow('/detail/' + page, { callback: this.detail });
    }
    detail(response) {
      return { id: new URL(response.url).pathname, title: 'Detail' };
    }
  }`;

const sorted = (items: any[]) => items.toSorted((a, b) => a.id.localeCompare(b.id));
const failuresOf = (id: string, query = '') => api.get(`/api/jobs/${id}/failures?format=json${query}`);

/** While it is down, every seventh page answers 503. It needs its cookie and its key. */
async function startShop() {
  const shop = { url: '', isDown: true, held: Promise.resolve(), paths: [] as string[] };
  shop.url = await serve(async (request, response) => {
    const path = request.url!.split('?')[0]!;
    if (path === '/robots.txt') return void response.writeHead(404).end();
    shop.paths.push(path);
    if (path === '/') return void response.writeHead(200, { 'set-cookie': `session=${SECRET}` }).end();
    if (path.startsWith('/detail/2')) await shop.held;
    const isKnown = request.headers.cookie && (path.startsWith('/detail') || request.headers['x-key'] === SECRET);
    const status = !isKnown ? 401 : shop.isDown && Number(path.slice(1)) % 7 === 6 ? 503 : 200;
    response.writeHead(status, { 'content-type': 'text/html' }).end(`<h1>Café ${path}</h1><script>${SECRET}</script>`);
  });
  return shop;
}

beforeAll(async () => {
  await api.deploy('mend', { 'spiders/shop.ts': source(false) }, 'broken');
  await api.deploy('mend', { 'spiders/shop.ts': source(true) }, 'mended');
  await api.ok('PUT', '/api/projects/mend/env/KEY', { value: SECRET, secret: true });
});

test("after a fix and a retry that is killed midway, a job's items and its feeds equal an undisturbed run's", async () => {
  const shop = await startShop();
  const notified: any[] = [];
  const url = await serve(async (request, response) =>
    response.end(String(notified.push(JSON.parse(Buffer.concat(await request.toArray()).toString())))),
  );
  await api.post('/api/projects/mend/webhooks', { url, events: ['job.completed'] });
  const [appended, replaced] = [join(platform.folder, 'all.jsonl'), join(platform.folder, 'own.json')];
  const wanted = { project: 'mend', spider: 'shop', args: { site: shop.url } };
  const job = await api.run({
    ...wanted,
    version: 'broken',
    settings: { FEEDS: { [appended]: {}, [replaced]: { overwrite: true } } },
  });
  const { id } = job;
  expect(job).toMatchObject({ status: 'COMPLETED', failureCount: 9, itemCount: 31 });
  expect((await until(() => notified[0])).job.failureCount).toBe(9);
  expect((await api.call('GET', '/metrics')).text).toContain('dragline_failed_pages_total{cause="status"} 4');

  const thrown = await failuresOf(id, '&cause=callback');
  expect(thrown.find((failure) => failure.url.includes('/5?'))).toEqual({
    ...{ url: `${shop.url}/5?key=[secret]`, method: 'GET', callback: 'parse', cause: 'callback', status: 200 },
    ...{ error: 'TypeError: no price for [secret]', time: expect.stringMatching(/^\d{4}-.*Z$/) },
  });
  const requests = await api.get(`/api/jobs/${id}/requests?format=json`);
  expect(
    requests
      .filter(({ error }) => error)
      .map((line) => line.url)
      .sort(),
  ).toEqual(thrown.map((line) => line.url).sort());
  expect((await api.get(`/api/jobs/${id}/failures/causes`)).causes).toEqual([
    { cause: 'callback', count: 5 },
    { cause: 'status', count: 4 },
  ]);

  // The stored page needs no site, and the folder's own code runs on it.
  shop.paths.length = 0;
  const shown = await platform.cli(['shell', `${shop.url}/5`, '--job', id, '-c', 'response.text']);
  expect(shown.stdout).toBe('<h1>Café /5</h1><script>[secret]</script>\n');
  await platform.cli(['startproject', 'mend', '.']);
  writeFileSync(join(platform.folder, 'spiders/shop.ts'), source(true));
  const parsed = await platform.cli(['parse', `${shop.url}/5`, '--job', id]);
  expect(parsed.stdout, parsed.stderr).toContain(
    `{"id":"page 5","title":"Café /5"}\n# Requests: 1\nGET ${shop.url}/detail/5`,
  );
  writeFileSync(join(platform.folder, 'spiders/shop.ts'), source(false));
  await platform.cli(['check', '--job', id, '--page', `${shop.url}/5`]);
  expect((await platform.cli(['check'])).stdout).toMatch(/FAILED.*no price/s);
  writeFileSync(join(platform.folder, 'spiders/shop.ts'), source(true));
  expect((await platform.cli(['check'])).stdout).toContain('Cases: 1 ok.');
  expect(shop.paths).toEqual([]);

  shop.isDown = false;
  const other = await api.run({ ...wanted, settings: { FEEDS: { [appended]: {} } } });
  const undisturbed = sorted(await api.items(other.id));
  const { open, opened } = gate();
  Object.assign(shop, { held: opened, paths: [] });
  expect((await platform.cli(['jobs', 'retry', id, '--version', 'active', '-s', 'BOT_NAME=again'])).stdout).toContain(
    id,
  );
  await until(
    async () => shop.paths.includes('/detail/25') && (await api.items(id)).some((item) => item.id === '/detail/5'),
  );
  for (const pid of crawlPids(id)) process.kill(pid, 'SIGKILL');
  open();
  const done = await api.ended(id);
  expect(done).toMatchObject({ status: 'COMPLETED', version: 'mended', attempt: 3, failureCount: 0, itemCount: 36 });
  expect([done.stats.item_scraped_count, done.fieldCoverage, done.settings.BOT_NAME]).toEqual([
    36,
    other.fieldCoverage,
    'again',
  ]);
  expect(sorted(await api.items(id))).toEqual(undisturbed);
  expect(sorted(JSON.parse(readFileSync(replaced, 'utf8')))).toEqual(undisturbed);
  const lines = readFileSync(appended, 'utf8').trim().split('\n');
  expect(sorted(lines.map((line) => JSON.parse(line)))).toEqual(sorted([...undisturbed, ...undisturbed]));
  const failedPages = range(PAGES).filter((page) => page % 5 === 0 || page % 7 === 6);
  expect(new Set(shop.paths.filter((path) => !path.startsWith('/detail')))).toEqual(
    new Set(failedPages.map((page) => `/${page}`)),
  );
  expect((await api.call('POST', `/api/jobs/${id}/retry`)).body.detail).toContain('has no failed page');
});

test('a retry by cause leaves the other failures, and a schedule then knows just the items that stand', async () => {
  const shop = await startShop();
  const path = '/api/projects/mend/schedules';
  await api.post(path, {
    name: 'new',
    spider: 'shop',
    cron: '@yearly',
    onlyNewItems: true,
    version: 'broken',
    args: { site: shop.url },
  });
  const tick = async () => api.ended((await api.post(`${path}/new/run`)).id);
  const { id } = await tick();
  const retried = await platform.cli(['jobs', 'retry', id, '--cause', 'callback', '--version', 'mended', '--wait']);
  expect(retried.stderr).toContain('COMPLETED (finished) with 31 items and 4 failed pages');
  expect((await platform.cli(['jobs', 'failures', id, '--format', 'csv', '--fields', 'cause,satus'])).stderr).toContain(
    'has the field "satus"',
  );
  const next = await tick();
  expect((await api.items(next.id)).map((item) => item.id).sort()).toEqual(
    [0, 10, 15, 25, 5].map((page) => `wrong ${page}`),
  );
});

test('a retry that fails again keeps the earlier items, and one that closes early leaves the rest failed', async () => {
  const shop = await startShop();
  const { id } = await api.run({ project: 'mend', spider: 'shop', version: 'broken', args: { site: shop.url } });
  const retry = async (body: object) => api.ended((await api.post(`/api/jobs/${id}/retry`, body)).id);
  const viewer = api.as((await api.post('/api/projects/mend/tokens', { name: 'v', role: 'viewer' })).token);
  const requestFor = async (caller: typeof api) => (await caller.get(`/api/jobs/${id}/failures/1`)).response.request;
  expect([await requestFor(api), await requestFor(viewer)]).toEqual([expect.stringContaining('cbKwargs'), undefined]);

  const once = { CLOSESPIDER_PAGECOUNT: 1, CONCURRENT_REQUESTS: 1, ROBOTSTXT_OBEY: false };
  const refused = await retry({ settings: { ...once, COOKIES_ENABLED: false } });
  expect(refused).toMatchObject({ finishReason: 'closespider_pagecount', failureCount: 9, itemCount: 31 });
  expect(await retry({ settings: { CLOSESPIDER_PAGECOUNT: 0 } })).toMatchObject({ failureCount: 9, itemCount: 31 });
  expect((await failuresOf(id)).map(({ status }) => status)).toEqual(Array(9).fill(401));
  shop.isDown = false;
  const done = await retry({ version: 'mended', settings: { COOKIES_ENABLED: true } });
  expect(done).toMatchObject({ failureCount: 0, itemCount: 36, fieldCoverage: { id: 1, title: 1 } });
  expect([Object.keys(done.fieldCoverage).length, (await api.items(id)).length]).toEqual([2, 36]);
});

test('a resume takes another version and settings, and a wrong one changes nothing', async () => {
  const shop = await startShop();
  const settings = { CONCURRENT_REQUESTS: 'many', BOT_NAME: 'kept' };
  const { id, status } = await api.run({
    project: 'mend',
    spider: 'shop',
    version: 'broken',
    args: { site: shop.url },
    settings,
  });
  expect(status).toBe('ERROR');
  expect((await api.call('POST', `/api/jobs/${id}/resume`, { version: 'other' })).status).toBe(404);
  shop.isDown = false;
  const { stderr } = await platform.cli([
    'jobs',
    'resume',
    id,
    '--version',
    'active',
    '-s',
    'CONCURRENT_REQUESTS=4',
    '--wait',
  ]);
  expect(stderr).toBe('COMPLETED (finished) with 36 items\n');
  expect(await api.job(id)).toMatchObject({
    version: 'mended',
    settings: { CONCURRENT_REQUESTS: '4', BOT_NAME: 'kept' },
  });
  expect((await platform.cli(['jobs', 'logs', id, '--level', 'warn'])).code).toBe(0);
  expect((await platform.cli(['jobs', 'show', 'nosuchjob'])).stderr).toContain('`dragline jobs list` shows');
});
