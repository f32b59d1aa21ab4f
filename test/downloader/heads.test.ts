import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { crawl, fetchOne, session } from './crawls.js';
import { rawServer, reply } from './servers.js';

const CHUNKED = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n';

const READABLE = {
  'a header line with no colon': 'HTTP/1.1 200 OK\r\nno colon here\r\nX-A: 1\r\nContent-Length: 5\r\n\r\nhello',
  'lines that end in a bare LF': 'HTTP/1.1 200 OK\nX-A: 1\nContent-Length: 5\n\nhello',
  'mixed line ends': 'HTTP/1.1 200 OK\nX-A: 1\r\nContent-Length: 5\n\r\nhello',
  'doubled carriage returns': 'HTTP/1.1 200 OK\r\r\nX-A: 1\r\r\nContent-Length: 5\r\r\n\r\nhello',
  'a space before the colon': 'HTTP/1.1 200 OK\r\nX-A : 1\r\nContent-Length : 5\r\n\r\nhello',
  'a value on a folded line': 'HTTP/1.1 200 OK\r\nX-A:\r\n\t1\r\nContent-Length: 5\r\n\r\nhello',
  'names that are no tokens': 'HTTP/1.1 200 OK\r\nBad Name: x\r\n: x\r\n\xe9: x\r\nX-A: 1\r\n\r\nhello',
  'control bytes in a value': 'HTTP/1.1 200 OK\r\nX-B: a\x01\x7fb\r\nX-A: 1\r\n\r\nhello',
  'a second status line': 'HTTP/1.1 200 OK\r\nHTTP/1.1 200 OK\r\nX-A: 1\r\n\r\nhello',
  'no reason phrase': 'HTTP/1.1 200\r\nX-A: 1\r\n\r\nhello',
  'a status line in lower case, with wide spaces': 'http/1.1   200   fine\r\nX-A: 1\r\n\r\nhello',
  'a version that does not exist': 'HTTP/2 200\r\nX-A: 1\r\n\r\nhello',
  'blank lines before the status line': '\r\n\r\nHTTP/1.1 200 OK\r\nX-A: 1\r\n\r\nhello',
  'a byte-order mark before the status line': '\xef\xbb\xbfHTTP/1.1 200 OK\r\nX-A: 1\r\n\r\nhello',
  'interim replies':
    'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Hints\r\nX-A: 0\r\n\r\nHTTP/1.1 200 OK\r\nX-A: 1\r\n\r\nhello',
  'the same length twice': 'HTTP/1.1 200 OK\r\nX-A: 1\r\nContent-Length: 5\r\nContent-Length: 5, 5\r\n\r\nhello',
  'a length that is no number': 'HTTP/1.1 200 OK\r\nX-A: 1\r\nContent-Length: -1\r\n\r\nhello',
  'more bytes than its length': 'HTTP/1.1 200 OK\r\nX-A: 1\r\nContent-Length: 5\r\n\r\nhello, and more',
  'an offer to upgrade': 'HTTP/1.1 200 OK\r\nX-A: 1\r\nUpgrade: h2\r\nConnection: Upgrade\r\n\r\nhello',
  'a length beside chunks':
    'HTTP/1.1 200 OK\r\nX-A: 1\r\nContent-Length: 2\r\nTransfer-Encoding: Chunked\r\n\r\n5\r\nhello\r\n0\r\n\r\n',
  'chunks with bare LFs, padding, extensions and a trailer':
    'HTTP/1.1 200 OK\nX-A: 1\nTransfer-Encoding: chunked\n\n0002  \nhe\n3;x=y\r\nllo\n0\nno colon\n\n',
  'no blank line after the last chunk':
    'HTTP/1.1 200 OK\r\nX-A: 1\r\nTransfer-Encoding: chunked\r\n\r\n5\r\nhello\r\n0\r\n',
};

describe.each(Object.entries(READABLE))('a reply with %s', (_, raw) => {
  test('is read as in a browser, whole or byte by byte, and the request is sent once', async () => {
    const server = await rawServer((path, socket) => {
      if (path === '/whole') return raw;
      void (async () => {
        for (const character of raw) await nextTurn(socket.write(character, 'latin1'));
        socket.end();
      })();
    });
    for (const path of ['/whole', '/trickled']) {
      const response = await fetchOne(server.url + path, {}, { method: 'POST' });
      expect([response.status, response.headers.getList('x-a'), response.text]).toEqual([200, ['1'], 'hello']);
      expect(response.flags).toEqual([]);
    }
    expect(server.paths()).toEqual(['/whole', '/trickled']);
  });
});

test('header values keep their bytes, also one that ends in 0xA0', async () => {
  const server = await rawServer(reply('', ['X-Name:  voil\xc3\xa0 ', 'X-Long: a', '  b']));
  const { headers } = await fetchOne(server.url);
  expect(Buffer.from(headers.get('x-name')!, 'latin1').toString()).toBe('voilà');
  expect(headers.get('x-long')).toBe('a b');
});

