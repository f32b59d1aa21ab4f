import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test, vi } from 'vitest';
import { cachedLookup } from '../../crawler/downloader/http/dns-cache.js';
import { toFault } from '../../crawler/downloader/http/faults.js';
import { scaledMaxSize } from '../../crawler/downloader/limits.js';
import { Response } from '../../index.js';
import { begin, crawl, fetchOne, session } from './crawls.js';
import { deadUrl, httpServer, rawServer, reply, temporaryFolder } from './servers.js';

const MIB = 1024 * 1024;

test('a request goes out with its method, body and headers as spelled, and without its fragment', async () => {
  const server = await rawServer(reply('ok'));
  const headers = { 'x-lower': 'a', 'X-Text': '中', 'Accept-Language': null, 'Content-Length': 99, Expect: 'x' };
  const response = await fetchOne(`${server.url}/é?#part`, {}, { method: 'put', body: 'data', headers });
  expect(server.heads[0]!.split('\r\n')).toEqual([
    'PUT /%C3%A9? HTTP/1.1',
    `Host: 127.0.0.1:${server.port}`,
    'Connection: keep-alive',
    'Content-Length: 4',
    'x-lower: a',
    'X-Text: \xe4\xb8\xad',
    'Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8',
    'User-Agent: Dragline',
    'Accept-Encoding: gzip, deflate, br, zstd',
    '',
    'data',
  ]);
  expect([response.protocol, response.ipAddress]).toEqual(['HTTP/1.1', '127.0.0.1']);
  expect(response.meta.downloadLatency).toBeGreaterThan(0);
});

test.each([
  [{ headers: { 'X-A': 'a\r\nX-Injected: 1' } }, 'X-A header holds a line break'],
  [{ headers: { Host: 'a\nb' } }, 'Host header holds a line break'],
  [{ headers: { 'X A': 'a' } }, '"X A" is not a valid header name'],
  [{ method: 'GET / HTTP/1.1' }, 'is not a method'],
  [{ cookies: { a: 'b; admin=1' } }, 'cookie "a" holds a semicolon'],
  [{ meta: { downloadHandler: 'none' } }, 'no download handler for "none"'],
])('the request %j is refused and never sent', async (options, cause) => {
  const server = await rawServer(reply('ok'));
  await expect(fetchOne(server.url, {}, options)).rejects.toThrow(cause);
  expect(server.heads).toEqual([]);
});

test('a path is spelled as a browser spells it, and the URL that is stored stays as it was', async () => {
  const server = await rawServer(reply('ok'));
  const { request } = await fetchOne(`${server.url}/red|blue?a|b^c`, {}, { headers: { 'x-content-length': '5' } });
  await fetchOne(`${server.url}/a^b`);
  expect([server.paths(), request.url]).toEqual([['/red%7Cblue?a|b^c', '/a%5Eb'], `${server.url}/red|blue?a|b^c`]);
  expect(server.heads[0]).toContain('\r\nx-content-length: 5\r\n');
});

test('one connection carries one request after another, and closes with the crawl', async () => {
  const server = await httpServer(({ path }) => ({ body: path }));
  const urls = Array.from({ length: 20 }, (_, index) => `${server.url}/${index}`);
  const { responses } = await crawl(urls, { CONCURRENT_REQUESTS: 1 });
  expect(responses.map((response) => server.url + response.text)).toEqual(urls);
  expect(server.sockets).toHaveLength(1);
  await vi.waitUntil(() => server.sockets[0]!.destroyed, { timeout: 20_000 });
});

test('a kept connection that the server drops is replaced for a GET, and a POST is not sent twice', async () => {
  const used = new Set();
  const server = await rawServer((_, socket) => {
    if (used.has(socket)) return '';
    used.add(socket);
    socket.write(reply('ok'));
  });
  const { get } = await session({ RETRY_ENABLED: false });
  for (const path of ['/a', '/b']) expect((await get(server.url + path)).text).toBe('ok');
  await expect(get(`${server.url}/c`, { method: 'POST' })).rejects.toMatchObject({ code: 'connection' });
  expect(server.paths()).toEqual(['/a', '/b', '/b', '/c']);
});

