import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Request, Response, SitemapSpider } from '../../spider/index.js';
import { answer, logOf } from './pages.js';

const site = 'https://shop.example';
const wrap = (root, content) =>
  `<?xml version="1.0"?>\n<${root} xmlns="http://www.sitemaps.org/schemas/sitemap/0.9">${content}</${root}>`;
const urlset = wrap('urlset', `<url><loc>${site}/a?x=1&amp;y=2</loc></url><url><loc>${site}/b</loc></url>`);
const both = [`${site}/a?x=1&y=2`, `${site}/b`];

class Shop extends SitemapSpider {
  name = 'shop';
  parseItem() {}
}
const shop = (members = {}) => Object.assign(new Shop(), members);

function read(spider, body, { path = '/map.xml.gz', type = 'application/xml' } = {}) {
  spider.sitemapUrls = [site + path];
  return answer(spider, spider.startRequests()[0], body, type);
}

test.each([
  ['plain, whatever its name', urlset],
  [
    'after a blank line, with spaces in its locs',
    `\n\n${urlset.replaceAll('<loc>', '<loc>\n  ').replaceAll('</loc>', ' </loc>')}`,
  ],
  ["after a script's notice", `<br>\n<b>Warning</b>: slow<br>\n${urlset}`],
  ['in gzip', gzipSync(urlset)],
  ['in gzip twice', gzipSync(gzipSync(urlset))],
  ['in UTF-16', Buffer.from(`\ufeff${urlset}`, 'utf16le')],
  ['with a bare ampersand and CDATA', urlset.replace('&amp;', '&').replace(`${site}/b`, '<![CDATA[/b]]>')],
  ['with a prefix', urlset.replace(/<(\/?)(?=\w)/g, '<$1s:').replace('xmlns=', 'xmlns:s=')],
  ['with images', urlset.replace('<loc>', '<i:image xmlns:i="i"><i:loc>/no.png</i:loc></i:image><loc>')],
  ['as lines of text', `\ufeff${both.join(' \r\n')}\r\n\r\n`],
  ['as lines with comments', `# Pages\n\n${both[0]} # new\n  #${site}/old\n${both[1]}\n# End`],
  ['as a column under a title', `URL\n"${both[0]}"\n${both[1]}\t2026\n`],
  ['with an unclosed <url>', urlset.replace('</url>', '')],
  ['with no </url> at all', urlset.replaceAll('</url>', '')],
  ['with an unclosed <loc>', urlset.replace('</loc>', '<lastmod>2026</lastmod>')],
  ['with a <url> that is never opened', urlset.replace('</url><url>', '</url>')],
  ['with two entries run together', urlset.replace('</url><url>', '')],
  [
    'as RSS',
    `<rss><channel><link>${site}</link><item><link>/a?x=1&amp;y=2</link><item><guid>${both[1]}</guid></item></channel></rss>`,
  ],
  ['as RSS 1.0', `<rdf:RDF xmlns:rdf="r">${both.map((url) => `<item><link>${url}</link></item>`).join('')}</rdf:RDF>`],
  [
    'as Atom',
    `<feed xml:base="/x/">${['../a?x=1&amp;y=2', '/b'].map((href) => `<entry><link rel="edit" href="/no"/><link href="${href}"/></entry>`).join('')}</feed>`,
  ],
])('a sitemap is read %s', async (_, body) => {
  for (const type of ['application/xml', 'text/html', 'application/gzip'])
    expect((await read(shop(), body, { type })).urls).toEqual(both);
});

test('the first rule that matches a URL claims it, and a URL with none is skipped', async () => {
  const spider = shop({
    sitemapRules: [
      [/\/a/, Shop.prototype.parseItem],
      ['x=1', 'parse'],
    ],
  });
  expect((await read(spider, urlset)).requests).toMatchObject([{ url: both[0], callback: spider.parseItem }]);
});

test('a rule sees the decoded URL too', async () => {
  const body = wrap('urlset', '<url><loc>/pr/bayamón/a5</loc></url><url><loc>/pr/ca%C3%B1o/a5</loc></url>');
  expect((await read(shop({ sitemapRules: [['/pr/[-\\w]+/a5', 'parse']] }), body)).urls).toHaveLength(2);
});

