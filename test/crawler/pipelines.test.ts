import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { type Crawler, crawl, DropItem, type Item, type Response, Spider } from '../../index.js';
import { answering, follower, never, range, run, tempFolder } from './support.js';

function yielding(...items: object[]) {
  return class extends follower('http://a.test/') {
    parse = () => items;
  };
}

test('pipelines are opened, change, replace and drop items in their order, and are closed', async () => {
  const trail: string[] = [];
  class Pricing {
    constructor(readonly crawler: Crawler) {}
    openSpider = async (spider: Spider) => trail.push(`open ${spider.name}`);
    async processItem(item: Item) {
      if (item.price === undefined) throw new DropItem('it has no price');
      if (item.price === 0) throw new RangeError('cannot divide');
      item.vat = this.crawler.settings.getFloat('VAT');
    }
    closeSpider = async (_: Spider, reason: string) => trail.push(`close ${reason}`);
  }
  const wrap = { processItem: (item: Item, { response }: { response: Response }) => ({ ...item, from: response.url }) };
  const settings = { ...answering(), VAT: '0.2', ITEM_PIPELINES: [Pricing, wrap] };
  const { items, stats, logged } = await run(yielding({ price: 5 }, { name: 'free' }, { price: 0 }), settings);
  expect([items, trail]).toEqual([
    [{ price: 5, vat: 0.2, from: 'http://a.test/' }],
    ['open follower', 'close finished'],
  ]);
  expect(stats).toMatchObject({
    item_scraped_count: 1,
    item_dropped_count: 1,
    'item_dropped_reasons_count/DropItem': 1,
    item_error_count: 1,
  });
  expect([...logged('WARNING'), ...logged('ERROR')].join()).toMatch(
    /it has no price.*free.*cannot divide.*pipelines.test/s,
  );
  expect(logged('ERROR').join()).not.toContain('crawler/engine/');
});

test('CONCURRENT_ITEMS of a page are in the pipelines at once, and no more', async () => {
  let [inside, most] = [0, 0];
  const processItem = async () => {
    most = Math.max(most, ++inside);
    await nextTurn();
    inside--;
  };
  const settings = { ...answering(), CONCURRENT_ITEMS: 7, ITEM_PIPELINES: [{ processItem }] };
  expect((await run(yielding(...range(50).map((n) => ({ n }))), settings)).items).toHaveLength(50);
  expect(most).toBe(7);
});

test('duplicates by the chosen fields are dropped, in a later run too, and items of another kind pass', async () => {
  const settings = { ...answering(), ITEM_UNIQUE_FIELDS: 'shop,id', CONCURRENT_ITEMS: 1, JOBDIR: tempFolder() };
  const first = await run(
    yielding({ shop: 'a', id: 1 }, { id: 1, shop: 'a', x: 1 }, { shop: 'a', id: '1' }, { y: 1 }, { y: 1 }),
    settings,
  );
  expect(first.items).toEqual([{ shop: 'a', id: 1 }, { shop: 'a', id: '1' }, { y: 1 }, { y: 1 }]);
  class Later extends yielding({ shop: 'a', id: 1 }, { shop: 'b', id: 1 }) {
    startUrls = ['http://a.test/later'];
  }
  const second = await run(Later, settings);
  expect([second.items, second.stats['item_dropped_reasons_count/DuplicateItem']]).toEqual([[{ shop: 'b', id: 1 }], 2]);
});

test('an invalid item is counted and logged with its field', async () => {
  class Strict extends yielding({ price: '5' }, { price: 'five' }, { price: '5', colour: 'red' }) {
    itemSchema = z.object({ price: z.coerce.number() });
  }
  const { items, stats, logged } = await run(Strict, answering());
  expect([items, stats.item_invalid_count]).toEqual([[{ price: 5 }], 2]);
  expect(logged('ERROR')).toEqual([
    expect.stringContaining('invalid: price:'),
    expect.stringContaining('invalid: colour:'),
  ]);
});

test('values that JSON lacks are spelt out, and an item that cannot be stored says why', async () => {
  const rich = {
    set: new Set([1]),
    map: new Map([['a', 2n]]),
    big: 2n ** 70n,
    bytes: Buffer.from('hi'),
    at: new Date(0),
    nul: '\0\ud800',
  };
  const loop: Item = {};
  loop.self = loop;
  const bad = [{ later: Promise.resolve(1) }, { text: 'é'.repeat(600) }, new Date(0), loop];
  const { items, logged, stats } = await run(yielding(rich, ...bad), { ...answering(), ITEM_MAXSIZE: 1000 });
  expect(items).toEqual([
    {
      set: [1],
      map: { a: 2 },
      big: '1180591620717411303424',
      bytes: 'aGk=',
      at: '1970-01-01T00:00:00.000Z',
      nul: '\0\ud800',
    },
  ]);
  expect(logged('ERROR').join()).toMatch(
    /"later" holds a promise.*1211 bytes.*ITEM_MAXSIZE.*must be an object.*circular/s,
  );
  expect(stats.item_invalid_count).toBe(4);
});

