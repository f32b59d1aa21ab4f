import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { type Crawler, Request, Response } from '../../index.js';
import { answering, follower, gate, never, range, run, start } from './support.js';

const pagesOf = (host: string, count: number) => range(count).map((n) => `http://${host}.test/${n}`);

/** Settings that record when each transfer starts. */
function timed() {
  const times: number[] = [];
  const record = ({ signals }: Crawler) =>
    void signals.connect('requestReachedDownloader', () => times.push(performance.now()));
  // A pause of the process between the gate and this handler shortens the next gap, so tests count from the start.
  return { settings: { ...answering(), EXTENSIONS: [record] }, times };
}

test('requests in flight reach the limits of their host and of the crawl, and stay within them', async () => {
  const settings = {
    CONCURRENT_REQUESTS: 7,
    CONCURRENT_REQUESTS_PER_DOMAIN: 3,
    DOWNLOAD_SLOTS: { 'c.test': { concurrency: 2 } },
  };
  const inFlight = async (...hosts: string[]) => {
    const crawl = await start(follower(...hosts.flatMap((host) => pagesOf(host, 9))), {
      ...answering(never),
      ...settings,
    });
    await vi.waitUntil(() => Object.keys(crawl.state().inFlight).length === hosts.length, 30_000);
    await crawl.crawler.commit();
    return crawl.state().inFlight;
  };
  expect(await inFlight('a', 'c')).toEqual({ 'a.test': 3, 'c.test': 2 });
  expect(await inFlight('a', 'b', 'c')).toEqual({ 'a.test': 3, 'b.test': 2, 'c.test': 2 });
});

test.each([
  [false, 40],
  [true, 20],
])('with randomising %s, a DOWNLOAD_DELAY of 40 ms keeps at least %d ms between requests', async (randomize, gap) => {
  const { settings, times } = timed();
  const began = performance.now();
  await run(follower(...pagesOf('a', 6)), { ...settings, DOWNLOAD_DELAY: 0.04, RANDOMIZE_DOWNLOAD_DELAY: randomize });
  expect(times.map((time, index) => time - began >= gap * index)).toEqual(range(6).map(() => true));
});

test('a delay that is learnt after requests were handed out holds for them too, as for side downloads', async () => {
  const { settings, times } = timed();
  const learnt = sleep(20);
  const polite = ({ hosts }: Crawler) => ({
    async processRequest(request: Request) {
      await hosts.get(request).waitFor(learnt);
      hosts.get(request).minDelay = 0.03;
    },
  });
  class Side extends follower(...pagesOf('a', 3)) {
    async parse(response: Response) {
      return { status: (await this.crawler.download(response.follow('/side'))).status };
    }
  }
  const began = performance.now();
  const { items } = await run(Side, { ...settings, DOWNLOADER_MIDDLEWARES: [polite] });
  expect(items).toEqual(range(3).map(() => ({ status: 200 })));
  expect(times.map((time, index) => time - began >= 30 * index)).toEqual(range(6).map(() => true));
});

test('hosts that are paused or wait for something leave their slots to others', async () => {
  const stall = ({ hosts }: Crawler) => ({
    async processRequest(request: Request) {
      if (request.url.includes('paused')) hosts.get(request).pauseUntil(Date.now() + 3_600_000);
      if (request.url.includes('waiting')) await hosts.get(request).waitFor(never());
    },
  });
  const urls = ['paused', 'waiting', 'free'].flatMap((host) => pagesOf(host, 20));
  const crawl = await start(follower(...urls), {
    ...answering(),
    CONCURRENT_REQUESTS: 2,
    DOWNLOADER_MIDDLEWARES: [stall],
  });
  await vi.waitUntil(() => crawl.items.length === 20, 30_000);
  crawl.crawler.close('enough');
  expect(await crawl.finished).toMatchObject({ reason: 'enough', stats: { response_received_count: 20 } });
});

