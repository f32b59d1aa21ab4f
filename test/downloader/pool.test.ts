import { readdirSync, readFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { Proxies } from '../../dashboard/pages/job/proxies.js';
import type { JobDetail } from '../../dashboard/replies.js';
import type { Response } from '../../index.js';
import { begin, crawl, session } from './crawls.js';
import { httpProxy } from './proxy-servers.js';
import {
  certificate,
  deadUrl,
  type Hit,
  httpServer,
  listen,
  rawServer,
  redirectTo,
  temporaryFolder,
} from './servers.js';

/** A proxy with a login, which tells the site its name. */
async function named(name: string) {
  const server = createServer((request, response) => {
    const options = { method: request.method, headers: { ...request.headers, via: name }, agent: false };
    const onward = forward(request.url!, options, (page) =>
      page.pipe(response.writeHead(page.statusCode!, page.headers)),
    );
    request.pipe(onward.on('error', () => response.writeHead(502).end()));
  });
  return (await listen(server)).url.replace('//', '//me:s3#cret@');
}

const pool = (...names: string[]) => Promise.all(names.map(named));
const pagesOf = ({ url }: { url: string }, count: number) =>
  Array.from({ length: count }, (_, index) => `${url}/${index}`);
const vias = (hits: Hit[]) => hits.map(({ headers }) => headers.via);
const statOf = (proxy: string, what: string) => `proxies/${proxy.replace(/.*[@/]/, '')}/${what}`;

test('through a dead, a silent, a refused and a good proxy every page comes, and none directly', async () => {
  const site = await httpServer(({ headers }) =>
    headers.via === 'banned' && site.hits.length > 10 ? { status: 403 } : {},
  );
  const [dead, silent, [banned, good]] = [
    await deadUrl(),
    (await rawServer(() => undefined)).url,
    await pool('banned', 'good'),
  ];
  const settings = { PROXIES: [dead, silent, banned!, good!], PROXY_TIMEOUT: 2, PROXY_REST: 600, ROBOTSTXT_OBEY: true };
  const { responses, errors, stats, logs } = await crawl(pagesOf(site, 80), { ...settings, LOG_LEVEL: 'DEBUG' });
  expect([errors, responses.map(({ status }) => status)]).toEqual([[], Array(80).fill(200)]);
  expect(new Set(vias(site.hits))).toEqual(new Set(['banned', 'good']));
  expect([dead, silent, banned!, good!].map((proxy) => stats[statOf(proxy, 'rested')])).toEqual([1, 1, 1, undefined]);
  expect(stats[statOf(banned!, 'refused')]).toBeLessThan(20);
  expect(JSON.stringify([logs, stats, responses.map(({ meta }) => meta)])).not.toContain('cret');
});

test('for https, a wrong login and a refused tunnel go to the next proxy, and the dashboard shows each', async () => {
  const { tls, trust } = await certificate();
  const site = await listen(
    createHttpsServer(tls, (_, response) => response.end('page')),
    'https',
  );
  const [locked, closed, open] = [
    await httpProxy({ login: 'some:one' }),
    await rawServer('HTTP/1.1 502 No\r\n\r\n'),
    await httpProxy(),
  ];
  const { responses, stats } = await crawl([site.url], {
    ...trust,
    PROXIES: [locked.url, closed.url, open.url],
    RETRY_ENABLED: false,
  });
  expect([responses[0]!.text, site.sockets.length, open.asked.length]).toEqual(['page', 1, 1]);
  const card = String(await Proxies({ job: { stats } as JobDetail })).replace(/(?:<[^>]*>)+/g, ' ');
  for (const row of [`${locked.port} 0 0 1 1`, `${closed.port} 0 0 1 1`, `${open.port} 1 0 0 0`])
    expect(card).toContain(row);
});

test('a proxy that one site refuses rests for that site alone, and is tried again later', async () => {
  let isBanned = true;
  const strict = await httpServer(({ headers }) => (isBanned && headers.via === 'a' ? { status: 403 } : {}));
  const other = await httpServer();
  const { get } = await session({ PROXIES: await pool('a', 'b'), PROXY_REST: 1 });
  for (const url of [strict.url, other.url, other.url]) await get(url);
  expect([vias(strict.hits), vias(other.hits).sort()]).toEqual([
    ['a', 'b'],
    ['a', 'b'],
  ]);
  isBanned = false;
  await vi.waitUntil(async () => (await get(strict.url)) && strict.hits.at(-1)!.headers.via === 'a', {
    timeout: 20_000,
  });
});

test('forbidden pages fail alone, and rest no proxy', async () => {
  const site = await httpServer(({ path }) => (/^\/(?:1\d|robots.txt)$/.test(path) ? { status: 403 } : {}));
  const settings = { PROXIES: await pool('a', 'b'), ROBOTSTXT_OBEY: true, CONCURRENT_REQUESTS: 2 };
  const { responses, errors, stats } = await crawl(pagesOf(site, 25), settings);
  expect([responses.length, errors.map(({ code }) => code)]).toEqual([15, Array(10).fill('blocked')]);
  expect(Object.keys(stats).filter((name) => name.endsWith('/rested'))).toEqual([]);
});

test.each([0, 3])(
  'when the site refuses all after %i pages, the crawl says why it waits, and goes on',
  async (served) => {
    let isOver = false;
    const site = await httpServer(() => (site.hits.length > served && !isOver ? { status: 403 } : {}));
    const { running, responses, logs } = await begin(pagesOf(site, 8), {
      PROXIES: await pool('a', 'b'),
      PROXY_REST: 0.3,
    });
    await expect
      .poll(() => logs.join('\n'), { timeout: 20_000 })
      .toMatch(/Waiting for up to 300 s, since all proxies rest.*403/);
    isOver = true;
    await running.finished;
    expect(responses.map(({ status }) => status)).toEqual(Array(8).fill(200));
  },
);

test('when all proxies stay dead, the pages fail with that cause after PROXY_MAX_WAIT, and nothing is sent', async () => {
  const site = await httpServer();
  const PROXIES = [await deadUrl(), (await deadUrl()).replace('//', '//me:s3#cret@')];
  const { errors, logs } = await crawl(pagesOf(site, 30), { PROXIES, PROXY_MAX_WAIT: 0.3, ROBOTSTXT_OBEY: true });
  expect(errors).toMatchObject(
    Array(30).fill({ code: 'proxy', reason: expect.stringMatching(/all proxies rest.*refused/) }),
  );
  expect([site.hits, logs.filter((line) => line.includes('Waiting')).length]).toEqual([[], 1]);
  expect(errors[0]!.message + logs.join()).not.toContain('cret');
});

test("the spider's isBlocked sees the decoded page, and a refusal is not cached, followed or let set a cookie", async () => {
  const captcha = {
    body: gzipSync('<title>Captcha</title>'),
    headers: { 'content-encoding': 'gzip', 'set-cookie': 'bot=1' },
  };
  const refusals = { a: captcha, b: redirectTo('/captcha') };
  const site = await httpServer(({ headers }) => refusals[headers.via!] ?? { status: 403, body: 'page' });
  const isBlocked = (response: Response) => response.status === 302 || response.css('title::text').get() === 'Captcha';
  const cache = { HTTPCACHE_ENABLED: true, HTTPCACHE_DIR: temporaryFolder() };
  const { get, crawler } = await session({ PROXIES: await pool('a', 'b', 'c'), ...cache }, { isBlocked });
  expect([(await get(site.url)).text, (await get(site.url)).text]).toEqual(['page', 'page']);
  expect([vias(site.hits), crawler.cookies.jar().all()]).toEqual([['a', 'b', 'c'], []]);
});

test('without a pool, isBlocked has a page retried and then failed', async () => {
  const site = await httpServer();
  const { responses, errors } = await crawl([site.url], {}, { isBlocked: () => true });
  expect([responses, errors[0]!.code, site.hits.length]).toEqual([[], 'blocked', 3]);
});

test("a 429 rests no proxy, and a request's own proxy wins", async () => {
  const site = await httpServer(() => (site.hits.length === 1 ? { status: 429 } : {}));
  const { get, crawler } = await session({ PROXIES: (await pool('a')).join() });
  await get(site.url);
  await get(site.url, { meta: { proxy: await named('own') } });
  expect([vias(site.hits), crawler.stats.getValue('slowdown/count')]).toEqual([['a', 'a', 'own'], 1]);
});

test("going to another proxy keeps the host's pace", async () => {
  const site = await httpServer(({ headers }) => (headers.via === 'c' ? {} : { status: 403 }));
  const { get, crawler } = await session({
    PROXIES: await pool('a', 'b', 'c'),
    DOWNLOAD_DELAY: 0.15,
    RANDOMIZE_DOWNLOAD_DELAY: false,
  });
  const sent: number[] = [];
  crawler.signals.connect('requestReachedDownloader', () => sent.push(performance.now()));
  await get(site.url);
  expect(sent.slice(1).map((time, index) => time - sent[index]! > 100)).toEqual([true, true]);
});

test.each(['list', 'function'])(
  'a session of a %s keeps its proxy and its jar, moves when refused, and survives a resume',
  async (kind) => {
    let banned = '';
    const site = await httpServer(({ path, headers }) =>
      headers.via === banned ? { status: 403 } : { headers: { 'set-cookie': `user=${path.slice(1)}` } },
    );
    const proxies = await pool('a', 'b', 'c');
    const PROXIES =
      kind === 'list' ? proxies : (name: string, moves: number) => proxies[(name === 'ann' ? 0 : 1) + moves]!;
    const settings = { PROXIES, JOBDIR: temporaryFolder() };
    const visit = async ({ get }, name: string) => {
      await get(`${site.url}/${name}`, { meta: { session: name } });
      return `${site.hits.at(-1)!.headers.via} ${site.hits.at(-1)!.headers.cookie}`;
    };
    const first = await session(settings);
    const before: string[] = [];
    for (const name of ['ann', 'bob', 'bob', 'ann']) before.push(await visit(first, name));
    expect(before).toEqual(['a undefined', 'b undefined', 'b user=bob', 'a user=ann']);
    banned = 'b';
    const moved = await visit(first, 'bob');
    banned = '';
    first.running.stop('paused');
    await first.running.finished;
    const second = await session(settings);
    expect([await visit(second, 'bob'), await visit(second, 'ann')]).toEqual([moved, 'a user=ann']);
    expect(moved).toMatch(/^[ac] user=bob$/);
    const files = readdirSync(settings.JOBDIR, { withFileTypes: true }).filter((entry) => entry.isFile());
    expect(files.map(({ name }) => readFileSync(join(settings.JOBDIR, name), 'latin1')).join()).not.toContain('cret');
  },
);

test('a function that gives no proxy sends nothing, and a bad entry stops the crawl without showing it', async () => {
  const site = await httpServer();
  const { errors } = await crawl([site.url], { PROXIES: () => '' });
  expect([errors[0]!.reason, site.hits]).toEqual(['the function in PROXIES gave no URL', []]);
  await expect(crawl([], { PROXIES: 'http://a.test:1\nftp://me:pw@b.test' })).rejects.toThrow(
    /^Entry 2 of PROXIES is no/,
  );
});

test("a spider reads, sets and clears a jar's cookies", async () => {
  const site = await httpServer(() => (site.hits.length === 1 ? { headers: { 'set-cookie': 'id=7; HttpOnly' } } : {}));
  const { get, crawler } = await session();
  const jar = crawler.cookies.jar('ann');
  const visit = () => get(site.url, { meta: { session: 'ann' } });
  await visit();
  jar.set(site.url, { city: 'Köln' });
  expect([jar.get(site.url), crawler.cookies.jar().get(site.url)]).toEqual([{ id: '7', city: 'Köln' }, {}]);
  jar.clear('other.test');
  await visit();
  jar.clear();
  await visit();
  expect(site.hits.map(({ headers }) => headers.cookie)).toEqual([undefined, 'id=7; city=K\xc3\xb6ln', undefined]);
});

test('sessions keep proxies that differ only by their password', async () => {
  const logins: string[] = [];
  const gate = await httpServer(({ headers }) => {
    logins.push(String(headers['proxy-authorization']));
    return {};
  });
  const { get } = await session({ PROXIES: ['a', 'b', 'c'].map((exit) => gate.url.replace('//', `//me:${exit}@`)) });
  for (const name of ['ann', 'bob', 'ann', 'bob']) await get('http://site.test/', { meta: { session: name } });
  expect([new Set(logins).size, logins.slice(2)]).toEqual([2, logins.slice(0, 2)]);
});

test('a slow POST is sent once, and a proxy that answers 503 itself is passed over', async () => {
  const site = await httpServer(() => sleep(600, {}));
  const slow = await session({ PROXIES: await pool('a', 'b', 'c'), PROXY_TIMEOUT: 0.2 });
  await slow.get(site.url, { method: 'POST' });
  expect(vias(site.hits)).toEqual(['a']);
  const down = await httpServer(() => ({ status: 503 }));
  const { get } = await session({ PROXIES: [down.url, ...(await pool('good'))], RETRY_TIMES: 0 });
  expect((await get(site.url, { meta: { session: 'ann' } })).status).toBe(200);
});