class Counter extends Spider {
  name = 'counter';
  startUrls = ['http://a.test/0'];
  *parse(response: Response) {
    const n = Number(response.url.split('/').pop());
    yield { n };
    if (n + 1 < Number(this.args.to)) yield response.follow(`/${n + 1}`);
  }
}
const settings = { ...answering(), ROBOTSTXT_OBEY: false, LOG_ENABLED: false };

test('a program runs several spiders at once, for their items or their results', async () => {
  const read = async (to: string) => {
    const running = crawl<{ n: number }>(Counter, { args: { to }, settings });
    const numbers = [];
    for await (const { n } of running) numbers.push(n);
    return [numbers, (await running).reason];
  };
  const [short, long, unread] = await Promise.all([
    read('2'),
    read('150'),
    crawl(Counter, { args: { to: '300' }, settings }),
  ]);
  expect([short, long]).toEqual([
    [[0, 1], 'finished'],
    [range(150), 'finished'],
  ]);
  expect(unread.stats.item_scraped_count).toBe(300);
});

test('a crawl goes no faster than its reader, and leaving the loop stops it', async () => {
  const running = crawl(Counter, { args: { to: 'Infinity' }, settings });
  for await (const _ of running) {
    for (const _ of range(1000)) await nextTurn();
    break;
  }
  const { reason, stats } = await running;
  expect(reason).toBe('cancelled');
  expect(stats.item_scraped_count).toBeLessThan(110);
});

test('an AbortSignal stops a crawl, and a failure reaches the loop', async () => {
  const controller = new AbortController();
  const hanging = answering(() => {
    controller.abort();
    return never();
  });
  const ended = await crawl(Counter, { settings: { ...settings, ...hanging }, signal: controller.signal });
  expect(ended).toMatchObject({ reason: 'cancelled', resumable: true });
  const reading = crawl(Counter, { settings: { DOWNLOAD_DELAY: -1 } })
    [Symbol.asyncIterator]()
    .next();
  await expect(reading).rejects.toThrow('DOWNLOAD_DELAY is -1');
});

test('a resume knows an item by the rounded id that an earlier release stored, and tells its neighbours apart', async () => {
  const settings = { ...answering(), ITEM_UNIQUE_FIELDS: 'id', JOBDIR: tempFolder() };
  const idsOf = async (page: number, ...ids: unknown[]) => {
    class Posts extends follower(`http://a.test/${page}`) {
      parse() {
        return ids.map((id) => ({ id }));
      }
    }
    return (await run(Posts, settings)).items.map(({ id }) => id);
  };
  await idsOf(1, Number('1844200311907265537'));
  const fresh = ['1844200311907269001', '1844200311907269002'];
  expect(await idsOf(2, '1844200311907265537', ...fresh, ...fresh)).toEqual(fresh);
});

test('with ITEM_UNDEFINED_AS_NULL a field that found nothing is null, and a resume with it doubles no start item', async () => {
  const item = () => ({ price: undefined, offers: [{ to: undefined }], tags: new Set(['a']) });
  const page = await run(yielding(item(), { plain: undefined }), { ...answering(), ITEM_UNDEFINED_AS_NULL: true });
  expect(page.items).toEqual([{ price: null, offers: [{ to: null }], tags: ['a'] }, { plain: null }]);

  class Given extends follower() {
    startRequests = () => [item()];
  }
  const JOBDIR = tempFolder();
  expect((await run(Given, { JOBDIR })).items).toStrictEqual([{ offers: [{}], tags: ['a'] }]);
  expect((await run(Given, { JOBDIR, ITEM_UNDEFINED_AS_NULL: true })).items).toEqual([]);
});

test('NaN, infinities, invalid dates and rounded integers are counted, with one warning for each field', async () => {
  const bad = { price: Number('ask'), offers: [{ until: new Date('soon') }, { until: 1 / 0 }], note: null };
  const rounded = { id: JSON.parse('1844200311907265537'), mass: 6e24 };
  const { items, stats, logged } = await run(yielding(bad, bad, rounded), answering());
  expect(items[0]).toEqual({ price: null, offers: [{ until: null }, { until: null }], note: null });
  expect(stats).toMatchObject({ item_invalid_value_count: 7, 'item_invalid_value_count/offers[].until': 4 });
  expect(logged('WARNING')).toEqual([
    expect.stringContaining('"price" of an item from <200 http://a.test/> is NaN'),
    expect.stringMatching(/"offers\[\].until" .* is an invalid Date/),
    expect.stringMatching(/"id" .* parseJson/),
  ]);
});

test("dates and bigints in the spider's state come back after a resume", async () => {
  const JOBDIR = tempFolder();
  const state = { since: new Date(5), last: 1844200311907265537n };
  class First extends follower('http://a.test/') {
    parse() {
      Object.assign(this.state, state);
    }
  }
  await run(First, { ...answering(), JOBDIR });
  expect((await run(follower(), { JOBDIR })).crawler.spider.state).toStrictEqual(state);
});
