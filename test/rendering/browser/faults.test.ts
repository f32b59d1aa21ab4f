import { readdirSync, readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Request, type Response, Spider } from '../../../index.js';
import { gate, range, run, tempFolder } from '../../crawler/support.js';
import { BROWSER, browsersIn, ownCrawl, page, processesWith, shown, siteOf } from '../support.js';

/** The browsers of this test keep their folders here, by which their processes are known. */
function browserFolder() {
  const folder = tempFolder();
  vi.stubEnv('TMPDIR', folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  return folder;
}

const once = { meta: { dontRetry: true } };

test('pages that hang, crash, open dialogs or never load fail alone, and nothing is left at the end', async () => {
  const folder = browserFolder();
  const site = await siteOf({
    '/': page(`get('/data').then(show)`),
    '/data': 'fine',
    '/spins': page('for (;;);'),
    '/spins-on-leaving': page(`onpagehide = () => { for (;;); }; show('fine')`),
    '/stalls': '<script src=/never></script><p>unreached',
    '/never': () => undefined,
    '/dialogs': page(`alert(1); show(confirm('?')); prompt('?'); onbeforeunload = (event) => event.preventDefault()`),
    '/nags': page('for (;;) alert(1)'),
    '/greedy': page('const all = []; for (;;) all.push(new Array(1e6).fill(1.5))'),
  });
  const { visit, stat, close } = await ownCrawl({ MEMUSAGE_LIMIT_MB: 1500, RENDER_CONCURRENCY: 4 });
  expect(shown(await visit(site.url))).toEqual(['fine']);
  const outcome = (path: string, timeout?: number) =>
    visit(site.url + path, { ...once, render: { timeout } }).then(shown, (error) => error.code);
  expect(await Promise.all([outcome('/spins', 3), outcome('/stalls', 3), outcome('/nags', 3), outcome('/')])).toEqual([
    ...['timeout', 'timeout', 'timeout'],
    ['fine'],
  ]);
  expect(await Promise.all([outcome('/greedy'), outcome('/dialogs'), outcome('/spins-on-leaving')])).toEqual([
    'browser',
    ['false'],
    ['fine'],
  ]);
  expect([await outcome('/'), stat('render/browser_count')]).toEqual([['fine'], 1]);
  await close();
  await expect.poll(() => processesWith(folder), { timeout: 30_000 }).toEqual([]);
  expect(readdirSync(folder)).toEqual([]);
});

test.each(['SIGKILL', 'SIGSTOP'])('after %s a browser is replaced, and its pages come all the same', async (signal) => {
  const folder = browserFolder();
  const held = gate();
  const site = await siteOf({ '/': page(`get('/data').then(show)`), '/data': () => held.opened.then(() => 'fine') });
  const { visit, stat } = await ownCrawl({ RENDER_TIMEOUT: 16 });
  const pages = Promise.all(range(2).map(() => visit(site.url, once)));
  await vi.waitUntil(() => site.paths().includes('/data'), 60_000);
  const [pid] = browsersIn(folder);
  process.kill(pid!, signal);
  held.open();
  expect((await pages).map(shown)).toEqual([['fine'], ['fine']]);
  expect([stat('render/browser_lost_count'), browsersIn(folder).includes(pid!)]).toEqual([1, false]);
});

test('a page whose browser dies under its callback is tried again, unless it has given an item', async () => {
  const folder = browserFolder();
  const site = await siteOf({ '/early': '<p>early', '/late': '<p>late' });
  class Clicker extends Spider {
    name = 'clicker';
    startUrls = [`${site.url}/early`, `${site.url}/late`];

    async *parse({ url, meta, page }: Response) {
      if (url.endsWith('/late')) yield { text: 'before' };
      if (!meta.retryTimes) process.kill(browsersIn(folder)[0]!, 'SIGKILL');
      yield { text: await page.textContent('p') };
    }
  }
  const { items, stats } = await run(Clicker, { ...BROWSER, RENDER: 'always', CONCURRENT_REQUESTS: 1 });
  expect(items.map((item) => item.text).sort()).toEqual(['before', 'early']);
  expect(stats['spider_exceptions/count']).toBe(1);
});

test('a browser is retired after its share of pages, and the next has its cookies and localStorage', async () => {
  const folder = browserFolder();
  vi.stubEnv('JOB_SECRET', 'private');
  const script = 'show(`${document.cookie} ${localStorage.n}`); localStorage.n = Number(localStorage.n ?? 0) + 1';
  const site = await siteOf({ '/': page(`${script}; document.cookie = 'n=' + localStorage.n`) });
  const { visit, stat, crawler } = await ownCrawl({
    RENDER_PAGES_PER_BROWSER: 2,
    MEMUSAGE_CHECK_INTERVAL_SECONDS: 0.2,
  });
  const seen: string[] = [];
  for (const _ of range(3)) seen.push(...shown(await visit(site.url)));
  expect([seen, stat('render/browser_count')]).toEqual([[' undefined', 'n=1 1', 'n=2 2'], 2]);
  await expect.poll(() => browsersIn(folder), { timeout: 30_000 }).toHaveLength(1);
  expect(readFileSync(`/proc/${browsersIn(folder)[0]}/environ`, 'utf8')).not.toContain('JOB_SECRET');

  const own = () => Number(/RssAnon:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))![1]) * 1024;
  await expect.poll(() => crawler.state().memoryBytes - own(), { timeout: 30_000 }).toBeGreaterThan(40 * 2 ** 20);
});

test('a stop while a page loads ends the browser at once', async () => {
  const folder = browserFolder();
  const site = await siteOf({ '/': page(`get('/never')`), '/never': () => undefined });
  const { crawler, close } = await ownCrawl({ RENDER_TIMEOUT: 170 });
  crawler.schedule(new Request(site.url, { render: true }));
  await vi.waitUntil(() => site.paths().includes('/never'), 60_000);
  await close();
  expect([browsersIn(folder), readdirSync(folder)]).toEqual([[], []]);
});
