import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { openFeed } from 'dragline';
import { describe, expect, test, vi } from 'vitest';
import { resolveFeed } from '../../crawler/feed-delivery/feed.js';
import { exportFromStore } from '../../crawler/feed-delivery/from-store.js';
import { Settings } from '../../crawler/settings/settings.js';
import { dragline, folderWith, spiderSource } from '../cli/support.js';
import { range } from '../crawler/support.js';
import { scrape } from './crawl.js';
import { startFtp, startS3 } from './servers.js';

const lines = (text) =>
  String(text)
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const sorted = (items) => items.map(({ id }) => id).sort();

test('crawls that end together, with a JOBDIR and without, leave every item once in the feeds they share', async () => {
  const body = `startUrls = ['data:,'];\n*parse() { for (let n = 0; n < 3000; n++) yield { id: this.args.me + n, pad: 'x'.repeat(40) }; }`;
  const folder = folderWith({ 'many.ts': spiderSource('many', body) });
  const crawls = ['a', 'b', 'c', 'd'];
  const outputs = ['-o', 'out/a.jsonl', '-o', 'out/a.json', '-o', 'out/a.csv'];
  const ends = await Promise.all(
    crawls.map((me, index) =>
      dragline(folder, [
        'runspider',
        'many.ts',
        '-a',
        `me=${me}`,
        ...outputs,
        ...(index % 2 ? ['-s', `JOBDIR=${me}`] : []),
      ]),
    ),
  );
  expect(ends.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  const read = (name) => readFileSync(join(folder, 'out', name), 'utf8');
  const all = crawls.flatMap((me) => range(3000).map((n) => me + n)).sort();
  expect(sorted(lines(read('a.jsonl')))).toEqual(all);
  expect(sorted(JSON.parse(read('a.json')))).toEqual(all);
  expect(sorted(parse(read('a.csv'), { columns: true }))).toEqual(all);
  expect(readdirSync(join(folder, 'out'))).toHaveLength(3);
  expect(ends[1].stderr).toContain(`Stored 3000 items in ${join(folder, 'out/a.json')}`);
});

test('a feed that is written as items come goes on in the file that another crawl has put in its place', async () => {
  const path = join(folderWith(), 'a.csv');
  const feed = await openFeed(path, { fields: ['id'] });
  await feed.write({ id: 1 });
  await vi.waitFor(() => expect(readFileSync(path, 'utf8')).toContain('1'), 60_000);
  await scrape([{ id: 2, more: 'x' }], { FEEDS: { [path]: {} }, JOBDIR: folderWith() });
  await feed.write({ id: 3 });
  await feed.close();
  expect(readFileSync(path, 'utf8')).toBe('id,more\r\n1,\r\n2,x\r\n3,\r\n');
});

test('crawls that append to one FTP feed at once take turns', async () => {
  const ftp = await startFtp('pw');
  const FEEDS = { [`ftp://me:pw@${ftp.host}/a.jsonl`]: { overwrite: false } };
  await Promise.all(range(3).map((id) => scrape([{ id }], { FEEDS, JOBDIR: folderWith() })));
  expect([...ftp.files].map(([name, body]) => [name, sorted(lines(body))])).toEqual([['/a.jsonl', [0, 1, 2]]]);
});

test.each([
  ['in one piece', 1],
  ['in parts', 6 * 2 ** 20],
])('an append to S3 %s begins anew when a writer elsewhere comes between', async (_, size) => {
  const others = ['{"id":0}\n', '{"id":0}\n{"id":1}\n'];
  const s3 = await startS3(({ headers }) => {
    const isWrite = headers['if-match'] || headers['if-none-match'];
    if (isWrite && others.length > 0) s3.objects.set('a.jsonl', { body: Buffer.from(others.shift()!), headers: {} });
    return undefined;
  });
  await scrape([{ id: 2, pad: 'x'.repeat(size) }], {
    FEEDS: { 's3://bucket/a.jsonl': { overwrite: false } },
    ...s3.settings,
  });
  expect(sorted(lines(s3.objects.get('a.jsonl')!.body))).toEqual([0, 1, 2]);
});

class Killed extends Error {}

/** A crawl as feed delivery sees it. Only what it has committed outlives a run. */
function crawlOf(uri: string, options: object, settings = {}) {
  let committed = new Map<string, string>();
  const warnings: string[] = [];
  const logger: any = { warning: (text) => warnings.push(text) };
  async function deliver(items: object[], { revision = '', diesAt = '' } = {}) {
    const texts = new Map(committed);
    if (revision) texts.set('engine.revision', revision);
    let isDead = false;
    const saved: any = { get: (name) => texts.get(name), set: (name, text) => texts.set(name, text) };
    async function commit() {
      if (!isDead) committed = new Map(texts);
      isDead ||= diesAt === 'before' && [...texts.values()].some((text) => text.includes('"attempt"'));
      if (isDead) throw new Killed();
    }
    const feed = await resolveFeed(uri, { overwrite: false, ...options }, { settings: new Settings(settings) });
    async function* storedItems() {
      yield items.map((item) => JSON.stringify(item));
    }
    await exportFromStore(feed, storedItems, { saved, commit }, logger).catch((error) => {
      if (!(error instanceof Killed)) throw error;
    });
    if (!diesAt) await commit();
  }
  return { deliver, warnings, remember: (texts) => (committed = texts), recall: () => committed };
}

const items = (...ids) => ids.map((id) => ({ id }));

describe.each([
  ['a.jsonl', {}],
  ['a.json', {}],
  ['a.json.gz', { indent: 2, encoding: 'utf-16' }],
  ['a.xml', {}],
  ['a.pickle', {}],
  ['a.csv', {}],
  ['a.csv', { delimiter: ';', encoding: 'utf-16' }],
])('%s with %o', (name, options) => {
  test.each(['', 'before', 'after'])(
    'holds each crawl’s current items after retries, with a death %j the write',
    async (diesAt) => {
      const [shared, expected] = [join(folderWith(), name), join(folderWith(), name)];
      const [first, second, third] = range(3).map(() => crawlOf(shared, options));
      const wide = [{ id: 'c', more: 'x,\r\n"y"' }];
      await first.deliver(items('a1', 'gone'));
      await second.deliver(items('gone', 'b1'));
      await first.deliver(items('a1', 'gone', 'a2,\r\n', ''));
      await first.deliver(items('a1', 'a2,\r\n', '', 'a3'), { revision: '1', diesAt });
      await third.deliver(wide);
      await first.deliver(items('a1', 'a2,\r\n', '', 'a3'), { revision: '1' });
      await second.deliver([], { revision: '1', diesAt });
      await second.deliver([], { revision: '1' });

      const mine = items('a1', 'a2,\r\n', '', 'a3');
      await crawlOf(expected, options).deliver(diesAt === 'before' ? [...wide, ...mine] : [...mine, ...wide]);
      const read = (path) =>
        (name.endsWith('.gz') ? gunzipSync(readFileSync(path)) : readFileSync(path)).toString('latin1');
      expect(read(shared)).toBe(read(expected));
      expect([...first.warnings, ...second.warnings]).toEqual([]);
      expect(readdirSync(join(shared, '..'))).toEqual([name]);
    },
  );
});

describe.each(['before', 'after'])('a crawl that dies %s its write', (diesAt) => {
  test('is not misled by another crawl that then appends the very same items', async () => {
    const [ftp, s3, path] = [await startFtp('pw'), await startS3(), join(folderWith(), 'a.jsonl')];
    for (const uri of [path, `ftp://me:pw@${ftp.host}/a.jsonl`, 's3://bucket/a.jsonl']) {
      const [first, second] = range(2).map(() => crawlOf(uri, {}, s3.settings));
      await first.deliver(items(1), { diesAt });
      await second.deliver(items(1));
      await first.deliver(items(1));
    }
    for (const body of [readFileSync(path), ...ftp.files.values(), s3.objects.get('a.jsonl')!.body]) {
      expect(lines(body)).toEqual(items(1, 1));
    }
  });

  test("to a user's storage has its items once, though another crawl then adds a column", async () => {
    let stored: Buffer | undefined;
    const box = () => ({
      read: async () => stored && [stored],
      async write(body) {
        stored = Buffer.concat(await body.toArray());
      },
    });
    const [first, second] = range(2).map(() => crawlOf('box://b/a.csv', {}, { FEED_STORAGES: { box } }));
    await first.deliver(items(1, 2));
    await first.deliver(items(2, 3), { revision: '1', diesAt });
    await second.deliver([{ id: 12, more: 'x' }]);
    await first.deliver(items(2, 3), { revision: '1' });
    expect(sorted(parse(stored!, { columns: true }))).toEqual(['12', '2', '3']);
  });
});

test('a long block is found again after it has moved, among rows that begin alike', async () => {
  const path = join(folderWith(), 'a.csv');
  const [first, second, third] = range(3).map(() => crawlOf(path, {}));
  const many = (me) => range(4000).map((n) => ({ id: n % 500 ? `${me}${n}`.padEnd(40, '.') : 'same' }));
  await first.deliver(many('a'));
  await second.deliver(many('b'));
  await third.deliver([{ id: 'c', more: 1 }]);
  await second.deliver(items('b'), { revision: '1' });
  await first.deliver(items('a'), { revision: '1' });
  expect(readFileSync(path, 'utf8')).toBe('id,more\r\nc,1\r\nb,\r\na,\r\n');
});

test('a retry warns when the feed has been edited, and a feed that is replaced may become empty', async () => {
  const path = join(folderWith(), 'a.jsonl');
  const [appending, replacing] = [crawlOf(path, {}), crawlOf(path, { overwrite: true, storeEmpty: false })];
  await appending.deliver(items(1, 2));
  await replacing.deliver(items(9));
  await appending.deliver(items(2), { revision: '1' });
  expect(lines(readFileSync(path))).toEqual(items(9, 2));
  expect(appending.warnings).toEqual([expect.stringContaining('cannot be taken out')]);
  await replacing.deliver([], { revision: '1' });
  expect(readFileSync(path, 'utf8')).toBe('');
});

test('what release 0.1.0 delivered stays, once, through a retry', async () => {
  const path = join(folderWith(), 'a.jsonl');
  const crawl = crawlOf(path, {});
  await crawl.deliver(items(1, 2));
  crawl.remember(new Map([...crawl.recall().keys()].map((key) => [key, '{"exported":2}'])));
  await crawl.deliver(items(1, 2, 'gone'));
  await crawl.deliver(items(1, 2, 3), { revision: '1' });
  expect(lines(readFileSync(path))).toEqual(items(1, 2, 3));
});
