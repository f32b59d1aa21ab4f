import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { crawl, session } from './crawls.js';
import { httpServer, redirectTo, temporaryFolder } from './servers.js';

const cached = (more = {}) => ({ HTTPCACHE_ENABLED: true, HTTPCACHE_DIR: temporaryFolder(), ...more });
const dateIn = (seconds: number) => new Date(Date.now() + seconds * 1000).toUTCString();

function rewriteEntries(folder: string, change: (text: string) => string) {
  const files = readdirSync(folder, { recursive: true }).map((name) => join(folder, String(name)));
  for (const file of files.filter((path) => statSync(path).isFile()))
    writeFileSync(file, change(readFileSync(file, 'latin1')), 'latin1');
}

test.each([false, true])(
  'a second crawl is replayed from the cache, with no delay (gzip: %s)',
  async (HTTPCACHE_GZIP) => {
    const page = { body: gzipSync('page\n'), headers: { 'content-encoding': 'gzip', 'cache-control': 'no-store' } };
    const server = await httpServer(({ path }) => (path === '/' ? redirectTo('/page') : page));
    const settings = cached({ HTTPCACHE_GZIP });
    expect((await crawl([server.url], settings)).stats).toMatchObject({
      'httpcache/miss': 2,
      'httpcache/firsthand': 2,
      'httpcache/store': 2,
    });
    const { responses, stats } = await crawl([server.url], { ...settings, DOWNLOAD_DELAY: 1000 });
    expect(responses).toMatchObject([{ text: 'page\n', flags: ['cached'] }]);
    expect([stats['httpcache/hit'], server.hits.length]).toEqual([2, 2]);
  },
);

test('ignored codes, dontCache, other bodies and expired entries go to the server', async () => {
  const server = await httpServer(({ path }) => ({ status: path === '/gone' ? 404 : 200 }));
  const settings = cached({ HTTPCACHE_IGNORE_HTTP_CODES: [404], HTTPCACHE_EXPIRATION_SECS: 3600 });
  const { get } = await session(settings);
  for (const _ of [1, 2]) {
    await get(`${server.url}/gone`);
    await get(`${server.url}/dont`, { meta: { dontCache: true } });
    for (const body of ['a', 'b']) await get(`${server.url}/post`, { method: 'POST', body });
  }
  expect(server.paths()).toEqual(['/gone', '/dont', '/post', '/post', '/gone', '/dont']);
  rewriteEntries(settings.HTTPCACHE_DIR, (text) => text.replace(/"time":\d+/, `"time":${Date.now() - 3_601_000}`));
  expect((await get(`${server.url}/post`, { method: 'POST', body: 'a' })).flags).toEqual([]);
});

test('offline, what is not in the cache is dropped and nothing is fetched', async () => {
  const server = await httpServer();
  const settings = cached();
  await crawl([`${server.url}/a`], settings);
  const { responses, errors } = await crawl([`${server.url}/a`, `${server.url}/b`], {
    ...settings,
    HTTPCACHE_IGNORE_MISSING: true,
    ROBOTSTXT_OBEY: true,
  });
  expect([responses.length, errors.map((error) => error.name), server.paths()]).toEqual([1, ['IgnoreRequest'], ['/a']]);
});

test('a passing fault is not replayed to the retry', async () => {
  const server = await httpServer(() => ({ status: server.hits.length === 1 ? 500 : 200 }));
  const { get } = await session(cached());
  expect([(await get(server.url)).status, (await get(server.url)).status, server.hits.length]).toEqual([200, 200, 2]);
});

test.each([
  ['cut short', (text: string) => text.slice(0, -1)],
  ['empty', () => ''],
  ['of a later format', (text: string) => text.replace('"version":1', '"version":2')],
])('an entry that is %s is fetched again', async (_, damage) => {
  const server = await httpServer(() => ({ body: 'page' }));
  const settings = cached();
  await crawl([server.url], settings);
  rewriteEntries(settings.HTTPCACHE_DIR, damage);
  const { responses, stats } = await crawl([server.url], settings);
  expect([responses[0]!.text, stats['httpcache/retrieve_error'], server.hits.length]).toEqual(['page', 1, 2]);
});