test('a request with notBefore waits for its time, and lets the later ones of its host pass', async () => {
  const notBefore = Date.now() + 150;
  class Later extends follower() {
    *startRequests() {
      yield new Request('http://a.test/tomorrow', { meta: { notBefore: notBefore + 86_400_000 } });
      yield new Request('http://a.test/soon', { meta: { notBefore } });
    }
    parse = (response: Response) => ({ url: response.url, early: Date.now() < notBefore });
  }
  const crawl = await start(Later, { ...answering(), CONCURRENT_REQUESTS: 1 });
  await vi.waitUntil(() => crawl.items.length === 1, 30_000);
  expect([crawl.items, crawl.state().queued]).toEqual([[{ url: 'http://a.test/soon', early: false }], 1]);
});

test('what a middleware answers itself is not delayed', async () => {
  const { DOWNLOAD_HANDLERS } = answering();
  const cache = { processRequest: DOWNLOAD_HANDLERS.http.download };
  const { items } = await run(follower(...pagesOf('a', 5)), { DOWNLOADER_MIDDLEWARES: [cache], DOWNLOAD_DELAY: 3600 });
  expect(items).toHaveLength(5);
});

test('no request is sent while the spider holds too many responses', async () => {
  const { opened, open } = gate();
  const settings = {
    ...answering(() => 'x'.repeat(100_000)),
    SCRAPER_SLOT_MAX_ACTIVE_SIZE: 300_000,
    CONCURRENT_REQUESTS: 2,
  };
  const crawl = await start(follower(...pagesOf('a', 20)), {
    ...settings,
    ITEM_PIPELINES: [{ processItem: () => opened }],
  });
  await vi.waitUntil(() => crawl.state().pages >= 3, 30_000);
  await crawl.crawler.commit();
  expect(crawl.state().pages).toBeLessThanOrEqual(4);
  open();
  expect((await crawl.finished).stats.item_scraped_count).toBe(20);
});

test('AutoThrottle follows the latency, rises at once, falls by halves, and ignores quick errors', async () => {
  const replies = [
    [0.004, 200],
    [0.1, 200],
    [0.002, 404],
    [0.02, 200],
    [9, 200],
  ];
  const delays: number[] = [];
  const download = async (request: Request) => {
    const [latency, status] = replies[delays.length]!;
    request.meta.downloadLatency = latency;
    return new Response(request.url, { status });
  };
  const watch = ({ signals, hosts }: Crawler) =>
    void signals.connect('responseReceived', ({ request }) => delays.push(Math.round(hosts.get(request).delay * 1000)));
  await run(follower(...pagesOf('a', 5)), {
    DOWNLOAD_HANDLERS: { http: { download } },
    EXTENSIONS: [watch],
    CONCURRENT_REQUESTS: 1,
    AUTOTHROTTLE_ENABLED: true,
    AUTOTHROTTLE_START_DELAY: 0.02,
    AUTOTHROTTLE_MAX_DELAY: 1,
    AUTOTHROTTLE_TARGET_CONCURRENCY: 2,
  });
  expect(delays).toEqual([11, 50, 50, 30, 1000]);
});

test.each([
  ['CLOSESPIDER_PAGECOUNT', 3, 3],
  ['CLOSESPIDER_ERRORCOUNT', 2, 4],
  ['CLOSESPIDER_PAGECOUNT_NO_ITEM', 4, 6],
  ['CLOSESPIDER_TIMEOUT', 0.1, expect.any(Number)],
  ['CLOSESPIDER_TIMEOUT_NO_ITEM', 0.1, expect.any(Number)],
])('%s of %d ends an endless crawl', async (name, limit, pages) => {
  class Tiring extends follower('http://a.test/1') {
    *parse(response: Response) {
      const page = Number(response.url.split('/').pop());
      yield response.follow(`/${page + 1}`);
      if (page > 2) throw new Error('nothing here');
      yield { page };
    }
  }
  const { reason, resumable, stats } = await run(Tiring, { ...answering(), [name]: limit });
  expect([reason, resumable, stats.response_received_count ?? 0]).toEqual([name.toLowerCase(), false, pages]);
});
