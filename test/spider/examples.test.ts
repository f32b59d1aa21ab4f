import { afterAll, beforeAll, expect, test } from 'vitest';
import { orders, products, quotes } from '../../examples/site/content.js';
import { startSite } from '../../examples/site/server.js';
import { Catalogue } from '../../examples/spiders/catalogue.js';
import { Orders } from '../../examples/spiders/orders.js';
import { PriceListCsv, PriceListXml } from '../../examples/spiders/price-list.js';
import { Products } from '../../examples/spiders/products.js';
import { Quotes } from '../../examples/spiders/quotes.js';
import { QuotesApi } from '../../examples/spiders/quotes-api.js';
import { run } from '../crawler/support.js';

let site: Awaited<ReturnType<typeof startSite>>;
beforeAll(async () => {
  site = await startSite();
});
afterAll(() => site.close());

const crawl = (spider, args = {}) => run(spider, { ROBOTSTXT_OBEY: true }, { args: { site: site.url, ...args } });

async function expectItems(spider, expected, args = {}) {
  const { items, reason, logged } = await crawl(spider, args);
  expect([reason, logged('ERROR'), logged('WARNING')]).toEqual(['finished', [], []]);
  expect(items).toHaveLength(expected.length);
  expect(items).toEqual(expect.arrayContaining(expected));
}

test('quotes follows the pagination to its end', () =>
  expectItems(
    Quotes,
    quotes.map(({ id, ...quote }) => quote),
  ));

test('quotes-api pages through the JSON API', () => expectItems(QuotesApi, quotes));

test.each([undefined, 'food'])('catalogue with the category %s takes those products alone', (category) => {
  const wanted = products.filter((product) => (category ?? product.category) === product.category);
  const expected = wanted.map(({ id, name, category }) => ({ name, category, url: `${site.url}/store/${id}` }));
  return expectItems(Catalogue, expected, { category });
});

test('products loads a typed item from each page of the sitemap', () =>
  expectItems(
    Products,
    products.map(({ id, name, price, inStock }) => ({ name, price, code: id, inStock })),
  ));

test('orders signs in and reads the account', () => expectItems(Orders, orders));

test('orders says so when the password is wrong', async () => {
  const { items, logged } = await crawl(Orders, { password: 'wrong' });
  expect([items, logged('ERROR')]).toEqual([[], ['Could not sign in: That name and password do not match.']]);
});

test.each([PriceListCsv, PriceListXml])('%o reads the price list', (spider) =>
  expectItems(
    spider,
    products.map(({ id, name, price }) => ({ id, name, price })),
  ),
);