test('idle connections to many hosts are bounded', async () => {
  const servers = await Promise.all(
    Array.from({ length: 80 }, () => rawServer((_, socket) => void socket.write(reply('')))),
  );
  const { get } = await session({ CONCURRENT_REQUESTS: 1 });
  for (const server of servers) await get(server.url);
  const open = () => servers.filter((server) => !server.sockets[0]!.destroyed).length;
  await vi.waitFor(() => expect(open()).toBe(66), { timeout: 20_000 });
});

test('DOWNLOAD_TIMEOUT ends a silent server and a trickling body alike', async () => {
  const server = await rawServer((path, socket) => {
    if (path !== '/trickle') return;
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    const timer = setInterval(() => socket.write('.'), 10);
    socket.on('close', () => clearInterval(timer));
  });
  const { errors } = await crawl([`${server.url}/silent`, `${server.url}/trickle`], {
    DOWNLOAD_TIMEOUT: 0.2,
    RETRY_ENABLED: false,
  });
  expect(errors.map(({ code, reason }) => [code, reason.includes('longer than 0.2 s')])).toEqual(
    Array(2).fill(['timeout', true]),
  );
});

test('a stop aborts the requests in flight, also of a handler that ignores its signal', async () => {
  const server = await rawServer(() => undefined);
  const signals: AbortSignal[] = [];
  const stuck = { download: (_, signal) => new Promise<never>(() => signals.push(signal)) };
  const { running, errors } = await begin([server.url, 'stuck:a'], { DOWNLOAD_HANDLERS: { stuck } });
  await vi.waitUntil(() => server.heads.length === 1 && signals.length === 1, { timeout: 20_000 });
  const closed = once(server.sockets[0]!, 'close');
  running.stop('stopped');
  const { stats } = await running.finished;
  await closed;
  expect([signals[0]!.aborted, errors, stats['retry/count']]).toEqual([true, [], undefined]);
});

test('a refused connection is retried and then named, without the password in its URL', async () => {
  const { errors, stats, logs } = await crawl([(await deadUrl()).replace('//', '//me:hunter2@')]);
  expect(errors).toMatchObject([{ code: 'refused' }]);
  expect(stats).toMatchObject({ 'downloader/exception_count': 3, 'retry/reason_count/DownloadError.refused': 2 });
  expect(errors[0]!.message + logs.join()).not.toContain('hunter2');
});

test('a body over the limit is refused, by its stated length or as it grows, and is not retried', async () => {
  const server = await rawServer((path, socket) => {
    if (path === '/fits') return reply('a'.repeat(1000));
    socket.write(
      `HTTP/1.1 200 OK\r\n${path === '/stated' ? 'Content-Length: 1001\r\n\r\n' : `\r\n${'a'.repeat(1001)}`}`,
    );
  });
  const urls = ['/fits', '/stated', '/growing'].map((path) => server.url + path);
  const { responses, errors, logs } = await crawl(urls, { DOWNLOAD_MAXSIZE: 1000, DOWNLOAD_WARNSIZE: 999 });
  expect(responses.map((response) => response.body.length)).toEqual([1000]);
  expect(errors).toMatchObject(
    Array(2).fill({ code: 'too-large', message: expect.stringContaining('DOWNLOAD_MAXSIZE') }),
  );
  expect(server.heads).toHaveLength(3);
  expect(logs.filter((line) => line.includes('above DOWNLOAD_WARNSIZE'))).toHaveLength(1);
});

test('the size limit scales with the memory limit', () => {
  expect([32, 108, 217, 1305, 6963].map((limit) => scaledMaxSize(limit * MIB) / MIB)).toEqual([8, 22, 76, 620, 1024]);
});

test('large bodies that outgrow the shared allowance take turns, and all arrive intact', async () => {
  const body = Buffer.alloc(6 * MIB + 17, 'abcdefg');
  const server = await httpServer(({ path }) => ({
    body,
    headers: path < '/2' ? { 'content-length': `${body.length}` } : {},
  }));
  const settings = { MEMUSAGE_LIMIT_MB: 80, MEMUSAGE_ENABLED: false };
  const { responses } = await crawl(
    [0, 1, 2, 3].map((index) => `${server.url}/${index}`),
    settings,
  );
  expect(responses.map((response) => response.body.equals(body))).toEqual([true, true, true, true]);
});

