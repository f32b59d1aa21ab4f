import { gzipSync } from 'node:zlib';
import { afterEach, expect, test, vi } from 'vitest';
import { partSizeFor } from '../../crawler/feed-delivery/storages/s3.js';
import { isOutage } from '../../crawler/passing-faults.js';
import { folderWith } from '../cli/support.js';
import { httpProxy } from '../downloader/proxy-servers.js';
import { scrape } from './crawl.js';
import { startFtp, startS3 } from './servers.js';

const ITEMS = [{ n: 1 }];
const LINE = '{"n":1}\n';
const appended = (uri) => ({ FEEDS: { [uri]: { overwrite: false } } });

afterEach(() => void vi.unstubAllEnvs());

test('a passing fault of FTP is tried again, at the check and at each step of an append', async () => {
  const faults = new Map([
    ['HELLO', '421 Too many users'],
    ['STOR', '451 Local error'],
    ['RNTO', '450 Busy'],
  ]);
  const ftp = await startFtp('pw', (command) => {
    const fault = faults.get(command);
    faults.delete(command);
    return fault;
  });
  ftp.files.set('/a.jsonl', Buffer.from(LINE));
  await scrape(ITEMS, appended(`ftp://me:pw@${ftp.host}/a.jsonl`));
  expect(faults.size).toBe(0);
  expect([...ftp.files].map(([name, body]) => [name, String(body)])).toEqual([['/a.jsonl', LINE + LINE]]);
});

test('a passing fault of S3 that outlasts the tries of its SDK is tried again', async () => {
  let refusals = 4;
  const s3 = await startS3(() => (refusals-- > 0 ? [503, 'SlowDown'] : undefined));
  await scrape(ITEMS, { ...appended('s3://bucket/a.jsonl'), ...s3.settings });
  expect(String(s3.objects.get('a.jsonl')!.body)).toBe(LINE);
});

test('a passing fault that lasts is told from a final one, so that a job is queued again for it', async () => {
  const [busy, strict] = [await startFtp('pw', () => '421 Too many users'), await startFtp('other')];
  const failures = [busy, strict].map(({ host }) =>
    scrape(ITEMS, appended(`ftp://me:pw@${host}/a.jsonl`)).catch((error) => error),
  );
  expect((await Promise.all(failures)).map((error) => [isOutage(error), error.message])).toEqual([
    [true, expect.stringContaining('421 Too many users')],
    [false, expect.stringContaining('530 Wrong password')],
  ]);
});

test.each([
  ['wrong', () => [403, 'InvalidAccessKeyId'], 'S3 refuses the keys (InvalidAccessKeyId'],
  ['expired', () => [400, 'ExpiredToken'], 'S3 refuses the keys (ExpiredToken'],
  ['for reading only', ({ method }) => /POST|PUT/.test(method) && [403, 'AccessDenied'], 'may not write there'],
  ['for writing only, to append', ({ method }) => /HEAD|GET/.test(method) && [403, 'AccessDenied'], 'must read it too'],
])('S3 keys that are %s are refused before the crawl', async (_, instead: any, message) => {
  const s3 = await startS3(instead);
  const failure = await scrape(ITEMS, { ...appended('s3://bucket/a.jsonl'), ...s3.settings }).catch((error) => error);
  expect(failure).toMatchObject({ name: 'SetupError', message: expect.stringContaining(message) });
});

test('S3 keys that may only put whole objects still replace a feed', async () => {
  const s3 = await startS3(({ method }) => (/PUT|DELETE/.test(method) ? undefined : [403, 'AccessDenied']));
  await scrape(ITEMS, { FEEDS: { 's3://bucket/a.jsonl': {} }, ...s3.settings });
  expect([...s3.objects].map(([key, { body }]) => [key, String(body)])).toEqual([['a.jsonl', LINE]]);
});

test('an S3 server that knows no conditional write is appended to without one', async () => {
  const s3 = await startS3(({ headers }) => (headers['if-none-match'] ? [501, 'NotImplemented'] : undefined));
  await scrape(ITEMS, { ...appended('s3://bucket/a.jsonl'), ...s3.settings });
  expect(String(s3.objects.get('a.jsonl')!.body)).toBe(LINE);
});

test('a remote feed that cannot be continued is refused before the crawl', async () => {
  const s3 = await startS3();
  s3.objects.set('a.json.gz', { body: gzipSync('[{"n"'), headers: {} });
  const failure = await scrape(ITEMS, { ...appended('s3://bucket/a.json.gz'), ...s3.settings }).catch((error) => error);
  expect(failure).toMatchObject({ name: 'SetupError', message: expect.stringContaining('cannot be appended to') });
});

test('FTP works behind NAT without EPSV, and a server with no passive mode is refused before the crawl', async () => {
  const nat = await startFtp('pw', (command) => (command === 'EPSV' ? '500 Unknown' : undefined));
  await scrape(ITEMS, appended(`ftp://me:pw@${nat.host}/a.jsonl`));
  expect(String(nat.files.get('/a.jsonl'))).toBe(LINE);
  const active = await startFtp('pw', (command) => (/EPSV|PASV/.test(command) ? '502 No' : undefined));
  const failure = await scrape(ITEMS, { FEEDS: { [`ftp://me:pw@${active.host}/a.jsonl`]: {} } }).catch(
    (error) => error,
  );
  expect(failure).toMatchObject({ name: 'SetupError', message: expect.stringContaining('no passive transfer') });
});

test('the parts of an S3 upload grow with the feed, so that 10,000 hold it', () => {
  expect(partSizeFor(2 ** 30)).toBe(5 * 2 ** 20);
  for (const size of [48.9 * 2 ** 30, 2 ** 40]) expect(partSizeFor(size) * 10_000).toBeGreaterThan(size * 1.005);
});

test('S3 is reached through the proxy that the variables name, unless it is on this machine', async () => {
  const [s3, proxy] = [await startS3(), await httpProxy({ login: 'me:pw' })];
  vi.stubEnv('http_proxy', proxy.url.replace('//', '//me:pw@'));
  vi.stubEnv('no_proxy', '');
  const feed = { ...appended('s3://bucket/a b.jsonl'), ...s3.settings };
  await scrape([{ pad: 'x'.repeat(6 * 2 ** 20) }], feed);
  expect(proxy.asked).toEqual([]);
  await scrape(ITEMS, { ...feed, AWS_ENDPOINT_URL: s3.settings.AWS_ENDPOINT_URL.replace('127.0.0.1', 's3.test') });
  expect(proxy.asked).toContainEqual(expect.stringMatching(/^PUT http:\/\/s3\.test:\d+\/bucket\/a%20b\.jsonl/));
  expect(String(s3.objects.get('a b.jsonl')!.body).split('\n').slice(1)).toEqual([LINE.trim(), '']);
});

test("a feed on a pod's own disk is warned of", async () => {
  const folder = folderWith();
  vi.stubEnv('DRAGLINE_FLEETING_FOLDER', folder);
  const { log } = await scrape(ITEMS, { FEEDS: { [`${folder}/a.json`]: {} } });
  expect(log).toEqual([expect.stringContaining(`${folder}/a.json is on the disk of a pod`)]);
});