test.each([
  ['HEAD', 200],
  ['GET', 204],
  ['GET', 304],
])('%s answered with %i has no body, whatever length it states', async (method, status) => {
  const server = await rawServer(
    (_, socket) => void socket.write(`HTTP/1.1 ${status} X\r\nContent-Length: 900\r\n\r\n`),
  );
  const response = await fetchOne(server.url, { DOWNLOAD_MAXSIZE: 100 }, { method });
  expect([response.status, response.body.length, response.flags]).toEqual([status, 0, []]);
});

test('a status beyond the standard ones is passed on', async () => {
  const server = await rawServer(reply('no', [], '999 Request denied'));
  expect((await fetchOne(server.url)).status).toBe(999);
});

test('a redirect whose head lacks its blank line is followed', async () => {
  const server = await rawServer((path) => (path === '/' ? 'HTTP/1.0 302 Found\r\nLocation: /b\r\n' : reply('b')));
  expect((await fetchOne(server.url)).text).toBe('b');
});

test.each([
  ['SSH-2.0-OpenSSH_9\r\n', 'bad-response', 'not HTTP; it begins with "SSH-2.0'],
  ['HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 5\r\n\r\nhello', 'bad-response', 'two lengths, 2 and 5'],
  ['HTTP/1.1 101 Switching\r\nUpgrade: x\r\n\r\n', 'bad-response', 'another protocol'],
  ['HTTP/1.1 200 OK\r\nContent-Ty', 'connection', "middle of the response's headers"],
  ['', 'connection', 'closed the connection'],
])('the reply %j is an error that names the URL and the cause', async (raw, code, cause) => {
  const server = await rawServer(raw);
  const { errors, stats } = await crawl([`${server.url}/page`], { RETRY_ENABLED: false });
  expect(errors).toMatchObject([{ code, message: expect.stringContaining(cause) }]);
  expect(errors[0]!.message).toContain(`${server.url}/page`);
  expect(stats[`downloader/exception_type_count/DownloadError.${code}`]).toBe(1);
});

test('200 kB of headers are read, and endless ones or endless interim replies are refused', async () => {
  const server = await rawServer((path, socket) => {
    if (path === '/large') return reply('ok', [`X-Big: ${'a'.repeat(200_000)}`]);
    socket.write(
      path === '/endless' ? `HTTP/1.1 200 OK\r\n${'X: y\r\n'.repeat(60_000)}` : 'HTTP/1.1 100 \r\n\r\n'.repeat(20_000),
    );
  });
  expect((await fetchOne(`${server.url}/large`)).headers.get('x-big')).toHaveLength(200_000);
  await expect(fetchOne(`${server.url}/endless`)).rejects.toThrow('DOWNLOAD_MAX_HEADER_SIZE');
  await expect(fetchOne(`${server.url}/interim`)).rejects.toThrow('DOWNLOAD_MAX_HEADER_SIZE');
});

describe.each([
  ['fewer bytes than Content-Length', 'HTTP/1.1 200 OK\r\nContent-Length: 50\r\n\r\nhello'],
  ['too few bytes and Connection: close', 'HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 50\r\n\r\nhello'],
  ['no last chunk', `${CHUNKED}5\r\nhello\r\n`],
  ['no last chunk and Connection: close', `${CHUNKED.replace('OK', 'OK\r\nConnection: close')}5\r\nhello\r\n`],
  ['a chunk cut short', `${CHUNKED}ff\r\nhello`],
  ['a chunk size that is none', `${CHUNKED}5\r\nhello\r\nzz\r\nmore\r\n0\r\n\r\n`],
  ['a chunk longer than its size', `${CHUNKED}5\r\nhello there\r\n0\r\n\r\n`],
])('a body with %s', (_, raw) => {
  test('is retried, and then an error', async () => {
    const server = await rawServer(raw);
    const { errors, responses } = await crawl([server.url]);
    expect(responses).toEqual([]);
    expect(errors).toMatchObject([{ code: 'dataloss', message: expect.stringContaining('after 5 ') }]);
    expect(server.heads).toHaveLength(3);
  });

  test('is the flagged part with DOWNLOAD_FAIL_ON_DATALOSS off', async () => {
    const response = await fetchOne((await rawServer(raw)).url, { DOWNLOAD_FAIL_ON_DATALOSS: false });
    expect([response.text, response.flags]).toEqual(['hello', ['dataloss']]);
  });
});

test('a body that has no length and ends in a reset is not taken for whole', async () => {
  const server = await rawServer((_, socket) => void socket.write('HTTP/1.1 200 OK\r\n\r\nhalf'));
  const { get, crawler } = await session({ RETRY_ENABLED: false });
  crawler.signals.connect('bytesReceived', () => server.sockets[0]!.resetAndDestroy());
  await expect(get(server.url)).rejects.toMatchObject({ code: 'dataloss' });
});

test('a second reply that nobody asked for never answers the next request', async () => {
  const server = await rawServer((path, socket) => void socket.write(Buffer.concat([reply(path), reply('/stray')])));
  const { get } = await session({ RETRY_ENABLED: false });
  for (const path of ['/a', '/b', '/c']) expect((await get(server.url + path)).text).toBe(path);
});
