import { describe, expect, test } from 'vitest';
import { Selector, SelectorError, SelectorList } from '../../spider/index.js';
import { fixture, oracle, page } from './pages.js';

const shop = new Selector(fixture('shop.html'));
const namespaces = { a: 'http://www.w3.org/2005/Atom', g: 'http://shop.example/ns' };
const results = (expected, run) => Object.fromEntries(Object.keys(expected).map((source) => [source, run(source)]));

describe("parsel's results", () => {
  test('CSS gives them', () => {
    expect(results(oracle.css, (source) => shop.css(source).getAll())).toEqual(oracle.css);
  });

  test('XPath gives them on HTML', () => {
    expect(results(oracle.xpath, (source) => shop.xpath(source).getAll())).toEqual(oracle.xpath);
  });

  test('XPath gives them on XML with namespaces', () => {
    const feed = new Selector(fixture('feed.xml'));
    expect(results(oracle.xml, (source) => feed.xpath(source, { namespaces }).getAll())).toEqual(oracle.xml);
  });

  test('XPath gives them after removeNamespaces', () => {
    const feed = new Selector(fixture('feed.xml'));
    feed.removeNamespaces();
    const expected = oracle.xmlWithoutNamespaces;
    expect(results(expected, (source) => feed.xpath(source).getAll())).toEqual(expected);
  });

  test("re() gives them, for patterns in Python's spelling too", () => {
    expect(results(oracle.re, (pattern) => shop.css('li').re(pattern))).toEqual(oracle.re);
  });
});

describe('a selector', () => {
  test('chains CSS and XPath in any mix', () => {
    expect(shop.css('ul').xpath('li[@data-price < 10]').css('a').xpath('text()').getAll()).toEqual([
      'Jute',
      'Sisal 🧶',
    ]);
    expect(shop.css('em::text').xpath('../../@class').get()).toBe('lead');
  });

  test('gives undefined or the fallback for no match, and keeps an empty match', () => {
    expect(shop.css('video').get()).toBeUndefined();
    expect(shop.css('video').get(null)).toBeNull();
    expect(shop.css('img::attr(alt)').get('none')).toBe('');
    expect(shop.css('span').reFirst(/£(\d+)/)).toBe('4');
    expect(shop.css('span').reFirst(/€/, 'none')).toBe('none');
  });

  test('tests an attribute by its value, however the source spells it', () => {
    const odd = new Selector('<p class="x &#115;ale" title="a\r\nb">1</p><p class=sal id=e>2</p><p class="é">3</p>');
    expect(odd.css('.sale::text, .é::text').getAll()).toEqual(['1', '3']);
    expect(odd.xpath('//p[contains(@class, "sale") and @title = "a\nb"]/text()').getAll()).toEqual(['1']);
  });

  test('gives the attributes of the first element', () => {
    expect(shop.css('li').attrib).toEqual({ class: 'item', 'data-price': '4.50' });
    expect(shop.css('video').attrib).toEqual({});
  });

  test('takes variables, whatever quotes they hold', () => {
    expect(shop.xpath('//li[@title = $title]/text()', { title: '6" reel' }).get()).toBe('More soon');
    expect(shop.xpath('//li[$n]/a/text()', { n: 2 }).get()).toBe('Hemp');
    expect(shop.xpath('//h2[$all]/@id', { all: true }).getAll()).toEqual(['cord', 'tools']);
  });

  test('hands a registered prefix down to what it selects, in CSS too', () => {
    const feed = new Selector(fixture('feed.xml'), { namespaces: { a: namespaces.a } });
    feed.registerNamespace('p', namespaces.g);
    expect(feed.css('a|entry').map((entry) => entry.css('p|price::text').get())).toEqual(['4.50', '12']);
    expect(feed.css('[p|id="2"]::attr(p|id)').get()).toBe('2');
  });

  test('writes an XML element with the namespaces that it needs', () => {
    expect(new Selector('<a xmlns:g="u"><g:b c="&quot;"/></a>', { type: 'xml' }).xpath('*').get()).toBe(
      '<g:b xmlns:g="u" c="&quot;"/>',
    );
  });

  test('is in a list that maps to a plain array and slices to a list', () => {
    const items = shop.css('li');
    expect(items.map((item) => item.attrib.class).constructor).toBe(Array);
    expect(items.slice(1, 2)).toBeInstanceOf(SelectorList);
    expect(
      items
        .filter((item) => item.attrib.title)
        .css('::text')
        .getAll(),
    ).toEqual(['More soon']);
  });

  test('drops elements, and joins the text around them', () => {
    const article = new Selector('<p>a<script>x</script>b<i>c<script>y</script></i><b>d</b></p>');
    article.css('script, b').drop();
    expect(article.css('p ::text').getAll()).toEqual(['ab', 'c']);
    expect(article.css('p').get()).toBe('<p>ab<i>c</i></p>');
    expect(article.css('i:last-child').xpath('preceding-sibling::node()').getAll()).toEqual(['ab']);
  });

  test('cannot slip into an item unread', () => {
    expect(() => JSON.stringify({ title: shop.css('title') })).toThrow('Call get() or getAll()');
  });

  test("takes a browser's selectors, which parsel refuses", () => {
    expect(shop.css('li:not(ul > .item, :empty)::text').getAll()).toEqual(['More soon']);
    expect(shop.css('dl > :nth-of-type(2)::text').getAll()).toEqual(['Care', 'Dry']);
    expect(shop.css('[class="ITEM SALE" i] a::text').get()).toBe('Hemp');
    expect(shop.css('nav').css('> a.home::text').get()).toBe('Home');
    expect(shop.css('li:is(.sale + *) a::text').get()).toBe('Sisal 🧶');
  });

  test('finds rows with and without the tbody that a browser implies, but not past a written one', () => {
    expect(shop.css('table > tbody > tr')).toHaveLength(3);
    expect(shop.xpath('//table/tr')).toHaveLength(3);
    expect(new Selector('<table><tbody><tr><td>x</table>').css('table > tr')).toHaveLength(0);
  });

  test('matches the names of SVG in any case, and spells them as a browser does', () => {
    const icon = new Selector('<svg viewBox="0 0 1 1"><linearGradient/></svg>');
    expect(icon.xpath('//svg/@viewbox | //svg/@viewBox').getAll()).toEqual(['0 0 1 1']);
    expect(icon.css('lineargradient').get()).toBe('<linearGradient></linearGradient>');
  });
});

