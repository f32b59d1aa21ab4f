import { expect, test } from 'vitest';
import { retryAfterMs } from '../../crawler/downloader/retry-after.js';
import { getRetryRequest, Headers, Request } from '../../index.js';
import { begin, crawl, session } from './crawls.js';
import { httpServer } from './servers.js';

const pagesOf = (url: string, count: number) => Array.from({ length: count }, (_, index) => `${url}/${index}`);

test("a failing page is tried three times and then handed over, with Scrapy's counts", async () => {
  const server = await httpServer(({ path }) => {
    const recovered = path === '/flaky' && server.paths().indexOf(path) < server.paths().lastIndexOf(path);
    return { status: recovered ? 200 : path === '/gone' ? 404 : 500 };
  });
  const { responses, stats } = await crawl(['/flaky', '/broken', '/gone'].map((path) => server.url + path));
  expect(responses.map(({ status, meta }) => [status, meta.retryTimes]).sort()).toEqual([
    [200, 1],
    [404, undefined],
    [500, 2],
  ]);
  expect(stats).toMatchObject({
    'downloader/request_count': 6,
    'downloader/request_method_count/GET': 6,
    'downloader/response_count': 6,
    'downloader/response_status_count/500': 4,
    'retry/count': 3,
    'retry/reason_count/500 Internal Server Error': 3,
    'retry/max_reached': 1,
  });
});

test.each([
  [{}, { dontRetry: true }, 1],
  [{}, { maxRetryTimes: 4 }, 5],
  [{ RETRY_TIMES: 0 }, {}, 1],
  [{ RETRY_HTTP_CODES: [404] }, {}, 1],
  [{ RETRY_ENABLED: false }, {}, 1],
])('with %j and %j a 502 is fetched %i times', async (settings, meta, times) => {
  const server = await httpServer(() => ({ status: 502 }));
  await crawl([[server.url, { meta }]], settings);
  expect(server.hits).toHaveLength(times);
});

test('the wait before a retry doubles up to its cap, with jitter', async () => {
  const { crawler } = await session({ RETRY_BACKOFF: 100, RETRY_BACKOFF_MAX: 300, RETRY_TIMES: 9 });
  for (const [retryTimes, most] of [100, 200, 300, 300].entries()) {
    const before = Date.now();
    const request = new Request('data:,x', { meta: { retryTimes } });
    const times = Array.from({ length: 50 }, () => getRetryRequest(request, { crawler })!.meta.notBefore!);
    expect(Math.min(...times)).toBeGreaterThanOrEqual(before + most * 500);
    expect(Math.max(...times)).toBeLessThanOrEqual(Date.now() + most * 1000);
    expect(Math.max(...times) - Math.min(...times)).toBeGreaterThan(most * 100);
  }
});

test.each([
  [{ 'retry-after': '120' }, 120_000],
  [{ 'retry-after': 'Sun, 06 Nov 1994 08:50:00 GMT' }, 60_000],
  [{ 'retry-after': 'Sunday, 06-Nov-94 08:50:00 GMT' }, 60_000],
  [{ 'retry-after': 'Sun Nov  6 08:50:00 1994' }, 60_000],
  [{ 'retry-after': 'Sun, 06 Nov 1994 10:00:05 GMT', date: 'Sun, 06 Nov 1994 10:00:00 GMT' }, 5000],
  [{ 'retry-after': 'Sun, 06 Nov 1994 08:00:00 GMT' }, 0],
  [{ 'retry-after': '-1' }, undefined],
  [{ 'retry-after': 'soon' }, undefined],
])('%j asks for %s ms', (headers, expected) => {
  expect(retryAfterMs(new Headers(headers), Date.UTC(1994, 10, 6, 8, 49))).toBe(expected);
});

test.each([429, 503])('a %i pauses its whole host for as long as Retry-After asks', async (status) => {
  const server = await httpServer(() => (server.hits.length === 1 ? { status, headers: { 'retry-after': '1' } } : {}));
  const { responses } = await crawl(pagesOf(server.url, 2), { CONCURRENT_REQUESTS: 1 });
  expect(responses.map((response) => response.status)).toEqual([200, 200]);
  expect(server.hits[1]!.time - server.hits[0]!.time).toBeGreaterThan(990);
});

test('a paused host holds up no other', async () => {
  const limited = await httpServer(() => ({ status: 429, headers: { 'retry-after': '3000' } }));
  const free = await httpServer();
  const { responses, logs } = await begin([...pagesOf(limited.url, 40), ...pagesOf(free.url, 40)], {
    CONCURRENT_REQUESTS: 4,
  });
  await expect.poll(() => responses.length, { timeout: 60_000 }).toBe(40);
  expect(limited.hits.length).toBeLessThanOrEqual(4);
  expect(logs).toContainEqual(expect.stringMatching(/^WARNING .* answered 429: pausing it for 3000.0 s/));
});

test('a site with a rate limit is crawled whole, with few refusals', async () => {
  const served: number[] = [];
  const server = await httpServer(({ time }) => {
    if (served.filter((other) => other > time - 250).length >= 5) return { status: 429 };
    served.push(time);
    return {};
  });
  const { responses, stats } = await crawl(pagesOf(server.url, 30), { RETRY_BACKOFF: 0.25 });
  expect(responses.map((response) => response.status)).toEqual(Array(30).fill(200));
  expect(stats['downloader/response_status_count/429'] ?? 0).toBeLessThan(20);
});

test('a host is slowed by a refusal, and recovers with good replies', async () => {
  const server = await httpServer(({ path }) => ({ status: Number(path.slice(1, 4)) }));
  const { get, crawler } = await session({ RETRY_ENABLED: false });
  const host = crawler.hosts.get(new Request(server.url));
  for (const path of ['/503', '/503', '/503', '/200', '/503a', '/503b']) await get(server.url + path);
  expect(host.minDelay).toBe(0);
  await get(`${server.url}/503c`);
  expect(host.minDelay).toBe(0.1);
  await get(`${server.url}/429`);
  expect(host.minDelay).toBeCloseTo(0.15);
  await get(`${server.url}/200`);
  expect(host.minDelay).toBeLessThan(0.15);
});

test('a slowed host never drops below its own floor', async () => {
  const server = await httpServer(({ path }) => ({ status: Number(path.slice(1)) }));
  const { get, crawler } = await session({ RETRY_ENABLED: false });
  const host = crawler.hosts.get(new Request(server.url));
  host.minDelay = 0.066;
  await get(`${server.url}/429`);
  expect(host.minDelay).toBe(0.1);
  for (let count = 0; count < 32; count++) await get(`${server.url}/200`);
  expect(host.minDelay).toBe(0.066);
});

test('a refusal costs no retry while the host serves others, and a host that refuses all is given up', async () => {
  const unlucky = await httpServer(({ path }) => ({ status: path === '/unlucky' ? 429 : 200 }));
  const { get } = await session();
  const throttled = async () =>
    (await get(`${unlucky.url}/unlucky`, { meta: { dontRetry: true } })).meta.throttledTimes;
  expect(await throttled()).toBeUndefined();
  await get(unlucky.url);
  expect(await throttled()).toBe(1);

  const closed = await httpServer(() => ({ status: 429 }));
  await get(closed.url);
  expect(closed.hits).toHaveLength(3);
  await get(closed.url, { meta: { retryTimes: 3, throttledTimes: 2 } });
  expect(closed.hits).toHaveLength(5);
});
