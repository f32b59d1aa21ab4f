import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CSVFeedSpider, XMLFeedSpider } from '../../spider/index.js';
import { answer, bytes, fixture, logOf, page } from './pages.js';

const url = 'https://shop.example/feed';

class Rows extends CSVFeedSpider {
  name = 'rows';
  parseRow(_response, row) {
    return row;
  }
}
class Nodes extends XMLFeedSpider {
  name = 'nodes';
  async *parseNode(_response, node) {
    yield { text: node.xpath('string()').get() };
  }
}
const rows = async (body, members = {}) =>
  (await answer(Object.assign(new Rows(), members), url, body, 'text/csv')).items;
const nodes = async (body, members = {}) =>
  (await answer(Object.assign(new Nodes(), members), url, body, 'text/xml')).items;

describe('a CSV feed', () => {
  const clean = 'name,price\n"Café, ""noir""",4\nTea,5\n';
  const expected = [
    { name: 'Café, "noir"', price: '4' },
    { name: 'Tea', price: '5' },
  ];

  test.each([
    ['as it is', clean],
    ['with a byte-order mark and no last newline', `\ufeff${clean.trim()}`],
    ['with mixed line ends', clean.replace('\n', '\r\n').replace('4\n', '4\r')],
    ['in UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['in a Windows code page', bytes(clean)],
    ['in gzip', gzipSync(clean)],
    ['with semicolons', 'name;price\n"Café, ""noir""";4\nTea;5\n'],
    ['with a space after each comma', 'name, price\n"Café, ""noir""", 4\nTea, "5"\n'],
    ['with tabs', 'name\tprice\nCafé, "noir"\t4\nTea\t5\n'],
    ["with Excel's sep line", 'sep=|\r\nname|price\r\n"Café, ""noir"""|4\r\nTea|5\r\n'],
    ['with empty rows and columns', '\n,,\n name , price ,\n"Café, ""noir""",4,\n,,\n\nTea,5,\n'],
    ['under a title', `Price list\n${clean}`],
    ['under a padded title', `Price list,\n,\n${clean}`],
    ['under notes', `# Exported today\n# By the shop, at noon, in full\n${clean}`],
    ['with semicolons under a title with a comma', 'Prices, 6" reels\nname;price\n"Café, ""noir""";4\nTea;5\n'],
    ['with tabs under a title', 'Price list\nname\tprice\nCafé, "noir"\t4\nTea\t5\n'],
  ])('is read %s', async (_, body) => {
    expect(await rows(body)).toEqual(expected);
  });

  test('takes its dialect, columns and encoding from the spider', async () => {
    const members = { delimiter: ':', quotechar: "'", headers: ['a', 'b'], skipLines: 1, encoding: 'koi8-r' };
    expect(await rows(bytes("Bob's title\n'1:2':\xc4\xc1\n"), members)).toEqual([{ a: '1:2', b: 'да' }]);
  });

  test.each([
    ...[',', ';', '\t', '|'].map((sign) => [
      `what may be a title, above rows with ${JSON.stringify(sign)}`,
      `Towns\nname${sign}land\nGraz${sign}Austria\n`,
      'the header is ["Towns"], and the rows have 2 cells',
    ]),
    ['what may be a padded title', 'Towns,\nname,land\nGraz,Austria\n', 'set skipLines'],
    ['a title and no header', 'Price list\nA1;12\nA2;13\n', 'set skipLines'],
    ['a header that is too short', 'a,b\n1,2,3\n4,5,6\n', 'the rows have 3 cells'],
    ['two columns of one name', 'a,b,a\n1,2,3\n', 'two columns named "a"'],
    ['an error page', '<!DOCTYPE html><p>Sign in', 'is HTML or XML, not CSV'],
  ])('with %s is refused, not misread', async (_, body, message) => {
    await expect(rows(body)).rejects.toThrow(message);
  });

  test('says which row it took for the header', async () => {
    const spider = new Rows();
    const log = logOf(spider);
    expect((await answer(spider, url, 'Price list\ncode;price\nA1;12')).items).toEqual([{ code: 'A1', price: '12' }]);
    expect(log).toEqual([expect.stringContaining('row 2 is taken for the header')]);
  });

  test("passes over a report's heading, or refuses it", async () => {
    const heading = 'Report;;\nCreated;2026-01-01;\n';
    const table = 'code;name;price\nA;x;1\n';
    expect(await rows(`${heading};;\n${table}`)).toEqual([{ code: 'A', name: 'x', price: '1' }]);
    await expect(rows(heading + table)).rejects.toThrow('set skipLines');
  });

  test('keeps the values of columns that have no name', async () => {
    expect(await rows('a,b,\n1,2,x\n3,4,\n5,6\n')).toEqual([
      { a: '1', b: '2', '': 'x' },
      { a: '3', b: '4' },
      { a: '5', b: '6' },
    ]);
    expect(await rows(',a,,b,\n1,2,3,4,5\n')).toEqual([{ '': '1', a: '2', column3: '3', b: '4', column5: '5' }]);
  });

  test('of one column keeps the semicolons in its cells', async () => {
    expect(await rows('url\nhttp://h/a;s=1\nhttp://h/b;s=2\n')).toEqual([
      { url: 'http://h/a;s=1' },
      { url: 'http://h/b;s=2' },
    ]);
    expect(await rows('note\na\nb;c\nd\n')).toHaveLength(3);
  });

  test('leaves out a row of another length, with a warning', async () => {
    const spider = new Rows();
    const log = logOf(spider);
    expect((await answer(spider, url, 'a,b\n1,2\n3\n4,5,6\n7,8\n')).items).toEqual([
      { a: '1', b: '2' },
      { a: '7', b: '8' },
    ]);
    expect(log).toEqual([3, 4].map((row) => expect.stringContaining(`${url}: row ${row} has`)));
  });

  test('with a quote that is never closed gives the rows before it, and then an error', async () => {
    const outputs = new Rows().parseFeed(page('a,b\n1,2\n"3,4\n5,6\n', 'text/csv', url));
    expect((await outputs.next()).value).toEqual({ a: '1', b: '2' });
    await expect(outputs.next()).rejects.toThrow(`${url} cannot be read as CSV after row 2`);
  });

  test('gives back any cells, across the pieces in which it is read', async () => {
    const cell = fc
      .array(fc.constantFrom('a', ',', ';', '"', '\n', '\r\n', ' ', '😀'))
      .map((parts) => `x${parts.join('')}`);
    const table = fc.sample(fc.record({ a: cell, b: cell }), { seed: 8, numRuns: 6000 });
    const text = `a,b\n${table.map((row) => [row.a, row.b].map((value) => `"${value.replaceAll('"', '""')}"`)).join('\n')}`;
    expect(await rows(text)).toEqual(table);
    expect(await rows(Buffer.from(`\ufeff${text}`, 'utf16le'))).toEqual(table);
  });
});

describe('an XML feed', () => {
  const atom = fixture('feed.xml');
  const prices = [{ text: '4.50' }, { text: '12' }];

  test('gives the elements named as it writes them, or by a prefix of the spider', async () => {
    expect(await nodes(atom, { itertag: 'entry' })).toHaveLength(2);
    expect(await nodes(atom, { itertag: 'g:price' })).toEqual(prices);
    for (const iterator of ['iternodes', 'xml']) {
      expect(
        await nodes(atom, { iterator, itertag: 'p:price', namespaces: [['p', 'http://shop.example/ns']] }),
      ).toEqual(prices);
    }
  });

  test("lets a node's selectors use the spider's prefixes", async () => {
    const parseNode = (_, node) => ({ text: node.xpath('p:price/text()').get() });
    expect(await nodes(atom, { itertag: 'entry', namespaces: { p: 'http://shop.example/ns' }, parseNode })).toEqual(
      prices,
    );
  });

  test('is read in its declared encoding, and in gzip', async () => {
    const legacy = bytes('<?xml version="1.0" encoding="koi8-r"?><rss><item>\xc4\xc1</item><items>no</items></rss>');
    expect(await nodes(legacy)).toEqual([{ text: 'да' }]);
    expect(await nodes(gzipSync(legacy))).toEqual([{ text: 'да' }]);
  });

  test('with no such element says so', async () => {
    const spider = new Nodes();
    const log = logOf(spider);
    await answer(spider, url, atom, 'text/xml');
    expect(log).toEqual([expect.stringContaining(`${url} has no <item>`)]);
  });

  test('is adapted before it is read, and its results are processed after', async () => {
    const adaptResponse = (response) => response.replace({ body: response.text.replaceAll('row', 'item') });
    const processResults = (_, results) => results.filter(({ text }) => text !== 'a');
    expect(await nodes('<x><row>a</row><row>b</row></x>', { adaptResponse, processResults })).toEqual([{ text: 'b' }]);
  });
});

test.each([
  [Rows, 'parseRow', `a\n${'1\n'.repeat(100_000)}"never closed`],
  [Nodes, 'parseNode', `<x>${'<item>1</item>'.repeat(100_000)}${'<deep>'.repeat(20_000)}`],
])('%o reads a row only when its outputs are wanted', async (Class, method, body) => {
  let calls = 0;
  const outputs = Object.assign(new Class(), { [method]: () => ({ call: ++calls }) }).parseFeed(
    page(body, 'text/plain'),
  );
  expect([(await outputs.next()).value, (await outputs.next()).value, calls]).toEqual([{ call: 1 }, { call: 2 }, 2]);
});
