import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MarkupError, Selector } from '../../spider/index.js';
import { parseHtml } from '../../spider/markup/html/index.js';
import { Scanner } from '../../spider/markup/html/scanner.js';
import { WITHOUT_SIMD } from '../../spider/markup/html/scanner-binary.js';
import { fixture, page } from './pages.js';
import { brokenHtml, outline, outlineByParse5 } from './trees.js';

const outlineOf = (html: string | Buffer, options?) => outline(parseHtml(Buffer.from(html), options));

/**
 * parse5 has the `select` of an earlier standard, ends a row at a stray `</thead>`, ends a table from inside a
 * `template`, and knows neither our `noscript` nor our fragments. Chromium is the oracle for those.
 */
const documents = brokenHtml
  .filter((html) => !/<(?:select|noscript|\/thead|\/tfoot)|<table.*<template/s.test(html))
  .map((html) => (/^<(?:!doctype|body|table)/i.test(html) ? html : `<html>${html}`));

describe("the parser gives parse5's tree", () => {
  test.each([
    ['with SIMD', undefined, 8000],
    ['without SIMD', new Scanner(new WebAssembly.Module(Buffer.from(WITHOUT_SIMD, 'base64'))), 1000],
  ])('for broken markup, %s', (_, scanner, numRuns) => {
    const property = fc.property(documents, (html) => {
      expect(outlineOf(html, { scanner })).toEqual(outlineByParse5(html));
    });
    fc.assert(property, { seed: 1, numRuns });
  });

  test('for bytes that are not UTF-8', () => {
    const piece = fc.oneof(
      fc.constantFrom('<p>', '<b x="', '<b ', '">', '</q>', '&amp', '<!--', '-->').map((text) => Buffer.from(text)),
      fc.uint8Array({ min: 1, maxLength: 4 }),
    );
    const property = fc.property(fc.array(piece), (pieces) => {
      const body = Buffer.concat(pieces);
      expect(outlineOf(body)).toEqual(outlineByParse5(body.toString()));
    });
    fc.assert(property, { seed: 2, numRuns: 2000 });
  });

  test('for a page that is cut short at any byte', () => {
    const html =
      '<!doctype html><title>a&amp;</title><script><!--<script></script>--></script ><!--a--!><p a = "b" c=d/>' +
      '<svg><![CDATA[x]]></svg></p x><textarea>\r\n</textarea></ 1><table>a<template><td></template></table>';
    for (let end = 0; end <= html.length; end++) {
      expect(outlineOf(html.slice(0, end)), html.slice(0, end)).toEqual(outlineByParse5(html.slice(0, end)));
    }
  });

  const numbered = (count: number, make: (index: number) => string) =>
    Array.from({ length: count }, (_, index) => make(index)).join('');

  test.each([
    ['a whole page', fixture('shop.html')],
    ['Windows line ends', '<pre>\r\na\r\nb</pre>'],
    ['omitted end tags', '<ul><li>a<li><p>b<p>c</ul><table><tr><td>d<td>e<tr><td>f</table>'],
    ['stray end tags', '<div></span></p>a</br></div></div></body></html>\n<!-- cached -->\n'],
    ['a second body, head and html', '<p>a</p><html lang=x><head><title>b</title></head><body id=c><body id=d e>'],
    ['crossed formatting', '<a href=1><h3>x</a></h3><b><i><u><s><em><div>y</b>z'],
    ['a form that ends inside a block', '<form><div></form>a</div>b'],
    ['equal formatting, four times', '<p><b a=1 b=2><b b=2 a=1><b a=1 b=2><b a=2><b a=1 b=2><p>x'],
    ['inline SVG', '<svg viewbox="0"><title>a</title><use xlink:href="#b"/><foreignobject><p>c</p></svg>'],
    [
      'more names than the scanner remembers',
      numbered(3000, (index) => `<x-${index} data-${index % 1500}=1></X-${index}>`),
    ],
    ['more attributes than a batch holds', `<p${numbered(9000, (index) => ` a${index % 3000}=${index}`)}>x`],
    ['more nodes than a draft holds', `${'<br>x'.repeat(40_000)}<table>y`],
  ])('for %s', (_, html) => {
    expect(outlineOf(html).join('\n')).toBe(outlineByParse5(html).join('\n'));
  });

  test.each([
    'html',
    'html5',
    'html SYSTEM "about:legacy-compat"',
    'HTML PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN"',
    'HTML PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN" "http://www.w3.org/TR/html4/loose.dtd"',
    'html PUBLIC "-//W3C//DTD XHTML 1.0 Transitional//EN" \'x\' y',
    'HTML PUBLIC "-//IETF//DTD HTML 2.0 Strict Level 1//EN"',
    'html PUBLIC "a" b',
    'html PUBLIC "a',
  ])('for a table in a paragraph after <!DOCTYPE %s>', (doctype) => {
    const html = `<!DOCTYPE ${doctype}><p><table>`;
    expect(outlineOf(html)).toEqual(outlineByParse5(html));
  });
});

test('the committed scanner was compiled from the source beside it', () => {
  const read = (name: string) => readFileSync(new URL(`../../spider/markup/html/${name}`, import.meta.url), 'utf8');
  expect(read('scanner-binary.ts')).toContain(createHash('sha256').update(read('assets/scanner.ts')).digest('hex'));
});