test('a cache that cannot be written costs no page', async () => {
  const file = join(temporaryFolder(), 'file');
  writeFileSync(file, '');
  const { responses, stats } = await crawl([(await httpServer()).url], cached({ HTTPCACHE_DIR: file }));
  expect([responses.length, stats['httpcache/store_error'], stats['httpcache/store']]).toEqual([1, 1, undefined]);
});

test.each([
  [{ 'cache-control': 'max-age=600' }, {}, true],
  [{ 'cache-control': 'max-age=600', age: '600' }, {}, false],
  [{ 'cache-control': 'max-age=600', expires: '0' }, {}, true],
  [{ 'cache-control': 'max-age=600, no-store' }, {}, false],
  [{ 'cache-control': 'max-age=600, No-Cache' }, {}, false],
  [{ expires: dateIn(3600) }, {}, true],
  [{ expires: '0', 'last-modified': dateIn(-86_400) }, {}, false],
  [{ 'last-modified': dateIn(-86_400) }, {}, true],
  [{}, {}, false],
  [{ 'cache-control': 'max-age=600' }, { 'Cache-Control': 'no-cache' }, false],
  [{ 'cache-control': 'max-age=600' }, { 'Cache-Control': 'max-age=0' }, false],
  [{ 'cache-control': 'max-age=0' }, { 'Cache-Control': 'max-stale' }, true],
  [{ 'cache-control': 'max-age=0, must-revalidate' }, { 'Cache-Control': 'max-stale' }, false],
  [{ 'cache-control': 'max-age=600', vary: 'Accept-Language' }, {}, true],
  [{ 'cache-control': 'max-age=600', vary: 'Accept-Language' }, { 'Accept-Language': 'de' }, false],
  [{ 'cache-control': 'max-age=600', vary: '*' }, {}, false],
])('by the RFC, case %# is served from the cache only while it is fresh', async (headers, asked, isHit) => {
  const server = await httpServer(() => ({ headers }));
  const { get } = await session(cached({ HTTPCACHE_POLICY: 'rfc' }));
  await get(server.url);
  await get(server.url, { headers: asked });
  expect(server.hits).toHaveLength(isHit ? 1 : 2);
});

test('by the RFC, a stale entry is validated, replaced when it has changed, and stands in for a failing server', async () => {
  const replies = [
    { headers: { etag: '"1"', 'x-round': '1' }, body: 'one' },
    { status: 304, headers: { 'x-round': '2' } },
    { headers: { etag: '"2"' }, body: 'two' },
    { status: 500 },
  ];
  const server = await httpServer((_, response) => replies.shift() ?? void response.destroy());
  const { get, crawler } = await session(cached({ HTTPCACHE_POLICY: 'rfc' }));
  const seen = [];
  for (const _ of [1, 2, 3, 4, 5]) seen.push(await get(server.url));
  expect(seen.map(({ status, text }) => `${status} ${text}`)).toEqual([
    '200 one',
    '200 one',
    '200 two',
    '200 two',
    '200 two',
  ]);
  expect(seen[1]!.headers.get('x-round')).toBe('2');
  expect(server.hits.slice(0, 4).map((hit) => hit.headers['if-none-match'])).toEqual([undefined, '"1"', '"1"', '"2"']);
  expect(crawler.stats.getStats()).toMatchObject({
    'httpcache/revalidate': 1,
    'httpcache/invalidate': 1,
    'httpcache/errorrecovery': 2,
  });
});

test('by the RFC, directives can be overlooked', async () => {
  const server = await httpServer(() => ({ headers: { 'cache-control': 'no-store, max-age=600' } }));
  const { get } = await session(
    cached({ HTTPCACHE_POLICY: 'rfc', HTTPCACHE_IGNORE_RESPONSE_CACHE_CONTROLS: ['no-store'] }),
  );
  await get(server.url);
  expect((await get(server.url)).flags).toEqual(['cached']);
});
