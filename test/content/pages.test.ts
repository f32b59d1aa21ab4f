import { describe, expect, test } from 'vitest';
import { Response } from '../../index.js';

const page = (body: string, path = '/a/b') => new Response(`http://site.test${path}`, { body });
const script = (json: string) => `<script type="application/ld+json">${json}</script>`;

describe('structured data', () => {
  test.each([
    ['{"a": "one\ntwo\tthree"}', [{ a: 'one\ntwo\tthree' }]],
    ['{"a": [1, 2,], "b": {"c": true,},};', [{ a: [1, 2], b: { c: true } }]],
    ['// top\n{"a": "http://x/*y*/", /* why */ "b": 1 // end\n}', [{ a: 'http://x/*y*/', b: 1 }]],
    ['//<![CDATA[\n{"a": 1}\n//]]>', [{ a: 1 }]],
    ['/*<![CDATA[*/{"a": 1}/*]]>*/', [{ a: 1 }]],
    ['<!-- {"a": "b"} -->', [{ a: 'b' }]],
    ['{&quot;a&quot;: &quot;b&quot;}', [{ a: 'b' }]],
    ['{"a": "Tom &amp; Ann&#39;s &quot;x&quot;", "b": "/?a=1&copy=2"}', [{ a: `Tom & Ann's "x"`, b: '/?a=1&copy=2' }]],
    ['{"a": "x"}{"a": 2},\n[{"a": 3}]', [{ a: 'x' }, { a: 2 }, { a: 3 }]],
    [
      '{"a": "A 27" screen, "the best", really", "b": "it\\\'s C:\\dir"}',
      [{ a: 'A 27" screen, "the best", really', b: "it's C:\\dir" }],
    ],
    ['{"a": "x"\n "b": , c: \'d\'}', [{ a: 'x', b: null, c: 'd' }]],
    ['{"id": 12345678901234567890, "gtin": 0123,}', [{ id: '12345678901234567890', gtin: '0123' }]],
    [
      '{"@context": "c", "@graph": [{"a": 1}, {"@graph": {"a": 2}}]}',
      [
        { '@context': 'c', a: 1 },
        { '@context': 'c', a: 2 },
      ],
    ],
  ])('JSON-LD written as %j is read', (json, things) => {
    expect(page(script(json)).structuredData().jsonLd).toEqual(things);
  });

  test('a block that makes no sense hides no other', () => {
    const blocks = ['', 'null', '{{ template }}', '['.repeat(100_000), '{:]', '{"a": 1}'];
    expect(page(blocks.map(script).join('')).structuredData().jsonLd).toEqual([{ a: 1 }]);
  });

  test('microdata has the shape of JSON-LD, and an item that refers to itself ends', () => {
    const { microdata } = page(`
      <div id=all itemscope itemtype="https://schema.org/Product" itemref="far">
        <h1 itemprop="name">Red <b>kettle</b></h1><img itemprop=image src=1.png><img itemprop=image src=2.png>
        <p itemprop=offers itemscope itemtype="https://schema.org/Offer" itemref=all><span itemprop=price content=20>£20</span></p>
      </div><time id=far itemprop="releaseDate" datetime="2024-03-05">March</time>`).structuredData();
    expect(microdata).toEqual([
      {
        '@context': 'https://schema.org',
        '@type': 'Product',
        name: 'Red kettle',
        image: ['http://site.test/a/1.png', 'http://site.test/a/2.png'],
        offers: { '@type': 'Offer', price: '20' },
        releaseDate: '2024-03-05',
      },
    ]);
  });

  test('OpenGraph is read from property and from name', () => {
    const tags =
      'property=og:title content=A,name=og:title content=A,property=og:image content=1,name=og:image content=2,name=robots content=all';
    const { openGraph } = page(tags.replace(/[^,]+,?/g, (tag) => `<meta ${tag.replace(',', '')}>`)).structuredData();
    expect(openGraph).toEqual({ 'og:title': 'A', 'og:image': ['1', '2'] });
  });
});