describe('a fragment', () => {
  test.each([
    ['<tr><td>a</td><td>b</td></tr>', 'body > tr > td::text', ['a', 'b']],
    ['\n<!-- rows --><script>x</script>2 rows<tr><td>a<tr><th>b', 'tr ::text', ['a', 'b']],
    ['<td>a</td><th>b</th>', 'body > td::text, body > th::text', ['a', 'b']],
    ['<thead><tr><th>a</thead><tbody><tr><td>b</tbody>', 'thead th::text, tbody td::text', ['a', 'b']],
    ['<caption>a</caption>', 'caption::text', ['a']],
    ['<col span=2><tr><td>a', 'col::attr(span), td::text', ['2', 'a']],
    ['<tr><td>a</td></tr></table></template><a href=2>next</a><tr><td>b', 'td::text, a::text', ['a', 'next', 'b']],
    ['<noscript><img src=a></noscript>', 'img::attr(src)', ['a']],
    ['<tr></tr><html><body class=a><table><td>b</table>', 'body.a > table td::text', ['b']],
    ['<!DOCTYPE html><tr><td>a', 'td', []],
  ])('%j gives for %s %j', (html, selector, expected) => {
    expect(page(html).css(selector).getAll()).toEqual(expected);
  });

  test('that was cut from a page is written out as it was', () => {
    const table =
      '<table><caption>a</caption><colgroup><col></colgroup><tfoot><tr><td><p>b</p></td></tr></tfoot></table>';
    for (const name of ['caption', 'colgroup', 'col', 'tfoot', 'tr', 'td']) {
      const markup = page(table).css(name).get();
      expect(new Selector(markup).css(name).get()).toBe(markup);
    }
  });
});

describe('XHTML', () => {
  test.each([
    ['<script src="a.js"/><a href="/x">a</a>', 'a::attr(href)', ['/x']],
    ['<title/><style/><noscript/><textarea/><iframe/><p>a</p>', 'body > p::text', ['a']],
    ['<a name="top"/><div/><b/><select/><table/><template/>a', 'body::text', ['a']],
    ['<table><tr><td/><td>a</td></tr><tr/></table>', 'td:nth-child(2)::text', ['a']],
    ['<p>a<![CDATA[<b>&amp;]]>c<br></br></p>', 'p', ['<p>a&lt;b&gt;&amp;amp;c<br></p>']],
    ['<script>a &lt; b<![CDATA[ && &lt;]]></script>', 'script::text', ['a < b && &lt;']],
  ])('%j gives for %s %j', (xhtml, selector, expected) => {
    expect(page(xhtml, 'application/xhtml+xml').css(selector).getAll()).toEqual(expected);
  });

  test('is known by its declaration where no media type tells', () => {
    const xhtml = '<?xml version="1.0"?><html><script/><p>a</p></html>';
    expect(new Selector(xhtml).css('p::text').get()).toBe('a');
    expect(page(xhtml, '').css('p::text').get()).toBe('a');
    expect(page(xhtml, 'text/html').css('p::text').get()).toBeUndefined();
  });
});

describe('HTML is read as a browser reads it', () => {
  test.each([
    ['<A HREF="x">y', 'body a[href]::attr(href)', ['x']],
    ['<p>a &amp; b</p>', 'p::text', ['a & b']],
    ['<table><thead><tr><th>x<tbody><tr><td>y</table>', 'th::text', ['x']],
    ['<table><thead><tr><th>x<tbody><tr><td>y</table>', 'tbody > tr', ['<tr><td>y</td></tr>']],
    ['<p>a\0b</p><p>after</p>', 'p::text', ['ab', 'after']],
    ['<a href="?a=1&copy=2&amp;b">&copy 2</a>', 'a::attr(href), a::text', ['?a=1&copy=2&b', '© 2']],
    ['<table>lost<tr><td>x</table>', 'body::text, table > tr ::text', ['lost', 'x']],
    ['<b>a<p>b</b>c', 'b::text', ['a', 'b']],
    ['<p>cut <a href="x', 'p', ['<p>cut </p>']],
    ['<select><option><span>a</span></option></select>', 'option span::text', ['a']],
    ['', 'body', ['<body></body>']],
  ])('%j gives for %s %j', (html, selector, expected) => {
    expect(page(html).css(selector).getAll()).toEqual(expected);
  });

  test('noscript keeps the head whole, and is markup in the body', () => {
    const response = page(
      '<head><noscript><img src=pixel></noscript><title>T</title></head><noscript><img src=real></noscript>',
    );
    expect(response.css('head > title::text, img::attr(src)').getAll()).toEqual(['T', 'real']);
  });

  test('XHTML is HTML, whatever its declaration says', () => {
    const xhtml = '<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"><body><p>x</p></body></html>';
    for (const type of ['application/xhtml+xml', 'text/html', ''])
      expect(page(xhtml, type).css('p::text').get()).toBe('x');
  });
});

describe('limits', () => {
  test.each([
    ['text/html', '<div>'],
    ['text/html', '\0<b>'],
    ['text/xml', '<a>'],
  ])('%s with 100,000 nested %j is refused with its URL', (type, tag) => {
    const response = page(tag.repeat(100_000), type);
    expect(() => response.css('a')).toThrow(MarkupError);
    expect(() => response.css('a')).toThrow(`${response.url} nests elements more than 10000 deep`);
  });

  test.each(['text/html', 'text/xml'])('%s just under the limit is selected from and written out', (type) => {
    const response = page(`${'<div>'.repeat(9990)}x`, type);
    expect(response.css('div div::text').getAll()).toEqual(['x']);
    expect(response.css('div').get()).toHaveLength(9990 * 11 + 1);
  });

  test('a page that the scanner could not address is refused', () => {
    expect(() => parseHtml(Buffer.allocUnsafeSlow(2 ** 30 + 1))).toThrow('over 1 GiB');
  });

  test('formatting that would be copied without end is refused', () => {
    const unclosed = Array.from({ length: 1000 }, (_, index) => `<b id=${index}>`).join('');
    expect(() => page(`<p>${unclosed}${'<p>x'.repeat(10_000)}`).css('p')).toThrow('more elements than bytes');
  });
});
