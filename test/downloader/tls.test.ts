import { constants, createSecureServer, type ServerHttp2Stream } from 'node:http2';
import { createServer } from 'node:https';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { crawl, fetchOne, session } from './crawls.js';
import { certificate, httpServer, listen } from './servers.js';

/** Answers HTTP/2 with `onStream`, and HTTP/1.1 with the word `old`. */
async function http2Server(onStream: (stream: ServerHttp2Stream, headers) => void, options = {}) {
  const { tls, trust } = await certificate();
  const server = createSecureServer({ ...tls, allowHTTP1: true, ...options });
  const sessions = new Set();
  server.on('request', (request, response) => request.httpVersionMajor === 1 && response.end('old'));
  server.removeAllListeners('stream').on('stream', (stream, headers) => {
    sessions.add(stream.session);
    stream.on('error', () => {});
    onStream(stream, headers);
  });
  return { ...(await listen(server, 'https')), sessions, trust: { ...trust, RETRY_ENABLED: false } };
}

function answer(stream: ServerHttp2Stream, body: string | Buffer, headers = {}) {
  stream.respond({ ':status': 200, ...headers });
  stream.end(body);
}

test('a certificate must be trusted and name the host, unless verifying is off', async () => {
  const { tls, trust } = await certificate();
  const server = await listen(
    createServer(tls, (_, response) => response.end('secret')),
    'https',
  );
  const { errors, stats } = await crawl([server.url]);
  expect(errors).toMatchObject([{ code: 'tls', message: expect.stringContaining('DOWNLOAD_VERIFY_CERTIFICATES') }]);
  expect(stats['retry/count']).toBeUndefined();
  expect(await fetchOne(server.url, trust)).toMatchObject({ text: 'secret', protocol: 'HTTP/1.1' });
  const { get } = await session(trust);
  for (const _ of [1, 2]) await expect(get(`https://localhost:${server.port}`)).rejects.toThrow('does not match');
  expect((await fetchOne(server.url, { DOWNLOAD_VERIFY_CERTIFICATES: false })).text).toBe('secret');
});

test('a server of TLS 1.0 is reached only with verifying off', async () => {
  const { tls, trust } = await certificate();
  const old = { ...tls, minVersion: 'TLSv1', maxVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0' } as const;
  const server = await listen(
    createServer(old, (_, response) => response.end('old')),
    'https',
  );
  await expect(fetchOne(server.url, trust)).rejects.toMatchObject({ code: 'tls' });
  expect((await fetchOne(server.url, { DOWNLOAD_VERIFY_CERTIFICATES: false })).text).toBe('old');
});

test('https to a plain server, and a file of authorities that is missing, say so', async () => {
  const server = await httpServer();
  await expect(fetchOne(server.url.replace('http', 'https'))).rejects.toMatchObject({ code: 'tls' });
  await expect(crawl([], { DOWNLOAD_CA_FILE: 'no-such.pem' })).rejects.toThrow('DOWNLOAD_CA_FILE names no-such.pem');
});

test('HTTP/2 carries many requests on one session, within the streams that the server allows', async () => {
  const server = await http2Server((stream, headers) =>
    answer(stream, gzipSync(headers[':path']), { 'content-encoding': 'gzip' }),
  );
  const urls = Array.from({ length: 40 }, (_, index) => `${server.url}/${index}`);
  const { responses } = await crawl(urls, server.trust);
  expect(responses.map((response) => [response.protocol, server.url + response.text])).toEqual(
    responses.map(({ url }) => ['h2', url]),
  );
  expect([responses.length, server.sessions.size]).toEqual([40, 1]);
  expect((await fetchOne(server.url, { ...server.trust, DOWNLOAD_HTTP2: false })).text).toBe('old');

  const narrow = await http2Server((stream) => answer(stream, 'ok'), { settings: { maxConcurrentStreams: 1 } });
  expect(
    (
      await crawl(
        urls.map((url) => url.replace(server.url, narrow.url)),
        narrow.trust,
      )
    ).responses,
  ).toHaveLength(40);
});

test('HTTP/2 sends bodies and cookies, and keeps the bytes of headers', async () => {
  const server = await http2Server(async (stream, headers) => {
    if (headers[':path'] === '/') {
      stream.respond({ ':status': 307, location: '/caf\xc3\xa9', 'set-cookie': ['a=1', 'b=2'] }, { endStream: true });
      return;
    }
    let body = '';
    stream.on('data', (chunk) => (body += chunk));
    stream.on('end', () => answer(stream, `${headers[':path']} ${headers.cookie} ${body}`));
  });
  const options = { method: 'POST', body: 'data', headers: { Connection: 'keep-alive' } };
  expect((await fetchOne(server.url, server.trust, options)).text).toBe('/caf%C3%A9 a=1; b=2 data');
});

test('a session that the server winds down loses no request', async () => {
  let count = 0;
  const server = await http2Server((stream) => {
    if (++count % 10 === 0) stream.session!.close();
    setImmediate(() => stream.destroyed || answer(stream, 'ok'));
  });
  const { responses, errors } = await crawl(
    Array.from({ length: 60 }, (_, index) => `${server.url}/${index}`),
    server.trust,
  );
  expect([responses.length, errors]).toEqual([60, []]);
  expect(server.sessions.size).toBeGreaterThan(2);
});

test.each([
  ['a reset stream', (stream) => stream.destroy(new Error('reset'))],
  ['a destroyed session', (stream) => stream.session.destroy()],
  ['a dropped connection', (_, server) => server.sockets[0].destroy()],
])('a body that ends in %s is not taken for whole', async (_, cut) => {
  let open: ServerHttp2Stream;
  const server = await http2Server((stream) => {
    open = stream;
    stream.respond({ ':status': 200 });
    stream.write('half');
  });
  const { get, crawler } = await session(server.trust);
  crawler.signals.connect('bytesReceived', () => cut(open, server));
  await expect(get(server.url)).rejects.toMatchObject({ code: 'dataloss' });
});

test('a server that asks for HTTP/1.1 gets it', async () => {
  const server = await http2Server((stream) => stream.close(constants.NGHTTP2_HTTP_1_1_REQUIRED));
  expect((await fetchOne(server.url, server.trust, { method: 'POST' })).text).toBe('old');
});

test('over HTTP/2 a large body arrives, and one over the limit or the time fails alone', async () => {
  const large = Buffer.alloc(5_000_000, 'abc');
  // With more than its default of 10 MB queued, Node's server refuses a stream that comes a moment after the others.
  const server = await http2Server((stream, headers) => headers[':path'] === '/silent' || answer(stream, large), {
    maxSessionMemory: 100,
  });
  const { responses, errors } = await crawl(
    [
      `${server.url}/a`,
      `${server.url}/b`,
      [`${server.url}/over`, { meta: { downloadMaxsize: 1_000_000 } }],
      [`${server.url}/silent`, { meta: { downloadTimeout: 0.2 } }],
    ],
    { ...server.trust, MEMUSAGE_LIMIT_MB: 80, MEMUSAGE_ENABLED: false },
  );
  expect(responses.map((response) => response.body.equals(large))).toEqual([true, true]);
  expect(errors.map((error) => error.code).sort()).toEqual(['timeout', 'too-large']);
});