describe('the parts of a table that have no tag', () => {
  const table = new Selector(
    '<table id=t><caption>c</caption><col><thead><tr><td>h</thead><tr><td>y<tr><td>z</tr><tfoot><tr><td>f</table>',
  );
  const select = (source) => (/^[/(]|^\w+\(/.test(source) ? table.xpath(source) : table.css(source)).getAll().join(' ');

  test.each([
    ['thead ~ tr td::text', 'y z'],
    ['thead + tr td::text', 'y'],
    ['tr + tfoot td::text', 'f'],
    ['table > col + thead td::text', 'h'],
    ['table > :nth-child(4) td::text', 'y'],
    ['table > tr:nth-last-of-type(1) td::text', 'z'],
    ['table > tr:not(thead + *) td::text', 'z'],
    ['//tfoot/preceding-sibling::*[1]//text()', 'z'],
    ['//tr[preceding-sibling::caption]/td/text()', 'y z'],
    ['//td[. = "z"]/../../@id', 't'],
    ['//td[. = "z"]/ancestor::*[2]/@id', 't'],
    ['name(//thead/following::*[1])', 'tr'],
    ['count(//table/*)', '6.0'],
    ['count(//table//*)', '12.0'],
  ])('are passed over in %s, as in parsel', (source, expected) => {
    expect(select(source)).toBe(expected);
  });

  test.each([
    ['thead + tbody > tr:first-child td::text', 'y'],
    ['table > * > tr td::text', 'h y z f'],
    [':is(thead, tbody) > :last-child td::text', 'h z'],
    ['tbody > :first-child td::text, tr + tfoot td::text', 'y f'],
    ['count(//table/colgroup/col)', '1.0'],
  ])('are there for %s, as in a browser', (source, expected) => {
    expect(select(source)).toBe(expected);
  });

  test('are there for a query that starts from one', () => {
    expect(table.css('tbody').css('tr:first-child ::text').getAll()).toEqual(['y']);
  });

  test('include a row', () => {
    const cells = new Selector('<table><td>a</table>');
    expect(cells.xpath('//table/td/text() | //table/tr/td/text()').getAll()).toEqual(['a']);
    expect(cells.css('table > td')).toHaveLength(1);
  });
});

describe('a selector that was written for parsel', () => {
  test('reads a boolean attribute with no value as its name', () => {
    const form = new Selector('<option selected>a</option><option selected="">b</option><input required checked>');
    expect(form.xpath('//*[@selected="selected"]/text()').getAll()).toEqual(['a']);
    expect(form.css('[selected=""]::text').getAll()).toEqual(['a', 'b']);
    expect(form.css('[checked^=check]').attrib).toEqual({ required: '', checked: 'checked' });
    expect(form.xpath('//*[@* = $value]/@*', { value: 'selected' }).getAll()).toEqual(['selected']);
  });

  test.each([
    ['*|a::text', ['1', '2']],
    ['|a::text', ['2']],
    ['dc\\:creator::text', ['c']],
    ['*|creator[*|id="7"]::text', ['c']],
    ['[dc\\:id]::attr(dc\\:id)', ['7']],
    ['[|id]', []],
    ['*|*:last-child::text', ['2']],
  ])('finds %s in XML with no prefix registered', (source, expected) => {
    const feed = '<r xmlns="d" xmlns:dc="u"><dc:creator dc:id="7">c</dc:creator><a>1</a><a xmlns="">2</a></r>';
    expect(new Selector(feed, { type: 'xml' }).css(source).getAll()).toEqual(expected);
  });

  test('gets markup that differs only as the docs state', () => {
    const markup = '<p hidden="" title="&lt;!--c--&gt;">a<wbr>b<a href=" é"></a></p>';
    expect(new Selector(markup).css('p').get()).toBe(markup);
  });

  test("leaves the controls in a disabled fieldset's legend enabled", () => {
    const form = new Selector('<fieldset disabled><legend><input name=a></legend><input name=b></fieldset>');
    expect(form.css('input:disabled::attr(name)').getAll()).toEqual(['b']);
  });

  test.each([
    ['getall', 'getAll()'],
    ['extract', 'getAll()'],
    ['extract_first', 'get()'],
    ['extractFirst', 'get()'],
    ['re_first', 'reFirst()'],
    ['remove_namespaces', 'removeNamespaces()'],
    ['register_namespace', 'registerNamespace()'],
    ['jmespath', 'response.json()'],
  ])('is told what to write for %s()', (name, remedy) => {
    for (const owner of [shop, shop.css('li')]) expect(() => owner[name]()).toThrow(`no ${name}(). Write ${remedy}`);
  });
});

describe('a bad expression', () => {
  test.each([
    ['xpath', '//a[@href', 9, 'expected "]", and found the end'],
    ['xpath', '//a[contain(., "x")]', 4, 'no function contain()'],
    ['xpath', '//a[contains(.)]', 4, 'takes 2 arguments, and got 1'],
    ['xpath', '//a[. = "x]', 8, 'never closed'],
    ['xpath', '//a/sibling::b', 4, 'not an axis'],
    ['xpath', '//a/string()', 4, 'a function cannot be a step'],
    ['xpath', '//a[@id = $id]', 10, '$id needs a string'],
    ['xpath', 'count("a")', 0, 'needs nodes, and got a string'],
    ['xpath', '//a[re:test(., "(")]', 4, 'Invalid regular expression'],
    ['css', 'div > > a', 6, 'expected a selector'],
    ['css', 'a:text', 1, 'write ::text with two colons'],
    ['css', 'a::before', 1, '::text and ::attr(name)'],
    ['css', 'li:nth-child(x)', 13, 'expected a position'],
    ['css', '//div', 0, 'for XPath, use xpath()'],
    ['css', 'a::text b', 8, 'expected a combinator'],
    ['css', '', 0, 'expected a selector'],
  ])('in %s, %s, is an error that points at offset %i', (method, source, position, problem) => {
    const pointer = `\n  ${source}\n  ${' '.repeat(position)}^`;
    expect(() => shop[method](source)).toThrow(SelectorError);
    expect(() => shop[method](source)).toThrow(problem);
    expect(() => shop[method](source)).toThrow(
      expect.objectContaining({ position, message: expect.stringContaining(pointer) }),
    );
  });

  test('with an unknown prefix names the remedy', () => {
    expect(() => new Selector(fixture('feed.xml')).xpath('//g:price')).toThrow('Use registerNamespace()');
  });
});

describe('response.document', () => {
  test('is a DOM of the tree that the selectors see', () => {
    const { document } = page('<!doctype html><title>T</title><A HREF="x" id=i>a &amp; b</A><table><tr><td>c</table>');
    expect(document.title).toBe('T');
    expect(document.querySelector('body > a[href]').outerHTML).toBe('<a href="x" id="i">a &amp; b</a>');
    expect(document.querySelector('a').childNodes).toHaveLength(1);
    expect(document.querySelector('tbody td').textContent).toBe('c');
  });

  test('reads XML', () => {
    expect(page('<a><B>x &amp; y</B></a>', 'text/xml').document.querySelector('B').textContent).toBe('x & y');
  });
});
