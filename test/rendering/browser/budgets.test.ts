import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { range } from '../../crawler/support.js';
import { serve, usePlatform } from '../../platform/support.js';
import { BROWSER, page } from '../support.js';

const SPIDER = `
  import { Request, Spider } from 'dragline';
  export class Pages extends Spider {
    name = 'pages';
    *startRequests() {
      for (const url of this.args.urls.split(' ')) yield new Request(url, { render: JSON.parse(this.args.render) });
    }
    *parse(response) {
      yield { shown: response.css('p::text').getAll().sort(), flags: response.flags };
    }
  }`;

const { api } = usePlatform();
beforeAll(async () => void (await api.deploy('pages', { 'spiders/pages.js': SPIDER })));

/** Answers `/page/...` with this markup, `/moved` with a redirect, and any other path with a script or its own name. */
async function startSite(host: string, budget: object | undefined, markup = '') {
  const site = { url: '', hits: [] as { path: string; time: number }[], open: 0, peak: 0 };
  const listener: Parameters<typeof serve>[0] = async ({ url: path = '' }, response) => {
    site.hits.push({ path, time: performance.now() });
    site.peak = Math.max(site.peak, ++site.open);
    await sleep(20);
    site.open--;
    response.setHeader('access-control-allow-origin', '*').setHeader('access-control-allow-headers', '*');
    if (path.startsWith('/page/')) response.writeHead(200, { 'content-type': 'text/html' }).end(markup);
    else if (path === '/moved') response.writeHead(302, { location: '/arrived' }).end();
    else if (!path.endsWith('.js')) response.end(path);
    else response.writeHead(200, { 'cache-control': path === '/kept.js' ? 'max-age=3600' : 'no-store' }).end('');
  };
  site.url = await serve(listener, 0, undefined, host);
  if (budget) await api.ok('PUT', `/api/hosts/${host}`, budget);
  if (budget) onTestFinished(async () => void (await api.ok('DELETE', `/api/hosts/${host}`)));
  return site;
}

async function crawl(site: { url: string }, pages: number, render: unknown, settings: object = {}) {
  const args = {
    urls: range(pages)
      .map((n) => `${site.url}/page/${n}`)
      .join(' '),
    render: JSON.stringify(render),
  };
  const wanted = {
    project: 'pages',
    spider: 'pages',
    args,
    settings: { ...BROWSER, ROBOTSTXT_OBEY: false, ...settings },
  };
  const job = await api.ended(await api.queue(wanted));
  expect(job).toMatchObject({ status: 'COMPLETED', failureCount: 0 });
  return api.items(job.id);
}

const paths = (count: number) => range(count).map((n) => `/data/${n}`);
const fetching = (count: number) => `Promise.all(${JSON.stringify(paths(count))}.map((path) => get(path).then(show)))`;

test("the pages' own requests keep to the budget, for two jobs together, and the pages come whole", async () => {
  const site = await startSite('127.0.0.2', { requestsPerSecond: 20, concurrency: 3 }, page(fetching(30)));
  const items = await Promise.all([crawl(site, 3, true), crawl(site, 3, true)]);
  expect(items.flat()).toEqual(range(6).map(() => ({ shown: paths(30).sort(), flags: ['rendered'] })));
  const times = site.hits.map(({ time }) => time);
  expect(times).toHaveLength(6 * 31);
  // On a busy machine a request arrives well after it was let go, so only a long stretch is sure.
  expect(times.at(-1)! - times[0]!).toBeGreaterThan(8000);
  expect(site.peak).toBeLessThanOrEqual(3);
});

test.each([true, { waitFor: '#all' }])(
  'a wait for the budget does not use up the limits of render: %j',
  async (render) => {
    const script = `${fetching(12)}.then(() => { document.body.id = 'all'; })`;
    const site = await startSite('127.0.0.3', { requestsPerSecond: 1 }, page(script));
    const items = await crawl(site, 1, render, { RENDER_TIMEOUT: 8, DOWNLOAD_TIMEOUT: 10, RETRY_ENABLED: false });
    expect(items).toEqual([{ shown: paths(12).sort(), flags: ['rendered'] }]);
    expect(site.hits.at(-1)!.time - site.hits[1]!.time).toBeGreaterThan(8000);
  },
);

test("another host's budget holds too, and its one permit serves a preflight and a redirect", async () => {
  const data = await startSite('127.0.0.4', { concurrency: 1 });
  const script = `for (const path of ['/a', '/b', '/moved']) get('${data.url}' + path).then(show);
    get('${data.url}/signed', { headers: { 'x-key': '1' } }).then(show);`;
  const items = await crawl(await startSite('127.0.0.5', undefined, page(script)), 2, true);
  expect(items.map(({ shown }) => shown)).toEqual(range(2).map(() => ['/a', '/arrived', '/b', '/signed']));
  expect(data.peak).toBe(1);
});

test('a script that the browser has cached is not fetched again, and one that it may not cache is', async () => {
  const markup = page('', '<script src="/kept.js"></script><script src="/fresh.js"></script>');
  const site = await startSite('127.0.0.6', { concurrency: 1 }, markup);
  await crawl(site, 3, true, { RENDER_CONCURRENCY: 1 });
  const scripts = site.hits.map(({ path }) => path).filter((path) => path.endsWith('.js'));
  expect(scripts.sort()).toEqual(['/fresh.js', '/fresh.js', '/fresh.js', '/kept.js']);
  expect(site.peak).toBe(1);
});

test('a page that gives up a request while it waits for the budget is flagged', async () => {
  const script = `for (const n of [1, 2]) get('/data/' + n, { signal: AbortSignal.timeout(3000) }).then(show, () => {})`;
  const site = await startSite('127.0.0.7', { requestsPerSecond: 0.1 }, page(script));
  const [item] = await crawl(site, 1, true, { RETRY_ENABLED: false });
  expect(item.flags).toContain('incomplete');
  expect(site.hits.filter(({ path }) => path.startsWith('/data')).length).toBeLessThan(2);
});
