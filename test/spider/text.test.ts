import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { LinkExtractor, Request, Response, Spider } from '../../spider/index.js';
import { encode } from '../../spider/text/codecs.js';
import { answer, bytes, logOf, page } from './pages.js';

describe("a page's encoding", () => {
  test.each([
    ['the byte-order mark beats the header', 'text/html; charset=windows-1251', '\xef\xbb\xbf<p>\xc3\xa9', 'é'],
    ['the header beats the meta', 'text/html;charset="KOI8-R"', '<meta charset=utf-8><p>\xc4\xc1', 'да'],
    ['a meta charset', 'text/html', '<meta charset="gb2312"><p>\xd6\xd0\xce\xc4', '中文'],
    [
      'a meta http-equiv',
      'text/html',
      '<META CONTENT="text/html; charset=sjis" HTTP-EQUIV=Content-Type><p>\x82\xa0',
      'あ',
    ],
    ['a meta after 2 kB', 'text/html', `<title>${'x'.repeat(2000)}</title><meta charset=koi8-r><p>\xc4\xc1`, 'да'],
    [
      'no meta in a comment or script',
      'text/html',
      '<!-- <meta charset=koi8-r> --><script>"<meta charset=gbk>"</script><p>\xc3\xa9',
      'é',
    ],
    ['an unknown label is ignored', 'text/html; charset=ISO-88509-1', '<meta charset=none><p>\xc3\xa9', 'é'],
    ['a meta cannot say UTF-16', 'text/html', '<meta charset=utf-16><p>\xc3\xa9', 'é'],
    ['latin1 is windows-1252', 'text/html; charset=iso-8859-1', '<p>\x80 \x93x\x94', '€ “x”'],
    ['gb2312 has all of GB18030', 'text/html; charset=gb2312', '<p>\x81\x30\x81\x30\xa2\xe3', '\u0080€'],
    ['euc-kr has the extended syllables', 'text/html; charset=euc-kr', '<p>\x81\x41', '갂'],
    ['an XML declaration', 'text/xml', '\n<?xml version="1.0" encoding="ISO-8859-2"?><p>\xb3</p>', 'ł'],
    ['no meta that a feed quotes', 'text/xml', '<rss><![CDATA[<meta charset=gbk>]]><p>\xc3\xa9</p></rss>', 'é'],
    ['UTF-16 with a mark', 'text/html', '\xfe\xff\0<\0p\0>\0\xe9', 'é'],
    ['UTF-16 with none', 'text/html', '<\0p\0>\0\xe9\0', 'é'],
    ['UTF-8 with one damaged character', 'text/html', '<p>\xc3\xa9\xc3\xa9\xc3\xa9\xff', 'ééé\ufffd'],
  ])('%s', (_, type, body, expected) => {
    const response = page(bytes(body), type);
    expect(response.css('p::text').get()).toBe(expected);
    expect(response.text).toContain(expected);
    expect(response.text).not.toContain('\ufeff');
  });

  test.each([
    ['windows-1252', 'Café'],
    ['windows-1252', 'Größe: 5 € – “naïve” señor'],
    ['windows-1252', 'Informações sobre a promoção de verão'],
    ['windows-1251', 'Паук плетёт свою паутину в тёмном углу старого дома, и никто ему не мешает.'],
    ['koi8-r', 'Паук плетет свою паутину в темном углу старого дома, и никто ему не мешает.'],
    ['shift_jis', '蜘蛛は古い家の暗い隅で静かに巣を作っています。'],
    ['euc-jp', '蜘蛛は古い家の暗い隅で静かに巣を作っています。'],
    ['gb18030', '蜘蛛在老房子的一个角落里安静地织网，没有人会来打扰它的工作。'],
    ['big5', '蜘蛛在老房子的一個角落裡安靜地織網，沒有人會來打擾它的工作。'],
    ['euc-kr', '거미는 오래된 집의 어두운 구석에서 조용히 거미줄을 치고 있습니다.'],
  ])('is detected as %s when nothing states it: %s', (encoding, text) => {
    expect(
      page(encode(`<html><body><p>${text}</p></body></html>`, encoding))
        .css('p::text')
        .get(),
    ).toBe(text);
  });

  test('is the one that the spider states, whatever the page says', () => {
    const wrong = page(bytes('<p>\xc4\xc1'), 'text/html; charset=utf-8');
    expect(wrong.replace({ encoding: 'koi8_r' }).css('p::text').get()).toBe('да');
    const request = new Request(wrong.url, { meta: { responseEncoding: 'koi8-r' } });
    expect(wrong.replace({ request }).text).toBe('<p>да');
    expect(() => wrong.replace({ encoding: 'klingon' })).toThrow('"klingon" is not an encoding');
  });

  test('does not apply twice to a body that is given as text', () => {
    const legacy = page(bytes('<meta charset=koi8-r><p>\xc4\xc1'));
    expect(
      legacy
        .replace({ body: `${legacy.text} é` })
        .css('p::text')
        .get(),
    ).toBe('да é');
    expect(legacy.replace({ encoding: 'koi8-r' }).replace({ body: '<p>é' }).css('p::text').get()).toBe('é');
  });

  test('is questioned in the log when UTF-8 does not fit the bytes that a callback reads', async () => {
    class Reader extends Spider {
      name = 'reader';
      parse = (response) => ({ text: response.text });
    }
    const spider = new Reader();
    const log = logOf(spider);
    await answer(spider, 'https://shop.example/good', 'é', 'text/html; charset=utf-8');
    const { items } = await answer(spider, 'https://shop.example/bad', bytes('caf\xe9'), 'text/html; charset=utf-8');
    expect(items).toEqual([{ text: 'caf\ufffd' }]);
    expect(log).toEqual([expect.stringContaining('https://shop.example/bad has bytes that are not UTF-8')]);
  });

  test('is found for any bytes', () => {
    const piece = fc.oneof(
      fc.constantFrom('<meta ', 'charset=', '"', '>', '<!--', '<?xml ', 'encoding="', 'big5', 'iso-2022-kr').map(bytes),
      fc.uint8Array(),
    );
    const property = fc.property(fc.array(piece), (pieces) => page(Buffer.concat(pieces)).css('html').length === 1);
    fc.assert(property, { seed: 4, numRuns: 200 });
  });
});

test('what is read from a page does not keep the page in memory', () => {
  setFlagsFromString('--expose-gc');
  const used = () => {
    runInNewContext('gc')();
    return process.memoryUsage().heapUsed;
  };
  const before = used();
  const kept = Array.from({ length: 100 }, (_, index) => {
    const link = `<a class="a-name-that-is-long" href="a-path-that-is-long/${index}.html">A text that is long</a>`;
    const response = new Response('https://shop.example/', { body: `${link}<p>${'x'.repeat(500_000)}</p>` });
    const a = response.css('a');
    const links = new LinkExtractor().extractLinks(response);
    return [
      a.css('::text').get(),
      a.attrib,
      a.xpath('string()').get(),
      response.selector.reFirst(/text that is long/),
      links,
      response.followAll(a),
    ];
  });
  expect(used() - before).toBeLessThan(10_000_000);
  expect(kept[99][0]).toBe('A text that is long');
});
