import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { SaxesParser } from 'saxes';
import { describe, expect, test } from 'vitest';
import { exportItems, FEED_FORMATS } from '../../exporters/index.js';

async function bytes(format, items, options?) {
  const chunks: Uint8Array[] = [];
  const source = () => items.map((item) => [JSON.stringify(item)]);
  for await (const chunk of exportItems(FEED_FORMATS[format], source, options)) chunks.push(chunk);
  return Buffer.concat(chunks);
}
const text = async (format, items, options?) => (await bytes(format, items, options)).toString();
const anyText = fc.string({ unit: fc.oneof(fc.constantFrom(...'"\',;\r\n<>&]\0'), fc.string({ unit: 'binary' })) });
const seeded = { seed: 6, numRuns: 100 };

describe('JSON', () => {
  test('any items read back equal, also in ASCII and indented', () =>
    fc.assert(
      fc.asyncProperty(fc.array(fc.dictionary(anyText, fc.jsonValue())), async (items) => {
        for (const options of [{}, { encoding: 'ascii', indent: 2 }]) {
          expect(JSON.stringify(JSON.parse(await text('json', items, options)))).toBe(JSON.stringify(items));
        }
      }),
      seeded,
    ));

  test('fields are chosen, ordered, renamed and serialized', async () => {
    const options = { fields: { price: 'Price', name: '1' }, serializers: { price: (cents) => cents / 100 } };
    expect(await text('jsonl', [{ name: 'a', price: 250, x: 1 }, { name: 'b' }], options)).toBe(
      '{"Price":2.5,"1":"a"}\n{"1":"b"}\n',
    );
  });

  test('a failing serializer is named with its value', async () => {
    await expect(text('jsonl', [{ a: null }], { serializers: { a: (v) => v.x } })).rejects.toThrow(
      'serializer of the field "a" failed on null',
    );
  });
});

describe('CSV', () => {
  test('a field that first appears late gets a column', async () => {
    expect(await text('csv', [{ a: 1 }, { a: [1, 2], constructor: { c: true } }])).toBe(
      'a,constructor\r\n1,\r\n"1,2","{""c"":true}"\r\n',
    );
  });

  test('no cell or heading becomes a formula, and signed numbers stay numbers', async () => {
    const values = ['=1+1', '@SUM(A1)', '-2+3', ' =x', '\tx', ['+a'], -5, '-5.25', 'a=b'];
    const items = values.map((value) => ({ '=h': value }));
    expect(parse(await text('csv', items)).flat()).toEqual([
      "'=h",
      "'=1+1",
      "'@SUM(A1)",
      "'-2+3",
      "' =x",
      "'\tx",
      "'+a",
      '-5',
      '-5.25',
      'a=b',
    ]);
  });

  test('any text survives quoting, with any delimiter', () =>
    fc.assert(
      fc.asyncProperty(anyText, fc.constantFrom(',', ';', '\t'), async (value, delimiter) => {
        const output = await text('csv', [{ a: `x${value}`, b: 'y' }], { delimiter, header: false });
        expect(parse(output, { delimiter })).toEqual([[`x${value}`, 'y']]);
      }),
      seeded,
    ));

  test('a row with one empty cell is not a blank line', async () => {
    expect(await text('csv', [{ a: '' }])).toBe('a\r\n""\r\n');
  });
});

describe('XML', () => {
  test('lists, objects and fields with awkward names are written under the chosen elements', async () => {
    const item = { tags: ['a', '<b>'], size: { w: 1 }, 'list "price"': null };
    expect(await text('xml', [item], { rootElement: 'shop', itemElement: 'product' })).toBe(
      '<?xml version="1.0" encoding="utf-8"?>\n<shop>\n<product><tags><value>a</value><value>&lt;b&gt;</value></tags>' +
        '<size><w>1</w></size><field name="list &#34;price&#34;"></field></product>\n</shop>\n',
    );
  });

  test('any item is well-formed', () =>
    fc.assert(
      fc.asyncProperty(fc.dictionary(anyText, fc.oneof(anyText, fc.jsonValue())), async (item) => {
        const output = await text('xml', [item], { indent: 1 });
        expect(() => new SaxesParser({ xmlns: true }).write(output).close()).not.toThrow();
      }),
      seeded,
    ));
});

