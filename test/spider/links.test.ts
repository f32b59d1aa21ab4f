import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { resolveUrl } from '../../spider/http/url.js';
import { canonicalizeUrl, LinkExtractor } from '../../spider/index.js';
import { LinkResolver } from '../../spider/links/resolver.js';
import { bytes, fixture, oracle, page } from './pages.js';

const shop = page(fixture('shop.html'));
const urls = (response, options = {}) => new LinkExtractor(options).extractLinks(response).map(({ url }) => url);

describe('a link extractor', () => {
  test.each(oracle.links)("with $options gives Scrapy's links", ({ options, links }) => {
    expect(
      new LinkExtractor(options).extractLinks(shop).map(({ url, text, nofollow }) => [url, text, nofollow]),
    ).toEqual(links);
  });

  test('takes regular expressions, global ones too, and a domain with or without its port', () => {
    expect(urls(shop, { allow: /\/P\/2/gi })).toEqual(['https://shop.example/p/2', 'https://shop.example/p/2#reviews']);
    expect(urls(shop, { allowDomains: 'CDN.shop.example' })).toEqual(['https://cdn.shop.example:8080/map']);
    expect(urls(shop, { allowDomains: ['cdn.shop.example:81', 'hop.example'] })).toEqual([]);
  });

  test('lets processValue dig a link out of a script, or drop it', () => {
    const response = page(`<a href="javascript:open('../a b.html'); return false">x</a><a href="b">y</a>`);
    expect(urls(response, { processValue: (value) => /open\('(.*?)'/.exec(value)?.[1] })).toEqual([
      'https://shop.example/a%20b.html',
    ]);
  });

  test('finds a repeated link by the text of its second place', () => {
    expect(urls(page('<a href="/a"><img></a><a href="/a">Next</a>'), { restrictText: 'Next' })).toEqual([
      'https://shop.example/a',
    ]);
  });

  test('ignores a base in a comment, and uses a relative one after 10 kB', () => {
    const html = `<!-- <base href="/no/"> --><p>${'x'.repeat(10_000)}</p><base target=_top><BASE href="../sub/"><a href="a">`;
    expect(urls(page(html))).toEqual(['https://shop.example/sub/a']);
    expect(page(html).urljoin('a')).toBe('https://shop.example/sub/a');
  });

  test('trims a link, keeps a lone percent sign, and skips what is no URL', () => {
    const response = page('<a href="  /a \n"></a><a href="/100%"></a><a href="http://[bad"></a><a href="\\b\tc"></a>');
    expect(urls(response)).toEqual(['https://shop.example/a', 'https://shop.example/100%', 'https://shop.example/bc']);
  });

  test("encodes a legacy page's query in its encoding, and its path in UTF-8", () => {
    const response = page(bytes('<a href="/\xe4\xe0?q=\xe4\xe0&#20013;#\xe4">'), 'text/html; charset=windows-1251');
    const expected = 'https://shop.example/%D0%B4%D0%B0?q=%E4%E0%26%2320013%3B#%D0%B4';
    expect(urls(response)).toEqual([expected]);
    expect(response.follow(response.css('a')[0]).url).toBe(expected);
  });

  test('reaches a local file only from another', () => {
    const html = '<a href="file:///srv/b.html">';
    expect(urls(page(html))).toEqual([]);
    expect(urls(page(html, 'text/html', 'file:///srv/a.html'))).toEqual(['file:///srv/b.html']);
  });

  test('holds its patterns against the decoded URL too, and gives the encoded one', () => {
    const response = page('<a href="/pr/bayamón/a5"></a><a href="/a b"></a><a href="//bücher.example/a%2Fb"></a>');
    const [town, spaced, books] = urls(response);
    expect(town).toBe('https://shop.example/pr/bayam%C3%B3n/a5');
    expect(urls(response, { allow: '/pr/[-\\w]+/a5' })).toEqual([town]);
    expect(urls(response, { allow: ['%C3%B3', /bücher/] })).toEqual([town, books]);
    expect(urls(response, { deny: ['ó', 'a/b'] })).toEqual([spaced, books]);
    const legacy = page(bytes('<a href="/?q=\xe4\xe0">'), 'text/html; charset=windows-1251');
    expect(urls(legacy, { allow: 'q=да' })).toEqual(['https://shop.example/?q=%E4%E0']);
  });

  test('drops an empty fragment, as Scrapy does', () => {
    expect(urls(page('<a href="/p/2#"></a><a href="/p/2"></a>'), { deny: '#', unique: false })).toHaveLength(2);
  });

  test("looks for the extension before a path's parameters", () => {
    expect(urls(page('<a href="/a.jpg;w=64"></a><a href="/b;c.jpg"></a>'))).toEqual(['https://shop.example/b;c.jpg']);
  });

  test("resolves as a browser does where Python's urljoin does not", () => {
    const response = page('<a href="a//b"></a><a href="?"></a><a href="///cdn/c"></a><a href="http:///?q"></a>');
    expect(urls(response)).toEqual([
      'https://shop.example/dir/a//b',
      'https://shop.example/dir/page.html?',
      'https://cdn/c',
    ]);
  });

  test('takes * for all tags or attributes, less the denied ones', () => {
    const response = page('<a href="/a" title="/t"></a><frame-x href="/b"></frame-x><link href="/c">');
    expect(urls(response, { tags: '*', denyTags: 'link' })).toEqual([
      'https://shop.example/a',
      'https://shop.example/b',
    ]);
    expect(urls(response, { attrs: '*', denyAttrs: 'href' })).toEqual(['https://shop.example/t']);
  });

  test('names an option that it does not have', () => {
    expect(() => new LinkExtractor({ restrict_xpath: '//a' })).toThrow(
      'has no option "restrict_xpath". Write "restrictXpaths".',
    );
  });
});

test('the quick way to resolve a link agrees with the URL parser', () => {
  const pieces = [
    'a',
    'b.html',
    '/',
    '/',
    '../',
    './',
    '..',
    '.',
    '#',
    '?',
    '%2e',
    ':',
    '@',
    '\\',
    ' ',
    '~',
    '=',
    '`',
    "'",
    'é',
    '+,',
  ];
  const start = fc.constantFrom(
    '',
    '',
    '',
    'https://',
    'http://a.b/',
    'http://a.0x1/',
    'http://xn--a.b/',
    'http://A-/',
  );
  const reference = fc
    .tuple(start, fc.array(fc.constantFrom(...pieces), { maxLength: 6 }))
    .map((parts) => parts.flat().join(''));
  const base = fc.constantFrom(
    'http://h/',
    'https://u:p@h:1/a/b/c.html?q=/x#/y',
    'http://h//a//',
    'HTTP://H',
    'file:///a/b',
  );
  const property = fc.property(reference, base, (link, from) => {
    expect(new LinkResolver(from, 'utf-8').resolve(link)).toBe(resolveUrl(link, from)?.href);
  });
  fc.assert(property, { seed: 5, numRuns: 20_000 });
});

describe('canonicalizeUrl', () => {
  test.each(Object.entries(oracle.canonical))("gives w3lib's spelling of %s", (url, expected) => {
    expect(canonicalizeUrl(url)).toBe(expected);
  });

  test('keeps a fragment when asked, and an escape that means something', () => {
    expect(canonicalizeUrl('http://a.example:80/x/../%2541%23?#f', { keepFragments: true })).toBe(
      'http://a.example/%2541%23#f',
    );
  });

  test('changes nothing the second time', () => {
    const property = fc.property(fc.webUrl({ withQueryParameters: true }), (url) => {
      expect(canonicalizeUrl(canonicalizeUrl(url))).toBe(canonicalizeUrl(url));
    });
    fc.assert(property, { seed: 6, numRuns: 500 });
  });
});

describe('a response', () => {
  test('follows a relative URL, a link, an element and an attribute', () => {
    const [link] = new LinkExtractor({ allow: 'about' }).extractLinks(shop);
    for (const target of ['about.html#team', link, shop.css('nav a')[1], shop.css('nav a::attr(href)')[1]]) {
      expect(shop.follow(target, { priority: 2 })).toMatchObject({
        url: 'https://shop.example/dir/about.html#team',
        priority: 2,
      });
    }
  });

  test('says why it cannot follow', () => {
    expect(() => shop.follow(shop.css('.none::attr(href)').get())).toThrow('as when a selector matched nothing');
    expect(() => shop.follow(shop.css('a'))).toThrow('use followAll');
    expect(() => shop.follow(shop.css('a[name]')[0])).toThrow('has no href');
    expect(() => shop.follow('file:///srv/a')).toThrow('may not send the crawler to a local file');
  });

  test('follows all links that lead to a page, each with its own meta', () => {
    const requests = shop.followAll({ css: 'nav a, a[href^=mailto]', meta: { from: 'nav' } });
    expect(requests.map(({ url }) => url)).toEqual([
      'https://shop.example/',
      'https://shop.example/dir/about.html#team',
    ]);
    expect(requests[0].meta).toEqual({ from: 'nav' });
    expect(requests[0].meta).not.toBe(requests[1].meta);
    expect(shop.followAll(['a', 'b'], { callback: 'parse' })).toHaveLength(2);
    expect(shop.followAll({ xpath: '//li/a/@href' })).toHaveLength(3);
    expect(() => shop.followAll({ css: 'a', xpath: '//a' })).toThrow('exactly one');
  });
});
