import { constants, createSecureServer, type ServerHttp2Stream } from 'node:http2';
import { createServer as createTlsServer } from 'node:tls';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameReader, frame } from '../../crawler/downloader/http2/frames.js';
import { encodeHeaders } from '../../crawler/downloader/http2/hpack.js';
import { crawl, fetchOne, session } from './crawls.js';
import { bytes, certificate, listen, reply } from './servers.js';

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

test.each([
  ['resets its streams', (stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR), 0],
  ['cancels them', (stream) => stream.close(constants.NGHTTP2_CANCEL), 0],
  ['refuses them all', (stream) => stream.close(constants.NGHTTP2_REFUSED_STREAM), 0],
  ['ends the session with an error', (stream) => stream.session?.destroy(constants.NGHTTP2_ENHANCE_YOUR_CALM), 0],
  ['never answers', () => {}, 1],
  [
    'resets them in the body',
    (stream) => {
      stream.respond({ ':status': 200 });
      stream.write('half', () => stream.destroy(new Error()));
    },
    1,
  ],
])('a server that offers HTTP/2 and %s is read over HTTP/1.1', async (name, onStream, retries) => {
  const server = await http2Server(onStream);
  const settings = { RETRY_ENABLED: true, RETRY_TIMES: retries, DOWNLOAD_TIMEOUT: name === 'never answers' ? 2 : 60 };
  const { responses } = await crawl(
    ['/a', '/b', '/c'].map((path) => server.url + path),
    { ...server.trust, ...settings },
  );
  expect(responses.map(({ text }) => text)).toEqual(['old', 'old', 'old']);
});

test('a POST whose stream is reset is not sent again unasked', async () => {
  const server = await http2Server((stream) => stream.close(constants.NGHTTP2_INTERNAL_ERROR));
  await expect(fetchOne(server.url, server.trust, { method: 'POST' })).rejects.toThrow('with INTERNAL_ERROR');
});

test('a server that speaks nothing but HTTP/2 is not lost to one reset', async () => {
  let count = 0;
  const server = await http2Server(
    (stream) => (count++ === 0 ? stream.close(constants.NGHTTP2_INTERNAL_ERROR) : answer(stream, 'new')),
    { allowHTTP1: false },
  );
  expect((await fetchOne(server.url, server.trust)).text).toBe('new');
});

test('eight large uploads at once all arrive, though their replies begin before they end', async () => {
  const body = Buffer.alloc(2 * 1024 * 1024, 'abcdefg');
  const server = await http2Server((stream) => {
    const chunks: Buffer[] = [];
    stream.respond({ ':status': 200 });
    stream.on('data', (chunk: Buffer) => chunks.push(chunk));
    stream.on('end', () => stream.end(String(Buffer.concat(chunks).equals(body))));
  });
  const { get } = await session(server.trust);
  await get(server.url);
  const responses = await Promise.all(Array.from({ length: 8 }, () => get(server.url, { method: 'POST', body })));
  expect(responses.map(({ protocol, text }) => `${protocol} ${text}`)).toEqual(Array(8).fill('h2 true'));
});

test('headers of any bytes and size cross an HTTP/2 session both ways, padded and after an interim reply', async () => {
  const server = await http2Server(
    (stream, headers) => {
      stream.additionalHeaders({ ':status': 103, link: '</a>' });
      answer(stream, 'ok', { 'x-echo': headers['x-text'], 'x-same': 'each time' });
    },
    { paddingStrategy: constants.PADDING_STRATEGY_MAX },
  );
  const { get } = await session(server.trust);
  const everyByte = Array.from({ length: 224 }, (_, index) => `${String.fromCharCode(index + 32)}aaaaaaaaaaaa`);
  const texts = fc.sample(fc.string({ minLength: 1, maxLength: 400, size: 'max' }), { seed: 1, numRuns: 60 });
  for (const text of [everyByte.join('').replace('\x7f', ''), 'long '.repeat(8000), ...texts, ...texts.toReversed()]) {
    const { headers } = await get(server.url, { headers: { 'X-Text': `a${text}z` } });
    expect([headers.get('x-echo'), headers.get('x-same'), headers.has('link')]).toEqual([
      `a${text}z`,
      'each time',
      false,
    ]);
  }
});

/** Answers each HTTP/2 request with exactly the given bytes, and HTTP/1.1 with the word `old`. */
async function frameServer(frames: (stream: number) => Buffer) {
  const { tls, trust } = await certificate();
  const server = createTlsServer({ ...tls, ALPNProtocols: ['h2', 'http/1.1'] }, (socket) => {
    socket.on('error', () => {});
    if (socket.alpnProtocol !== 'h2') return void socket.once('data', () => socket.end(reply('old')));
    const reader = new FrameReader(({ type, stream }) => type === 1 && socket.write(frames(stream)));
    socket.write(frame(4, 0, 0, bytes()));
    socket.once('data', (first) => {
      reader.write(first.subarray(24));
      socket.on('data', (chunk) => reader.write(chunk));
    });
  });
  return { ...(await listen(server, 'https')), trust: { ...trust, RETRY_ENABLED: false } };
}

const page = (fields: string[]) => (stream: number) =>
  bytes(frame(1, 4, stream, encodeHeaders([':status', '200', ...fields])), frame(0, 1, stream, bytes('new')));

test.each([
  ['set-cookie', 'a=1; Path=/; ', 'a=1; Path=/;'],
  ['x-lead', ' \ta', 'a'],
  ['x-control', 'a\x01b', 'a\x01b'],
  ['X-Upper', 'a', 'a'],
  ['connection', 'keep-alive', 'keep-alive'],
])('the HTTP/2 header %s: %j is kept, on the reply to a POST too', async (name, sent, read) => {
  const server = await frameServer(page([name, sent]));
  const { headers, text } = await fetchOne(server.url, server.trust, { method: 'POST' });
  expect([headers.get(name), text]).toEqual([read, 'new']);
});

test.each([
  ['HTTP/1 in its place', () => reply('what?')],
  ['a header that refers to nothing', (stream) => frame(1, 5, stream, Buffer.of(0xff, 0x10))],
  ['a body with no headers', (stream) => frame(0, 1, stream, bytes('new'))],
  ['a torn header block', (stream) => bytes(frame(1, 0, stream, Buffer.of(0x88)), frame(0, 1, stream, bytes()))],
])('HTTP/2 with %s falls back', async (_, frames) => {
  const server = await frameServer(frames);
  expect((await fetchOne(server.url, server.trust)).text).toBe('old');
});

test.each([3000, 60_000])('HTTP/2 headers of %i bytes, over the limit, name it', async (size) => {
  const server = await http2Server((stream) => answer(stream, '', { 'x-long': '#'.repeat(size) }));
  const fetching = fetchOne(server.url, { ...server.trust, DOWNLOAD_MAX_HEADER_SIZE: 2000 });
  await expect(fetching).rejects.toThrow('DOWNLOAD_MAX_HEADER_SIZE');
});

test('frames are read alike wherever the network splits them', () => {
  const payloads = fc.array(fc.uint8Array({ maxLength: 30 }), { minLength: 1 });
  const property = fc.property(payloads, fc.integer({ min: 1, max: 50 }), (sent, step) => {
    const read: Uint8Array[] = [];
    const reader = new FrameReader(({ payload }) => read.push(new Uint8Array(payload)));
    const all = bytes(...sent.map((payload) => frame(0, 0, 1, payload)));
    for (let at = 0; at < all.length; at += step) reader.write(all.subarray(at, at + step));
    expect(read).toEqual(sent);
  });
  fc.assert(property, { seed: 1 });
});