describe('encodings', () => {
  test("a character that the encoding lacks is escaped in the format's own way", async () => {
    const items = [{ a: 'ж€😀' }];
    const latin1 = async (format, encoding) => (await bytes(format, items, { encoding })).toString('latin1');
    expect(await latin1('jsonl', 'cp1251')).toBe('{"a":"\xe6\x88\\ud83d\\ude00"}\n');
    expect(await latin1('xml', 'latin-1')).toContain('"iso-8859-1"?>\n<items>\n<item><a>&#1078;&#8364;&#128512;</a>');
    expect(await text('jsonl', [{ a: '¥' }], { encoding: 'shift_jis' })).toBe('{"a":"\\u00a5"}\n');
  });

  test('utf-8-sig and utf-16 start with a byte-order mark', async () => {
    expect(await text('csv', [{ a: 'é' }], { encoding: 'utf-8-sig' })).toBe('\ufeffa\r\né\r\n');
    expect((await bytes('csv', [{ a: 'é' }], { encoding: 'utf-16' })).toString('utf16le')).toBe('\ufeffa\r\né\r\n');
  });

  test('an unknown encoding is refused', async () => {
    await expect(text('csv', [], { encoding: 'klingon' })).rejects.toThrow('cannot be encoded as "klingon"');
  });
});

test('pickle and marshal give the bytes that Python reads as the same dict', async () => {
  const items = [{ é: [null, true, -1, -(2 ** 40), 0.5] }];
  expect((await bytes('pickle', items)).toString('hex')).toBe(
    '80027d285802000000c3a95d284e884affffffff8a080000000000ffffff473fe000000000000065752e',
  );
  expect((await bytes('marshal', items)).toString('hex')).toBe(
    '7b7502000000c3a95b050000004e5469ffffffff6cfdffffff00000000000467000000000000e03f30',
  );
});

test('without the guard, a CSV cell that looks like a formula is written as it is', async () => {
  const items = [{ '@type': '+1 555-0100' }];
  expect(await text('csv', items)).toBe("'@type\r\n'+1 555-0100\r\n");
  expect(await text('csv', items, { guardFormulas: false })).toBe('@type\r\n+1 555-0100\r\n');
});

describe('an integer beyond 2^53', () => {
  const written = async (format, json: string, options = {}) => {
    const chunks: Uint8Array[] = [];
    for await (const chunk of exportItems(FEED_FORMATS[format], () => [[json]], options)) chunks.push(chunk);
    return Buffer.concat(chunks);
  };

  test.each(['jsonl', 'json', 'csv', 'xml'])('keeps its digits in %s', async (format) => {
    const json = '{"id":1844200311907265537,"in":[{"id":-1844200311907265537}],"text":"1844200311907265537"}';
    const feed = await written(format, json, { indent: 2, fields: ['id', 'in', 'text'] });
    expect(String(feed).match(/1844200311907265537/g)).toHaveLength(3);
  });

  test('that was a number is one for a serializer too', async () => {
    expect(await text('jsonl', [{ wei: 1e20 }], { serializers: { wei: (wei) => wei / 1e18 } })).toBe('{"wei":100}\n');
  });

  test('is an int for Python', async () => {
    expect((await written('pickle', '{"n":-18446744073709551617}')).toString('hex')).toContain(
      '8a10fffffffffffffffffeffffffffffffff',
    );
    expect((await written('marshal', '{"n":9007199254740993}')).toString('hex')).toContain(
      '6c040000000100000000000001',
    );
  });
});
