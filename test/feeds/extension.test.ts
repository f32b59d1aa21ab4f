import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { folderWith } from '../cli/support.js';
import { scrape } from './crawl.js';
import { startFtp, startS3 } from './servers.js';

const ITEMS = [{ n: 1 }, { n: 2, late: 'x' }];
const read = (...path) => readFileSync(join(...path), 'utf8');

describe.each([
  ['as items come', () => ({})],
  ['from a JOBDIR', () => ({ JOBDIR: folderWith() })],
])('feeds written %s', (_, store) => {
  test('go to several places at once, each with its own options and name', async () => {
    const folder = folderWith();
    const FEEDS = {
      [`${folder}/%(name)s/%(shop)s-%(time)s.csv`]: { delimiter: ';' },
      [`${folder}/even`]: {
        format: 'jsonl',
        fields: { n: 'N' },
        serializers: { n: String },
        filter: ({ n }) => n === 2,
      },
      [`${folder}/none.json`]: { storeEmpty: false, filter: () => false },
    };
    const { stats } = await scrape(ITEMS, { FEEDS, ...store() }, { args: { shop: 'acme' } });
    const names = readdirSync(join(folder, 'fixed'));
    expect(names).toEqual([expect.stringMatching(/^acme-\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d\.csv$/)]);
    expect(read(folder, 'fixed', names[0])).toBe('n;late\r\n1;\r\n2;x\r\n');
    expect(read(folder, 'even')).toBe('{"N":"2"}\n');
    expect(existsSync(join(folder, 'none.json'))).toBe(false);
    expect(stats['feedexport/success_count/file']).toBe(2);
  });

  test('keep an item whose serializer fails, and log the fault', async () => {
    const path = join(folderWith(), 'a.jsonl');
    const FEEDS = { [path]: { serializers: { a: (value) => value.trim() } } };
    const { log } = await scrape([{ a: ' x ' }, { a: null }], { FEEDS, ...store() });
    expect(read(path)).toBe('{"a":"x"}\n{"a":null}\n');
    expect(log).toEqual([expect.stringContaining('serializer of the field "a" failed on null')]);
  });

  test('arrive by FTP and S3, where they replace what is there unless told to append', async () => {
    const [ftp, s3] = await Promise.all([startFtp('p@ss'), startS3()]);
    const FEEDS = {
      [`ftp://me:p%40ss@${ftp.host}/in/a b.json`]: { overwrite: false },
      's3://bucket/in/a.json.gz': { overwrite: false },
      's3://bucket/b.csv': {},
    };
    for (const item of ITEMS) await scrape([item], { FEEDS, ...s3.settings, ...store() });
    expect([...ftp.files].map(([path, body]) => [path, JSON.parse(String(body))])).toEqual([['/in/a b.json', ITEMS]]);
    expect(JSON.parse(String(gunzipSync(s3.objects.get('in/a.json.gz')!.body)))).toEqual(ITEMS);
    expect(String(s3.objects.get('b.csv')!.body)).toBe('n,late\r\n2,x\r\n');
    expect(s3.objects.get('b.csv')!.headers['content-type']).toBe('text/csv');
  });

  test("take the user's own formats and storages", async () => {
    const stored = {};
    const list = {
      extensions: ['md'],
      createExporter: () => ({ start: () => '# Items\n', item: (json) => `- ${JSON.parse(json).n}\n` }),
    };
    const memory = (uri) => ({
      async write(body) {
        stored[uri.pathname] = await text(body);
      },
    });
    await scrape(ITEMS, {
      FEEDS: { 'memory://box/a.md': {} },
      FEED_EXPORTERS: { list },
      FEED_STORAGES: { memory },
      ...store(),
    });
    expect(stored).toEqual({ '/a.md': '# Items\n- 1\n- 2\n' });
  });
});

test('a mistake in one feed stops the crawl before any file is touched, and shows no password', async () => {
  const [folder, ftp, s3] = [folderWith({ 'a.json': '[1]' }), await startFtp('right'), await startS3()];
  const mistakes = {
    [`ftp://me:wrong@${ftp.host}/a.json`]: `The feed ftp://me:***@${ftp.host}/a.json cannot be written: 530 Wrong password.`,
    'ftp://me:a/b#c@127.0.0.1/a.json': 'The feed ftp://me:***@127.0.0.1/a.json cannot be written: it is no valid URI',
    's3://other/a.json': 'there is no bucket "other"',
    [`${folder}/%(shop)s.json`]: '%(shop)s has no value',
    [`${folder}/./a.json`]: 'another feed goes to the same place',
  };
  for (const [uri, message] of Object.entries(mistakes)) {
    const FEEDS = { [`${folder}/a.json`]: { overwrite: true }, [uri]: {} };
    await expect(scrape(ITEMS, { FEEDS, ...s3.settings })).rejects.toThrow(message);
  }
  expect(read(folder, 'a.json')).toBe('[1]');
});

test('a feed that cannot be stored fails the crawl, keeps its items, and spares the other feeds', async () => {
  const folder = folderWith();
  const spoil = { processItem: () => writeFileSync(join(folder, 'a.csv'), 'Title\na,b\n') };
  const FEEDS = { [`${folder}/a.csv`]: {}, [`${folder}/b.csv`]: {} };
  const error = await scrape(ITEMS, { FEEDS, ITEM_PIPELINES: [spoil] }).catch((failure) => failure);
  const spool = /Its items are kept in (.*)\.$/.exec(error.message)![1];
  expect(read(spool)).toBe('{"n":1}\n{"n":2,"late":"x"}\n');
  expect(read(folder, 'b.csv')).toBe('n,late\r\n1,\r\n2,x\r\n');
});
