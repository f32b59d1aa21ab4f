import { expect, test } from 'vitest';
import { runErrback } from '../../spider/callbacks.js';
import { CrawlSpider, LinkExtractor } from '../../spider/index.js';
import { answer } from './pages.js';

const site = 'https://shop.example';
const html =
  '<a href="/list/1">List</a><a href="/item/1">One</a><a href="/item/1#reviews">Reviews</a><a href="/item/2">Two</a>';

class Shop extends CrawlSpider {
  name = 'shop';
  *parseItem(response, extra) {
    yield { text: response.meta.linkText, ...extra };
  }
  lastOnly(links) {
    return links.slice(-1);
  }
}
const withRules = (rules, members = {}) => Object.assign(new Shop(), { rules }, members);

test('the first rule that finds a link claims it, and a page is asked for once however many fragments link to it', async () => {
  const { requests } = await answer(withRules([{ allow: '/item/2' }, { allow: '/item/' }, {}]), site, html);
  expect(requests.map(({ url, meta }) => [url.slice(site.length), meta.rule])).toEqual([
    ['/item/2', 0],
    ['/item/1', 1],
    ['/list/1', 2],
  ]);
});

test('a pattern sees the fragment of each link', async () => {
  expect((await answer(withRules([{ allow: '#reviews' }]), site, html)).urls).toEqual([`${site}/item/1#reviews`]);
});

test.each([
  [{}, 0, true],
  [{ callback: 'parseItem' }, 1, false],
  [{ callback: 'parseItem', follow: true }, 1, true],
  [{ follow: false }, 0, false],
])('after a resume, the page of a rule with %j gives %i items, and is followed: %s', async (rule, items, followed) => {
  const [request] = (await answer(withRules([rule]), site, html)).requests;
  const next = await answer(withRules([rule]), request, html);
  expect([next.items.length, next.requests.length > 0]).toEqual([items, followed]);
});

test("a rule's callback gets its cbKwargs and the link's text, and may be written in place", async () => {
  const spider = withRules([
    {
      linkExtractor: new LinkExtractor({ restrictText: 'Two' }),
      callback: Shop.prototype.parseItem,
      cbKwargs: { kind: 'item' },
    },
    { allow: 'list', callback: async (response) => ({ url: response.url }), follow: true },
  ]);
  const [item, list] = (await answer(spider, site, html)).requests;
  expect((await answer(spider, item, '')).items).toEqual([{ text: 'Two', kind: 'item' }]);
  expect(await answer(spider, list, html)).toMatchObject({ items: [{ url: list.url }], urls: [item.url, list.url] });
});

test('processLinks and processRequest change and drop what a rule found', async () => {
  const processRequest = (request, response) =>
    request.url.includes('#') ? null : request.replace({ priority: response.status });
  const { requests } = await answer(
    withRules([{ processLinks: 'lastOnly' }, { allow: 'item', processRequest }]),
    site,
    html,
  );
  expect(requests).toMatchObject([
    { url: `${site}/item/2`, priority: 0 },
    { url: `${site}/item/1`, priority: 200 },
  ]);
});

test('parseStartUrl reads a start page, whose links are followed too, unless it is not HTML', async () => {
  const spider = withRules([{ allow: 'list' }], { parseStartUrl: () => ({ start: true }) });
  expect(await answer(spider, site, html)).toMatchObject({ items: [{ start: true }], urls: [`${site}/list/1`] });
  expect((await answer(spider, site, html, 'application/pdf')).urls).toEqual([]);
  expect((await answer(spider, site, html, '')).urls).toEqual([`${site}/list/1`]);
});

test("a failure reaches the rule's errback", async () => {
  const spider = withRules([{ errback: ({ request }) => ({ failed: request.url }) }]);
  const [request] = (await answer(spider, site, html)).requests;
  expect([...runErrback(spider, { request, error: new Error('gone') })]).toEqual([{ failed: `${site}/list/1` }]);
});

test('a mistake in a rule is named', async () => {
  await expect(answer(withRules([{}, { restrict_css: 'a' }]), site, html)).rejects.toThrow(
    'Rule 1 of Shop has no option "restrict_css"',
  );
  await expect(answer(withRules([{ callback: 'parseItme' }]), site, html)).rejects.toThrow(
    'the callback "parseItme", which is not a method',
  );
  const [request] = (await answer(withRules([{}]), site, html)).requests;
  await expect(answer(withRules([]), request, html)).rejects.toThrow('has no such rule');
});
