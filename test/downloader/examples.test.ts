import { expect, onTestFinished, test } from 'vitest';
import { ChromiumHandler, RenderedQuotes } from '../../examples/browser/rendered-quotes.js';
import { quotes } from '../../examples/site/content.js';
import { startSite } from '../../examples/site/server.js';
import { ProxiedQuotes } from '../../examples/spiders/proxied-quotes.js';
import { run } from '../crawler/support.js';
import { findChromium } from '../support/browser.js';
import { session } from './crawls.js';
import { httpProxy } from './proxy-servers.js';
import { deadUrl, httpServer } from './servers.js';

async function exampleSite() {
  const site = await startSite();
  onTestFinished(() => site.close());
  return { args: { site: site.url } };
}

test('the proxy rotation spreads the pages, and rests a dead and a banned proxy after one try each', async () => {
  const [one, banned, two] = [await httpProxy(), await httpProxy({ login: 'some:one' }), await httpProxy()];
  const PROXIES = [await deadUrl(), one.url, banned.url, two.url].join();
  const { items, stats } = await run(ProxiedQuotes, { PROXIES, ROBOTSTXT_OBEY: true }, await exampleSite());
  expect(items.map((item) => item.text)).toEqual(quotes.map((quote) => quote.text));
  expect([stats['proxies/rested'], banned.asked.length]).toEqual([2, 1]);
  expect(Math.min(one.asked.length, two.asked.length)).toBeGreaterThan(0);
  expect(one.asked.length + two.asked.length).toBe(stats['downloader/response_status_count/200']);
});

test('the Chromium handler gives the quotes that a script puts on the page', async () => {
  const { items } = await run(RenderedQuotes, { CHROMIUM_PATH: findChromium() }, await exampleSite());
  expect(items).toEqual(quotes.slice(0, 5).map(({ text }) => ({ text })));
});

test("the Chromium handler shares the crawl's cookies, and keeps its time limit", async () => {
  const server = await httpServer(({ path, headers }) => ({
    headers: { 'set-cookie': `from=${path}` },
    body: headers.cookie,
  }));
  const { get } = await session({ DOWNLOAD_HANDLERS: { chromium: ChromiumHandler }, CHROMIUM_PATH: findChromium() });
  await get(`${server.url}/plain`);
  const rendered = await get(`${server.url}/rendered`, { meta: { downloadHandler: 'chromium' } });
  expect([rendered.css('body::text').get(), (await get(server.url)).text]).toEqual(['from=/plain', 'from=/rendered']);
  const meta = { downloadHandler: 'chromium', waitFor: '#never', downloadTimeout: 0.5, dontRetry: true };
  await expect(get(server.url, { meta })).rejects.toMatchObject({ code: 'timeout' });
});
