import { createServer } from 'node:https';
import { connect, createServer as createTcpServer, type Socket } from 'node:net';
import { expect, test } from 'vitest';
import { crawl, fetchOne, session } from './crawls.js';
import { httpProxy } from './proxy-servers.js';
import { certificate, deadUrl, httpServer, listen } from './servers.js';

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

/** Stands before a server, and hands its first connections to `spoil`. */
function spoiling(port: number, count: number, spoil: (socket: Socket) => void) {
  let left = count;
  const front = createTcpServer((socket) => {
    if (left-- > 0) socket.once('data', () => spoil(socket));
    else socket.pipe(connect(port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  return listen(front, 'https');
}

async function secureSite() {
  const { tls, trust } = await certificate();
  return {
    ...(await listen(
      createServer(tls, (_, response) => response.end()),
      'https',
    )),
    trust,
  };
}

const garbage = (socket: Socket) => socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n');

test.each([
  ['garbage', 1, garbage, {}],
  ['an alert', 1, (socket) => socket.end(Buffer.of(21, 3, 3, 0, 2, 2, 80)), {}],
  ['garbage, with no robots.txt', 1, garbage, { ROBOTSTXT_OBEY: false }],
  ['garbage, with retries off', 1, garbage, { RETRY_ENABLED: false }],
  ["a reset, for longer than robots.txt's own retries", 4, (socket) => socket.resetAndDestroy(), {}],
])('a handshake that is spoiled by %s loses no page', async (_, count, spoil, settings) => {
  const site = await secureSite();
  const { url } = await spoiling(site.port, count, spoil);
  const urls = Array.from({ length: 20 }, (_, index) => `${url}/${index}`);
  const { responses, errors } = await crawl(urls, { ...site.trust, ROBOTSTXT_OBEY: true, ...settings });
  expect([errors, responses.length]).toEqual([[], 20]);
});

test('a wrong certificate is tried again through a proxy, whose next exit may not meddle', async () => {
  const [site, meddler, proxy] = [await secureSite(), await secureSite(), await httpProxy()];
  const front = createTcpServer((socket) => {
    const { port } = proxy.asked.length === 1 ? meddler : site;
    socket.pipe(connect(port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
  });
  const { meta } = await fetchOne((await listen(front, 'https')).url, site.trust, { meta: { proxy: proxy.url } });
  expect(meta.retryTimes).toBe(1);
});

test('a host that cannot be reached fails its pages with that cause, and not with robots.txt', async () => {
  const { errors } = await crawl([(await secureSite()).url, await deadUrl()], { ROBOTSTXT_OBEY: true });
  expect(errors.map(({ code, message }) => [code, message.includes('robots')]).sort()).toEqual([
    ['refused', false],
    ['tls', false],
  ]);
});
