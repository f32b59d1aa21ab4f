import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { MarkupError } from '../../spider/index.js';
import { parseWithParse5 } from '../../spider/markup/html-parse5.js';
import { scanHtml } from '../../spider/markup/html-scanner.js';
import { fixture, page } from './pages.js';
import { brokenHtml, outline, outlineByParse5 } from './trees.js';

describe('the fast parser', () => {
  test("gives parse5's tree for broken markup, or leaves the page to parse5", () => {
    let taken = 0;
    const property = fc.property(brokenHtml, (html) => {
      const slow = parseWithParse5(html);
      if (!html.includes('noscript')) expect(outline(slow)).toEqual(outlineByParse5(html));
      const fast = scanHtml(Buffer.from(html));
      if (fast) expect(outline(fast, { implied: true })).toEqual(outline(slow, { implied: true }));
      if (fast) taken++;
    });
    fc.assert(property, { seed: 1, numRuns: 4000 });
    expect(taken).toBeGreaterThan(1000);
  });

  test('reads bytes that are not UTF-8 as a decoder does', () => {
    const piece = fc.oneof(
      fc.constantFrom('<p>', '<b x="', '">', '</q>', '&amp', '<!--', '-->').map((text) => Buffer.from(text)),
      fc.uint8Array({ min: 1, maxLength: 4 }),
    );
    const property = fc.property(fc.array(piece), (pieces) => {
      const body = Buffer.concat(pieces);
      const fast = scanHtml(body);
      if (fast) expect(outline(fast)).toEqual(outlineByParse5(body.toString()));
    });
    fc.assert(property, { seed: 2, numRuns: 2000 });
  });

  test.each([
    ['a whole page', fixture('shop.html')],
    ['Windows line ends', '<pre>\r\na\r\nb</pre>'],
    [
      'omitted end tags',
      '<ul><li>a<li><p>b<p>c</ul><table><tr><td>d<td>e<tr><td>f</table><select><option>g<option>h</select>',
    ],
    ['stray end tags', '<div></span></p>a</div></div></body></html>\n<!-- cached -->\n'],
    ['unclosed formatting', '<p><b class=x>a<p>b</b><a href=1><i><a href=2>c</a></i></a>'],
    [
      'inline SVG and templates',
      '<svg viewbox="0"><title>a</title><use xlink:href="#b"/></svg><template><p>c</p></template>',
    ],
  ])('takes %s', (_, html) => {
    expect(outline(scanHtml(Buffer.from(html)))).toEqual(outlineByParse5(html));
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
    ['', 'body', ['<body></body>']],
  ])('%j gives for %s %j', (html, selector, expected) => {
    expect(page(html).css(selector).getAll()).toEqual(expected);
  });

  test.each(['', '\0'])('noscript keeps the head whole, and is markup in the body (%j)', (forcingParse5) => {
    const response = page(
      `<head><noscript><img src=pixel></noscript><title>T</title></head><noscript><img src=real></noscript>${forcingParse5}`,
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

  test('formatting that would be copied without end is refused', () => {
    const unclosed = Array.from({ length: 1000 }, (_, index) => `<b id=${index}>`).join('');
    expect(() => page(`<p>${unclosed}${'<p>x'.repeat(10_000)}`).css('p')).toThrow('more elements than bytes');
  });
});