describe('main content', () => {
  const sentence = (topic: string) =>
    `This sentence about ${topic} is long enough to be taken for a piece of real prose.`;
  const prose = (topic: string, count = 1) =>
    Array.from({ length: count }, (_, index) => `<p>${sentence(`${topic} ${index}`)}</p>`).join('');
  const framed = (main: string, head = '') => `<html lang="en_gb"><title>Kettles | Shop</title>${head}
    <header><a href="/">NOISE</a> <a href="/a">NOISE</a> <a href="/b">NOISE</a></header><nav>NOISE</nav>
    <div class="has-sidebar"><div>${main}</div><div class="sidebar">${prose('NOISE')}</div></div>
    <div id="cookie-banner">${prose('NOISE', 20)}</div><footer>${prose('NOISE')}</footer>`;
  const cards = (name: string) =>
    `<ul>${[1, 2, 3].map((n) => `<li><a href="/${n}"><img src="i.png">${name} of the finest kind, ${n}</a> £${n}`).join('')}</ul>`;

  test('an article has its title, author and date, and neither its comments nor its teasers', () => {
    const data =
      script(`{"@graph": [{"@type": "Article", "author": {"@id": "#a"}, "datePublished": "2024-03-05T10:00:00+0100"},
      {"@id": "#a", "name": "Ann Lee"}]}`);
    const article = `<h1>Kettles</h1>${prose('tea', 4)}<div class="shareButtons">NOISE</div>${cards('NOISE')}<div id="comments">${prose('NOISE', 9)}</div>`;
    const { text, markdown, ...about } = page(framed(article, data)).mainContent();
    expect(about).toEqual({
      title: 'Kettles',
      author: 'Ann Lee',
      published: '2024-03-05T10:00:00+01:00',
      language: 'en-GB',
    });
    expect(text).toBe(['Kettles', ...[0, 1, 2, 3].map((n) => sentence(`tea ${n}`))].join('\n\n'));
    expect(markdown).toBe(`# ${text}`);
  });

  const PAGES: [kind: string, html: string, wanted: string[], path?: string][] = [
    [
      'listing',
      `<h1>Kettles</h1>${cards('Kettle')}${cards('Teapot')}`,
      ['Kettle of the finest kind, 1', 'Teapot of the finest kind, 3'],
    ],
    [
      'thread',
      ['Ann', 'Bob']
        .map(
          (name) =>
            `<div class="comment"><b class="author">${name}:</b>${prose(name, 2)}<div class="signature">NOISE</div></div>`,
        )
        .join(''),
      ['Ann:', 'Bob 1'],
      '/forum/7',
    ],
    [
      'product',
      `${script('{"@type": "Product"}')}<h1>Kettles</h1><p>£20</p><div>${prose('steel', 9)}<div role="tabpanel" hidden>Holds 2 l</div></div>`,
      ['£20', 'Holds 2 l'],
    ],
    [
      'menu of dishes',
      [1, 2, 3, 4].map((n) => `<div class="menu-item">${prose(`dish ${n}`)}</div>`).join(''),
      ['dish 1', 'dish 4'],
    ],
    [
      'manual',
      `<section id="cookie-objects"><h2><a class="toc-backref" href="#id1">Why jars?</a></h2>${prose('jars', 3)}<div class="signature">open(path)</div><pre><span class="comment"># why</span></pre>
        <aside class="footnote">See the RFC</aside><p>Ask <span class="author">Ann</span> first</p>
        <table><tr><th>By<th>Year<tr><td class="author">Bob<td>1999</table></section>`,
      ['Why jars?', 'open(path)', '# why', 'See the RFC', 'Ask Ann first', 'Bob\t1999'],
    ],
  ];
  test.each(PAGES)('a %s keeps what it is about', (_, html, wanted, path) => {
    const { text } = page(framed(html), path).mainContent();
    for (const part of wanted) expect(text).toContain(part);
    expect(text).not.toContain('NOISE');
  });

  test('a page that scripts would fill is read from its noscript', () => {
    expect(page(`<div id=app>Loading</div><noscript>${prose('tea', 15)}</noscript>`).mainContent().text).toMatch(
      /^This.*tea 14/s,
    );
  });

  test('what a page does not state, or states in two ways at once, is null', () => {
    const none = { title: null, author: null, published: null, language: null };
    expect(page('').mainContent()).toEqual({ ...none, text: '', markdown: '' });
    expect(
      page(`${script('{"@type": "Article", "author": [null, 7]}')}<time>01/02/2024</time>`).mainContent(),
    ).toMatchObject(none);
  });
});
