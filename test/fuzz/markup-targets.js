import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { CSVFeedSpider, LinkExtractor, Response, Selector, SelectorError } from '../../dist/spider/index.js';
import { MarkupError } from '../../dist/spider/markup/errors.js';
import { PLACE } from '../../dist/spider/selectors/selector.js';
import { attachSpider } from '../../dist/spider/spider.js';
import { unpacked } from '../../dist/spider/spiders/gzip.js';
import { readSitemap } from '../../dist/spider/spiders/sitemap.js';

const fixture = (name, encoding = 'latin1') =>
  readFileSync(new URL(`../spider/fixtures/${name}`, import.meta.url), encoding);
const oracle = JSON.parse(fixture('oracle.json', 'utf8'));
const tokens = (text) => text.split('¦');
const responseOf = (body, type) => new Response('https://shop.example/a', { body, headers: { 'Content-Type': type } });

/** Every node lies in the range of its parent, and the whole can be written out. */
function checkTree(selector) {
  const { tree } = selector[PLACE];
  for (let node = 1; node < tree.end(0); node++) {
    const parent = tree.parent(node);
    assert(parent < node && node < tree.end(node) && tree.end(node) <= tree.end(parent), `node ${node} is misplaced`);
  }
  selector.get();
  selector.xpath('//text() | //@*').getAll();
}

const SIGNS =
  '<¦>¦</¦/>¦=¦"¦\'¦ ¦\n¦\r¦\0¦&¦&amp;¦&#¦&#x110000;¦;¦<!--¦-->¦<![CDATA[¦]]>¦<?¦?>¦<!¦\xc3\xa9¦\xff¦a¦ a=b';
const HTML_TAGS =
  'html head body p a b i nobr div li dd h1 table caption colgroup col tbody tr td select option optgroup form button ' +
  'template svg math mi foreignObject script style textarea title noscript frameset plaintext pre br object ruby rt';

const extractor = new LinkExtractor({ deny: 'logout' });
export const html = {
  samples: [
    fixture('shop.html'),
    '<tr><td>a<td><a href="/b?c=d#e">f</a></tr>',
    '<!doctype html><p><b>1<i>2</b>3</i><table>x<form><tr><td><select><option><span>a</select></table>',
    '<meta charset=koi8-r><svg><title>a</title><foreignObject><p>b</svg><script><!--<script></script>--></script>',
  ],
  tokens: [
    ...tokens(`${SIGNS}¦<a href=x>¦ href="%41"`),
    ...HTML_TAGS.split(' ').flatMap((tag) => [`<${tag}>`, `</${tag}>`]),
  ],
  refusal: MarkupError,
  read(input) {
    const response = responseOf(input, input.length % 8 === 0 ? 'application/xhtml+xml' : 'text/html');
    checkTree(response.selector);
    extractor.extractLinks(response);
  },
};

const XML_TOKENS = tokens(
  `${SIGNS}¦<a>¦</a>¦</A>¦<b/>¦<p:a>¦</p:a>¦ xmlns="u"¦ xmlns:p="v"¦<a xmlns:q="w">¦<!DOCTYPE a [¦]>¦<!ENTITY e "&e;x">¦&e;¦<?xml `,
);
export const xml = {
  samples: [
    fixture('feed.xml'),
    '<!DOCTYPE a [<!ENTITY e "x"><!ENTITY f "&e;&e;">]><a b="&f;">&f;<![CDATA[<]]><?p q?></a>',
  ],
  tokens: XML_TOKENS,
  refusal: MarkupError,
  read(input) {
    const { selector } = responseOf(input, 'text/xml');
    checkTree(selector);
    selector.removeNamespaces();
  },
};

const documents = [new Selector(fixture('shop.html', 'utf8')), new Selector(fixture('feed.xml', 'utf8'))];
const querying = (method) => (input) => {
  for (const document of documents) document[method](input.toString(), { v: 'a' }).getAll();
};

export const css = {
  samples: [...Object.keys(oracle.css), '*|a, dc\\:creator', 'thead ~ tr:not(tbody > :has(+ tr))'],
  tokens: tokens(
    'a¦li¦*¦.item¦#menu¦ ¦>¦+¦~¦,¦[¦]¦[href]¦^=¦"¦\'¦\\¦\\41 ¦|¦:¦::text¦::attr(¦)¦:not(¦:has(¦:is(¦:nth-child(¦2n+1¦:empty¦:scope¦/*¦*/¦ i¦:disabled',
  ),
  refusal: SelectorError,
  read: querying('css'),
};

export const xpath = {
  samples: [...Object.keys(oracle.xpath), ...Object.keys(oracle.xml)],
  tokens: tokens(
    '/¦//¦.¦..¦/..¦@¦*¦/*¦|¦[¦]¦(¦)¦,¦=¦<¦-¦+¦1¦.5¦"a"¦\'¦$v¦ ¦a¦tbody¦x:y¦text()¦node()¦last()¦count(¦id(¦concat(¦not(¦ or ¦ div ¦[1]¦' +
      'ancestor::¦following::¦preceding-sibling::¦namespace::',
  ),
  refusal: SelectorError,
  read: querying('xpath'),
};

const URLSET =
  '<?xml version="1.0"?><urlset xmlns="u" xmlns:x="v"><url><loc>https://h/a</loc><lastmod>2026</lastmod>' +
  '<x:link href="/fr"/></url><url><loc><![CDATA[/b]]></loc><x:image><x:loc>/c</x:loc></x:image></url></urlset>';
export const sitemap = {
  samples: [
    URLSET,
    URLSET,
    gzipSync(URLSET).toString('latin1'),
    '<sitemapindex><sitemap><loc>https://h/s.xml</loc></sitemap></sitemapindex>',
    '<rss><channel><item><link>https://h/a</link><pubDate>1 Jan 2026</pubDate></item><item><guid>https://h/b</guid></item></channel></rss>',
    '<feed xml:base="/x/"><entry><link rel="alternate" href="a"/><updated>2026-01-01</updated></entry></feed>',
    '# pages\nhttps://h/a\r\n\n"https://h/b" # new\n',
  ],
  tokens: [
    ...XML_TOKENS,
    ...tokens('<url>¦</url>¦<loc>¦</loc>¦<item>¦</item>¦<link>¦<link href="a"/>¦</urlset>¦https://h/¦#¦\t'),
  ],
  refusal: MarkupError,
  read(input) {
    for (const { loc } of readSitemap(unpacked(responseOf(input, 'text/xml'), rows)).entries)
      assert.equal(typeof loc, 'string');
  },
};

class Rows extends CSVFeedSpider {
  name = 'rows';
  parseRow = (_response, row) => row;
}
const rows = new Rows();
attachSpider(rows, { logger: { info() {}, warning() {} } });

export const csv = {
  samples: ['name,price,\n"a, ""b""",4,\nc,5,x\n', 'Price list\n\ncode;price\r\nA1;1,5\r\nA2;2\r\n', 'sep=|\na|b\n1|2'],
  tokens: tokens(',¦;¦\t¦|¦"¦""¦\n¦\r¦ ¦#¦a¦1¦@¦\xff¦\0¦a,b\n'),
  refusal: MarkupError,
  async read(input) {
    for await (const row of rows.parseFeed(responseOf(input, 'text/csv'))) {
      assert(Object.values(row).every((cell) => typeof cell === 'string'));
    }
  },
};