test('a signal handler can stop a download at its headers or in its body', async () => {
  const server = await rawServer(
    (_, socket) => void socket.write('HTTP/1.1 200 OK\r\nContent-Length: 900\r\n\r\nstart'),
  );
  const { get, crawler } = await session();
  crawler.signals.connect(
    'headersReceived',
    ({ request, bodyLength, stop }) => request.url.endsWith(`/${bodyLength}`) && stop(),
  );
  crawler.signals.connect('bytesReceived', ({ stop }) => stop());
  expect(await get(`${server.url}/900`)).toMatchObject({ text: '', flags: ['download_stopped'] });
  expect(await get(`${server.url}/other`)).toMatchObject({ text: 'start', flags: ['download_stopped'] });
});

test('the DNS cache shares a query, keeps its answer for its time, and keeps no failure', async () => {
  let now = 0;
  const resolve = vi.fn(async (name) => {
    if (name === 'gone')
      throw Object.assign(new Error(), { code: 'ENOTFOUND', syscall: 'getaddrinfo', hostname: name });
    return [{ address: '127.0.0.1', family: 4 }];
  });
  const lookup = cachedLookup({ size: 2, ttlMs: 1000, resolve, now: () => now });
  const ask = (name) =>
    new Promise((done) => lookup(name, {}, (error, address) => done(error ? toFault(error).message : address)));
  expect(await Promise.all([ask('a'), ask('a')])).toEqual(['127.0.0.1', '127.0.0.1']);
  now = 999;
  await ask('a');
  now = 1000;
  await ask('a');
  expect(await ask('gone')).toBe('the name gone does not resolve (ENOTFOUND)');
  for (const name of ['gone', 'b', 'c', 'a']) await ask(name);
  expect(resolve.mock.calls.flat()).toEqual(['a', 'a', 'gone', 'gone', 'b', 'c', 'a']);
});

test('file: URLs are read with a type from their name, and anything but a file is an error', async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'a é.html'), '<p>hi');
  const url = (name) => pathToFileURL(join(folder, name)).href;
  const response = await fetchOne(url('a é.html'));
  expect([response.text, response.headers.get('content-type')]).toEqual(['<p>hi', 'text/html']);
  await expect(fetchOne(url('missing'))).rejects.toMatchObject({ code: 'file' });
  await expect(fetchOne(url('.'))).rejects.toThrow('not a regular file');
  await expect(fetchOne(url('a é.html'), { DOWNLOAD_MAXSIZE: 4 })).rejects.toMatchObject({ code: 'too-large' });
});

test.each([
  ['data:,a%20b?c#d', 'text/plain', 'a b?c'],
  ['data:text/html;base64,PHA+ aGk', 'text/html', '<p>hi'],
  ['data:;charset=iso-8859-7,%e1', 'text/plain;charset=iso-8859-7', 'α'],
])('%s is read', async (url, type, text) => {
  const response = await fetchOne(url);
  expect([response.headers.get('content-type'), response.text]).toEqual([type, text]);
});

test.each(['data:text/plain', 'data:;base64,!!'])('%s is an error', async (url) => {
  await expect(fetchOne(url)).rejects.toMatchObject({ code: 'bad-request' });
});

test("a user's handler serves a scheme or a request, is opened once, and is held to the time limit", async () => {
  const events: string[] = [];
  class Echo {
    openSpider = () => events.push('open');
    closeSpider = () => events.push('close');
    download = (request) =>
      request.url.endsWith('slow')
        ? new Promise<never>(() => {})
        : Promise.resolve(new Response(request.url, { body: 'echo' }));
  }
  const server = await httpServer();
  const { responses, errors } = await crawl(
    [
      'echo:a',
      [server.url, { meta: { downloadHandler: 'named' } }],
      ['echo:slow', { meta: { downloadTimeout: 0.01 } }],
      'data:,x',
    ],
    { DOWNLOAD_HANDLERS: { echo: Echo, named: Echo, data: null }, RETRY_ENABLED: false },
  );
  expect(responses.map((response) => response.text)).toEqual(['echo', 'echo']);
  expect(errors.map((error) => error.code).sort()).toEqual(['bad-request', 'timeout']);
  expect([events, server.hits]).toEqual([['open', 'close'], []]);
});