test("a feed's dates reach sitemapFilter in ISO 8601", async () => {
  const item = (year) => `<item><link>/${year}</link><pubDate>Thu, 01 Jan ${year} 12:00:00 GMT</pubDate></item>`;
  const sitemapFilter = (entries) => [...entries].filter(({ lastmod }) => lastmod > '2020');
  expect((await read(shop({ sitemapFilter }), `<rss>${item(2015)}${item(2026)}</rss>`)).urls).toEqual([`${site}/2026`]);
});

test.each(['Sitemap:\u00a0URL\u00a0', 'sitemap URL', 'Site-map: URL', 'Sitemaps : "URL"', 'Allow: /\rSitemap:URL'])(
  'robots.txt names a sitemap with %j',
  async (line) => {
    const robots = `Sitemap:\nDisallow: /a\n${line.replace('URL', `${site}/s.xml`)}\nsitemap coming soon`;
    expect((await read(shop(), robots, { path: '/robots.txt' })).urls).toEqual([`${site}/s.xml`]);
  },
);

test('robots.txt leads to an index, and sitemapFollow to some of its sitemaps', async () => {
  const spider = shop({ sitemapFollow: ['goods'] });
  const robots = await read(spider, '\ufeffSITEMAP : /index.xml # all\r\nUser-agent: *\n# Sitemap: /old.xml', {
    path: '/robots.txt',
  });
  expect(robots.urls).toEqual([`${site}/index.xml`]);
  const entries = ['goods', 'news'].map((name) => `<sitemap><loc>${site}/${name}.xml</loc></sitemap>`);
  const index = await answer(spider, robots.requests[0], wrap('sitemapindex', entries.join('')));
  expect(index.urls).toEqual([`${site}/goods.xml`]);
  expect((await answer(spider, index.requests[0], urlset)).urls).toEqual(both);
});

test('sitemapFilter sees each entry, and alternate links are followed when asked', async () => {
  const link = '<x:link xmlns:x="http://www.w3.org/1999/xhtml" href="/fr/new"/>';
  const body = wrap(
    'urlset',
    `<url><loc>/old</loc><lastmod>2019</lastmod></url><url><loc>/new</loc><lastmod>2026</lastmod>${link}</url>`,
  );
  const sitemapFilter = (entries) => [...entries].filter(({ lastmod }) => lastmod > '2020');
  expect((await read(shop({ sitemapFilter }), body)).urls).toEqual([`${site}/new`]);
  expect((await read(shop({ sitemapFilter, sitemapAlternateLinks: true }), body)).urls).toEqual([
    `${site}/new`,
    `${site}/fr/new`,
  ]);
});

test('a loc that is no page is named in a warning, and the rest are kept', async () => {
  const spider = shop();
  const log = logOf(spider);
  expect((await read(spider, urlset.replace('<url>', '<url><loc>file:///srv/a</loc></url><url>'))).urls).toEqual(both);
  expect(log).toEqual([`${site}/map.xml.gz lists "file:///srv/a", which is not the URL of a page.`]);
});

test('a sitemap that is cut short gives its whole entries, and then an error', () => {
  const request = new Request(`${site}/map.xml`);
  const outputs = shop().parseSitemap(
    new Response(request.url, { body: urlset.slice(0, urlset.indexOf('/b<')), request }),
  );
  expect(outputs.next().value.url).toBe(both[0]);
  expect(() => outputs.next()).toThrow(`${site}/map.xml ends inside <loc>, so it is cut short`);
});

test('a page that is no sitemap, a damaged file and a huge one are errors that name the URL', async () => {
  await expect(read(shop(), '<html>Not found')).rejects.toThrow('map.xml.gz is not a sitemap');
  await expect(read(shop(), gzipSync(urlset).subarray(0, 40))).rejects.toThrow('map.xml.gz is a damaged gzip file');
  const limited = shop();
  logOf(limited, 1000);
  await expect(read(limited, gzipSync(urlset + ' '.repeat(1000)))).rejects.toThrow('unpacks to more than 1000 bytes');
});
