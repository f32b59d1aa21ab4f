import { readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { openFeed } from 'dragline';
import { describe, expect, test, vi } from 'vitest';
import { folderWith } from '../cli/support.js';

async function write(path, items, options?) {
  const feed = await openFeed(path, options);
  for (const item of items) await feed.write(item);
  await feed.close();
}

async function appendTo(name, content, items, options?) {
  const path = join(folderWith({ [name]: content }), name);
  await write(path, items, options);
  return readFileSync(path);
}

const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
const latin1 = (text) => Buffer.from(text, 'latin1');

describe.each(['json', 'jsonl', 'csv', 'xml', 'pickle', 'marshal'])('%s', (format) => {
  test.each([
    ['', {}],
    ['.gz', {}],
    ['', { encoding: 'utf-16', indent: 2 }],
  ])('appending%s with %o gives the bytes of a single run', async (suffix, options) => {
    const folder = folderWith();
    const [parts, whole] = ['parts', 'whole'].map((name) => join(folder, `${name}.${format}${suffix}`));
    const runs = [[], [{ a: 'é]\n"' }, { a: 2 }], [], [{ late: [1], a: 3 }]];
    for (const items of runs) await write(parts, items, options);
    await write(whole, runs.flat(), options);
    const read = (path) => (suffix ? gunzipSync(readFileSync(path)) : readFileSync(path));
    expect(read(parts)).toEqual(read(whole));
    expect(read(whole).length).toBeGreaterThan(20);
    expect(readdirSync(folder)).toHaveLength(2);
  });
});

test.each([
  ['a.json', '\ufeff[ {"a": 0} ]  \r\n\r\n', '\ufeff[ {"a": 0},\n{"a":"é"}\n]\n'],
  ['a.json', '[{},]', '[{},\n{"a":"é"}\n]\n'],
  ['a.json', '[]', '[\n{"a":"é"}\n]\n'],
  ['a.json', ' \n', '[\n{"a":"é"}\n]\n'],
  ['a.jsonl', '{"a":0}', '{"a":0}\n{"a":"é"}\n'],
  ['a.jsonl', utf16('{"a":0}\r\n'), utf16('{"a":0}\r\n{"a":"é"}\n')],
  ['a.xml', '<items/>', '<items>\n<item><a>é</a></item>\n</items>\n'],
  [
    'a.xml',
    '<?xml version="1.0" encoding="ISO-8859-1"?><items></items>',
    latin1('<?xml version="1.0" encoding="ISO-8859-1"?><items><item><a>é</a></item>\n</items>\n'),
  ],
  ['a.csv', '\ufeffb;a\n1,5;0', '\ufeffb;a\n1,5;0\r\n;é\r\n'],
  ['a.csv', 'b, a\n1, 0\n', 'b, a\n1, 0\n,é\r\n'],
  ['a.csv', utf16('b\tc\r\n"x\ny"\t😀\r\n'), utf16('b\tc\ta\r\n"x\ny"\t😀\t\r\n\t\té\r\n')],
])('%s holding %j is continued in its own style', async (name, before, after) => {
  expect(await appendTo(name, before, [{ a: 'é' }])).toEqual(Buffer.from(after));
});

test('a CSV file in a code page keeps its bytes when it gains a column', async () => {
  const after = await appendTo('a.csv', latin1('\xe8\xec\xff\n\xdf\n'), [{ имя: 'ж', b: 1 }], { encoding: 'cp1251' });
  expect(after).toEqual(latin1('\xe8\xec\xff,b\r\n\xdf,\r\n\xe6,1\r\n'));
});

test('a long CSV file gains a column in every row', async () => {
  const rows = Array.from({ length: 20_000 }, (_, index) => [`"ü${index}\n`, '']);
  const before = `a\n${rows.map(([text]) => `"${text.replace('"', '""')}"\n`).join('')}`;
  expect(parse(await appendTo('a.csv', before, [{ b: 1 }]))).toEqual([['a', 'b'], ...rows, ['', '1']]);
});

test.each([
  ['a.json', '[\n{"a":1},\n{"a"', {}, 'does not end with the "]"'],
  ['a.jsonl', '{"a":1}\n{"a"', {}, 'last line is not a whole JSON object'],
  ['a.jsonl', '[{"a":1}]\n', {}, 'last line is not a whole JSON object'],
  ['a.xml', '<other></other>', {}, 'does not end with </items>'],
  ['a.pickle', '\x80\x02}(', {}, 'whole record'],
  ['a.csv', latin1('a\ncafé au lait\n'), {}, 'not in UTF-8'],
  ['a.csv', 'Prices\na,b\n1,2\n', {}, 'first row does not name all its columns'],
  ['a.csv', 'a;b\n', { delimiter: ',' }, 'its delimiter is ";"'],
  ['a.json', '[]', { encoding: 'utf-16' }, 'not in utf-16'],
  ['a.json.gz', gzipSync('[{"a":1}]').subarray(0, 15), {}, 'no whole gzip file'],
])('%s holding %j is refused and left as it is', async (name, before, options, message) => {
  const path = join(folderWith({ [name]: before }), name);
  await expect(write(path, [{ a: 1 }], options)).rejects.toThrow(message);
  expect(readFileSync(path)).toEqual(Buffer.from(before));
});

test('a JSON file is valid while it is being written, also by two feeds in turn', async () => {
  const path = join(folderWith(), 'new/folder/a.json');
  const feeds = [await openFeed(path), await openFeed(path)];
  for (const n of [0, 1, 2]) {
    await feeds[n % 2].write({ n });
    await vi.waitFor(() => expect(JSON.parse(readFileSync(path, 'utf8'))).toHaveLength(n + 1), 60_000);
  }
  for (const feed of feeds) await feed.close();
  expect(JSON.parse(readFileSync(path, 'utf8'))).toEqual([{ n: 0 }, { n: 1 }, { n: 2 }]);
});

test('replacing a file keeps its link and its mode', async () => {
  const folder = folderWith({ 'real.csv': 'old\n' });
  symlinkSync('real.csv', join(folder, 'link.csv'));
  const { mode } = statSync(join(folder, 'real.csv'));
  await write(join(folder, 'link.csv'), [{ a: 1 }], { overwrite: true });
  expect(readFileSync(join(folder, 'real.csv'), 'utf8')).toBe('a\r\n1\r\n');
  expect(statSync(join(folder, 'real.csv')).mode).toBe(mode);
});

test.each([
  ['a.txt', {}, 'its ending names no format'],
  ['a', { format: 'yaml' }, 'there is no format "yaml"'],
  ['a.json', { store_empty: true }, 'has the option "store_empty"'],
  ['a.json', { fields: 'a,b' }, "its fields is 'a,b', and must be a list"],
  ['a.csv', { delimiter: '||' }, 'one character'],
  ['a.xml', { itemElement: 'an item' }, 'cannot name an XML element'],
  ['gopher://host/a.json', {}, 'no storage for gopher://'],
])('%s with %o is refused before anything is written', async (name, options, message) => {
  const folder = folderWith();
  await expect(openFeed(name.includes('://') ? name : join(folder, name), options)).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual([]);
});
