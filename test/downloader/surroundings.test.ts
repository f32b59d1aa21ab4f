// What the process and the machine set: open files, name servers and local addresses.
import { createSocket } from 'node:dgram';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { NameServers } from '../../crawler/downloader/dns/name-servers.js';
import { Names } from '../../crawler/downloader/dns/names.js';
import { Response } from '../../index.js';
import { crawl, crawlInProcess, fetchOne } from './crawls.js';
import { bytes, httpServer } from './servers.js';

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some((each) => each?.address === '::1');

test.skipIf(!hasIpv6)(
  'DOWNLOAD_BIND_ADDRESS takes the address of its own kind, and says when there is none',
  async () => {
    const server = createServer((request, response) => response.end(request.socket.remoteAddress));
    await new Promise<void>((resolve) => server.listen(0, '::1', resolve));
    onTestFinished(() => void server.close());
    const { port } = server.address() as AddressInfo;
    const bound = { DOWNLOAD_BIND_ADDRESS: '::1' };
    expect((await fetchOne(`http://localhost:${port}/`, bound)).text).toBe('::1');
    await expect(fetchOne((await httpServer()).url, bound)).rejects.toThrow('127.0.0.1 has no IPv6 address');
  },
);

test.skipIf(process.platform === 'win32').each([
  ['is low', ''],
  ['is half used by the spider', 'for (let i = 0; i < 100; i++) process.getBuiltinModule("fs").openSync("/dev/null")'],
])('when the limit on open files %s, a broad crawl warns once and loses no page', async (_, hog) => {
  const server = await httpServer(() => new Promise((resolve) => setTimeout(resolve, 200, {})));
  const urls = Array.from({ length: 400 }, (_, index) => `http://host${index}.localhost:${server.port}/`);
  const fields = `*startRequests() { ${hog}; yield* super.startRequests(); }`;
  const before = ['sh', '-c', 'ulimit -n 200 && exec "$@"', 'sh'];
  const { pages, log } = await crawlInProcess(
    urls,
    { CONCURRENT_REQUESTS: 400, RETRY_ENABLED: false },
    { before, fields },
  );
  expect([pages.length, log.match(/WARNING.*open files/g)?.length]).toEqual([400, 1]);
});

test('a download that finds no file descriptor waits for one, and costs no retry', async () => {
  let open = 0;
  const download = async ({ url }) => {
    if (open === 3) throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
    open++;
    await setImmediate();
    open--;
    return new Response(url);
  };
  const urls = Array.from({ length: 30 }, (_, index) => `few://host${index}/`);
  const { responses, logs } = await crawl(urls, { DOWNLOAD_HANDLERS: { few: { download } }, RETRY_ENABLED: false });
  expect([responses.length, logs.filter((line) => line.includes('open files')).length]).toEqual([30, 1]);
});

/** Answers for the names in `known` with 127.0.0.1, never for a name that starts with `slow`, and else with "unknown". */
async function nameServer(known: string[]) {
  const socket = createSocket('udp4').on('message', (query, { port, address }) => {
    const end = query.indexOf(0, 12);
    const name = query
      .toString('latin1', 13, end)
      .replace(/[^ -~]/g, '.')
      .toLowerCase();
    if (name.startsWith('slow')) return;
    const answer =
      known.includes(name) && query[end + 2] === 1 ? '\xc0\x0c\0\x01\0\x01\0\0\0\x09\0\x04\x7f\0\0\x01' : '';
    const counts = `\x81${known.includes(name) ? '\x80' : '\x83'}\0\x01\0${answer ? '\x01' : '\0'}\0\0\0\0`;
    socket.send(bytes(query.subarray(0, 2), counts, query.subarray(12, end + 5), answer), port, address);
  });
  await new Promise<void>((resolve) => socket.bind(0, '127.0.0.1', resolve));
  onTestFinished(() => void socket.close());
  return `127.0.0.1:${socket.address().port}`;
}

test("slow names delay no other, which is found as the system's resolver would find it", async () => {
  const server = await nameServer(['shop.test', 'api.ns.cluster.test']);
  const files = { hosts: '127.0.0.7 box Alias # note', resolvConf: 'search a.test ns.cluster.test\noptions ndots:5' };
  const system = vi.fn((name: string) =>
    name === 'vpn.test' ? Promise.resolve([{ address: '127.0.0.8', family: 4 }]) : new Promise<never>(() => {}),
  );
  const names = new Names({ system, servers: () => new NameServers(files, [server]) });
  onTestFinished(() => names.close());
  for (const index of [1, 2, 3, 4, 5, 6]) names.resolve(`slow${index}.test`).catch(() => {});
  const found = await Promise.all(['shop.test', 'api', 'alias', 'vpn.test'].map(names.resolve));
  expect(found.map(([first]) => first!.address)).toEqual(['127.0.0.1', '127.0.0.1', '127.0.0.7', '127.0.0.8']);
  expect(system.mock.calls.flat()).toEqual(['slow1.test', 'vpn.test']);
});
