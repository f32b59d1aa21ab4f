import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { quotes } from '../../../examples/site/content.js';
import { startSite } from '../../../examples/site/server.js';
import { RenderedQuotes } from '../../../examples/spiders/rendered-quotes.js';
import { CrawlSpider, FilesPipeline, Request, type Response, SitemapSpider, Spider } from '../../../index.js';
import { dragline, folderWith, spiderSource } from '../../cli/support.js';
import { range, run, tempFolder } from '../../crawler/support.js';
import { links } from '../../support/site.js';
import { BROWSER, page, shown, siteOf } from '../support.js';

const SCRIPTED = page(`get('/data').then(show)`);

test('a rule and a sitemap spider render their pages, and not their lists', async () => {
  const site = await siteOf({
    '/': page(`get('/unasked')`, links('/a')),
    '/sitemap.xml': ({ headers }) => `<urlset><url><loc>http://${headers.host}/a</loc></url></urlset>`,
    '/a': SCRIPTED,
    '/data': 'fine',
  });
  const read = (response: Response) => ({ text: shown(response) });
  class ByRule extends CrawlSpider {
    name = 'rule';
    startUrls = [site.url];
    rules = [{ allow: '/a', render: { waitFor: 'p' }, callback: read }];
  }
  class BySitemap extends SitemapSpider {
    name = 'sitemap';
    sitemapUrls = [`${site.url}/sitemap.xml`];
    render = true;
    parse = read;
  }
  for (const spider of [ByRule, BySitemap]) expect((await run(spider, BROWSER)).items).toEqual([{ text: ['fine'] }]);
  expect(site.paths()).not.toContain('/unasked');
});

test('the cache replays a rendered page with its captures and pictures, which the files pipeline stores', async () => {
  const site = await siteOf({ '/': page(`location = '/end'`), '/end': SCRIPTED, '/data': 'fine' });
  class Keeper extends Spider {
    name = 'keeper';
    startRequests = () =>
      [true, false].map(
        (on) => new Request(site.url, { render: on && { capture: true, screenshot: true, pdf: true } }),
      );

    parse(response: Response) {
      const isRendered = response.flags.includes('rendered');
      return {
        url: response.url,
        text: shown(response),
        captured: isRendered && response.captured.map((reply) => reply.text),
      };
    }
  }
  const FILES_STORE = tempFolder();
  const settings = {
    FILES_STORE,
    ITEM_PIPELINES: [FilesPipeline],
    HTTPCACHE_ENABLED: true,
    HTTPCACHE_DIR: tempFolder(),
  };
  const first = await run(Keeper, { ...BROWSER, ...settings });
  expect(first.items).toMatchObject([{ text: [] }, { url: `${site.url}/end`, text: ['fine'], captured: ['fine'] }]);
  const files = first.items[1]!.files as { path: string }[];
  expect(
    files.map(({ path }) => [path.slice(-4), readFileSync(join(FILES_STORE, path), 'latin1').slice(1, 4)]),
  ).toEqual([
    ['.png', 'PNG'],
    ['.pdf', 'PDF'],
  ]);
  const asked = site.hits.length;
  const second = await run(Keeper, { ...settings, CHROMIUM_PATH: '/none' });
  expect(second.items).toEqual(expect.arrayContaining(first.items));
  expect([site.hits.length, readdirSync(join(FILES_STORE, 'full')).length]).toEqual([asked, 2]);
});

test('auto renders the pages that need it, even among like URLs, says so, and remembers it across a resume', async () => {
  const quiet = '<script src=/tracker.js></script>';
  const item = (n: number) =>
    n % 10 === 7
      ? `${quiet}<h1>Item</h1><p id=price></p><script>fetch('/price?${n}').then((r) => r.text()).then((t) => price.append(t))</script>`
      : `${quiet}<h1>Item</h1><p id=price>${n}</p>`;
  const numberOf = ({ path }) => Number(path.split('?')[1].replace('n=', ''));
  const site = await siteOf({
    '/': links(...range(60).map((n) => `/item?n=${n}`)),
    '/item': (hit) => item(numberOf(hit)),
    '/price': (hit) => String(numberOf(hit)),
    '/tracker.js': `onload = () => document.body.insertAdjacentHTML('beforeend', '<div id=consent>We use cookies</div>')`,
  });
  class Prices extends Spider {
    name = 'prices';
    startUrls = [site.url];

    *parse(response: Response) {
      yield* response.followAll({ css: 'a' });
      if (response.url.includes('item')) yield { price: Number(response.css('#price::text').get()) };
    }
  }
  const settings = { ...BROWSER, RENDER: 'auto', JOBDIR: tempFolder(), CONCURRENT_REQUESTS: 2 };
  const first = await run(Prices, { ...settings, CLOSESPIDER_ITEMCOUNT: 25 });
  const second = await run(Prices, settings);
  const prices = [...first.items, ...second.items].map(({ price }) => price as number);
  expect(prices.sort((a, b) => a - b)).toEqual(range(60));
  expect(first.logged('INFO').join('\n')).toMatch(/item\?n=\d*7 are rendered: its scripts add 1 /);
  expect(first.logged('INFO').join('\n')).toMatch(/are not rendered: 3 samples/);
  expect(second.logged('INFO').join('\n')).not.toMatch(/rendered:/);
  expect(second.stats).toMatchObject({ 'render/auto/no_script_count': 1, 'render/auto/rendered_kinds': 1 });
  expect(second.stats['render/page_count']).toBeLessThan(15);
});

test('the example gives the quotes that a script puts on the page', async () => {
  const site = await startSite();
  onTestFinished(() => site.close());
  const { items } = await run(RenderedQuotes, BROWSER, { args: { site: site.url } });
  expect(items).toEqual(quotes.slice(0, 5).map(({ text }) => ({ text })));
});

test('fetch, shell and parse take --render', async () => {
  const site = await siteOf({ '/': SCRIPTED, '/data': 'fine' });
  const parse = `parse(response) { return { text: response.css('p::text').get() }; }`;
  const folder = folderWith({ 'settings.ts': 'export default {};', 'spiders/one.ts': spiderSource('one', parse) });
  const output = async (...args: string[]) =>
    (await dragline(folder, [...args, site.url, '--render'], { env: BROWSER })).stdout;
  expect(await output('fetch')).toContain('<p>fine</p>');
  expect(await output('shell', '-c', `response.page.textContent('p')`)).toBe('fine\n');
  expect(await output('parse', '--spider', 'one')).toContain('{"text":"fine"}');
});

test('pages whose scripts redirect to one page give it once, with the cookie that they set', async () => {
  const leaves = page(`document.cookie = 'seen=1'; location = '/end'`);
  const site = await siteOf({
    '/': links('/a', '/b'),
    '/a': leaves,
    '/b': leaves,
    '/end': ({ headers }) => page(`show('${headers.cookie}')`),
  });
  class Follower extends Spider {
    name = 'follower';
    startUrls = [site.url];

    parse(response: Response) {
      return [...response.followAll({ css: 'a', render: true }), ...shown(response).map((text) => ({ text }))];
    }
  }
  expect((await run(Follower, BROWSER)).items).toEqual([{ text: 'seen=1' }]);
});
