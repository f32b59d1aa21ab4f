import { expect, test, vi } from 'vitest';
import { MemoryStore } from '../../crawler/stores/memory.js';
import {
  CloseSpider,
  DontCloseSpider,
  type Failure,
  HttpError,
  Request,
  type Response,
  SetupError,
  Spider,
} from '../../index.js';
import { links, serve } from '../support/site.js';
import { answering, follower, gate, never, run, start } from './support.js';

test('a crawl follows links, redirects and retries, and fetches each page once', async () => {
  let failures = 1;
  const site = await serve((path) => {
    if (path === '/moved') return { status: 302, headers: { location: '/b' } };
    if (path === '/flaky' && failures-- > 0) return { status: 500 };
    return { '/': links('/a', '/a#top', '/moved', '/flaky', '/gone'), '/a': links('/a'), '/b': '', '/flaky': '' }[path];
  });
  const { items, reason, resumable, stats } = await run(follower(`${site.url}/`));
  expect(items.map((item) => item.path).sort()).toEqual(['/', '/a', '/b', '/flaky']);
  expect({ reason, resumable }).toEqual({ reason: 'finished', resumable: false });
  expect(stats).toMatchObject({
    item_scraped_count: 4,
    response_received_count: 5,
    'dupefilter/filtered': 2,
    'scheduler/enqueued': 7,
    'scheduler/dequeued': 7,
    'httperror/response_ignored_status_count/404': 1,
    request_depth_max: 2,
    finish_reason: 'finished',
  });
  expect(stats['memusage/max']).toBeGreaterThan(1e7);
});

test('a callback that throws is logged and counted, keeps what it yielded, and the crawl goes on', async () => {
  class Clumsy extends Spider {
    name = 'clumsy';
    startUrls = ['http://a.test/1', 'http://a.test/2'];
    *parse(response: Response) {
      yield { url: response.url };
      if (response.url.endsWith('1')) throw new RangeError('no such column');
      yield 'text' as never;
      yield [{ a: 1 }];
    }
  }
  const { items, stats, logged } = await run(Clumsy, { ...answering(), CONCURRENT_REQUESTS: 1 });
  expect(items).toHaveLength(2);
  expect(stats).toMatchObject({
    'spider_exceptions/RangeError': 1,
    'spider_exceptions/count': 3,
    'log_count/ERROR': 3,
  });
  expect(logged('ERROR').join()).toMatch(/a.test\/1.*no such column.*engine.test.ts.*yielded a string.*Use yield\*/s);
});

test('an errback gets a refused status and a failed download, and may yield', async () => {
  const site = await serve((path, request) => void (path === '/cut' && request.destroy()));
  class Careful extends Spider {
    name = 'careful';
    *startRequests() {
      for (const path of ['/gone', '/cut']) yield new Request(site.url + path, { errback: this.failed });
    }
    *failed({ error, request, response }: Failure) {
      yield { path: new URL(request.url).pathname, http: error instanceof HttpError, status: response?.status };
    }
  }
  const { items, logged } = await run(Careful, { RETRY_ENABLED: false, CONCURRENT_REQUESTS: 1 });
  expect(items).toEqual([
    { path: '/gone', http: true, status: 404 },
    { path: '/cut', http: false },
  ]);
  expect(logged('ERROR')).toEqual([]);
});

test('a page that cannot be read is counted, says why once, and reaches the errback', async () => {
  class Reader extends follower() {
    startRequests = () => [new Request('http://a.test/', { errback: this.failed })];
    parse = (response: Response) => ({ title: response.css('title::text').get() });
    failed({ error, response }: Failure) {
      return { error: error.name, url: response?.url };
    }
  }
  const { items, stats, logged } = await run(
    Reader,
    answering(() => '<span>'.repeat(20_000)),
  );
  expect([items, stats['spider_exceptions/MarkupError']]).toEqual([
    [{ error: 'MarkupError', url: 'http://a.test/' }],
    1,
  ]);
  expect(
    logged('ERROR')
      .join()
      .match(/nests elements/g),
  ).toHaveLength(1);
});

test('a request that would not survive storing is refused by its key, and its siblings go on', async () => {
  class Keeper extends Spider {
    name = 'keeper';
    startUrls = ['http://a.test/'];
    *parse(response: Response) {
      yield response.follow('/bad', { meta: { since: new Set() }, callback: this.detail });
      yield response.follow('/good', { cbKwargs: { n: 1 }, callback: this.detail });
    }
    detail(_: Response, cbKwargs: object) {
      return cbKwargs;
    }
  }
  const { items, logged } = await run(Keeper, answering());
  expect(items).toEqual([{ n: 1 }]);
  expect(logged('ERROR')).toEqual([expect.stringContaining('meta.since of <GET http://a.test/bad> is a Set')]);
});

test('state that would not survive storing ends the crawl, naming the key', async () => {
  class Hoarder extends follower('http://a.test/') {
    parse() {
      this.state.ids = new Set();
    }
  }
  await expect(run(Hoarder, answering())).rejects.toThrow(/state.ids is a Set/);
});

test('endless start requests are read only as the crawl has room', async () => {
  let read = 0;
  let closed = false;
  class Endless extends follower() {
    *startRequests() {
      try {
        for (;;) yield new Request(`http://a.test/${read++}`);
      } finally {
        closed = true;
      }
    }
  }
  const { reason, items } = await run(Endless, { ...answering(), CLOSESPIDER_ITEMCOUNT: 50, START_REQUESTS_AHEAD: 20 });
  expect(reason).toBe('closespider_itemcount');
  expect(read).toBeLessThanOrEqual(items.length + 20 + 16);
  expect(closed).toBe(true);
});

test('an async startRequests that waits does not hold back what it has yielded', async () => {
  const first = gate();
  class Patient extends Spider {
    name = 'patient';
    async *startRequests() {
      yield new Request('http://a.test/1');
      await first.opened;
      yield new Request('http://a.test/2');
      yield { from: 'start' };
    }
    parse(response: Response) {
      first.open();
      return { from: response.url };
    }
  }
  const { items } = await run(Patient, answering());
  expect(items.map((item) => item.from).sort()).toEqual(['http://a.test/1', 'http://a.test/2', 'start']);
});

test('startUrls bypass the duplicate filter, also when one is repeated', async () => {
  const { items } = await run(
    follower('http://a.test/x', 'http://a.test/x'),
    answering(() => links('/x')),
  );
  expect(items).toHaveLength(3);
});

test('CloseSpider ends the crawl with its reason, and the spider hears of it', async () => {
  const closed = vi.fn();
  class Quitter extends Spider {
    name = 'quitter';
    startUrls = ['http://a.test/'];
    closed = closed;
    *parse(response: Response) {
      yield { kept: true };
      yield response.follow('/next');
      throw new CloseSpider('banned');
    }
  }
  const { reason, resumable, items } = await run(Quitter, answering());
  expect({ reason, resumable, items }).toEqual({ reason: 'banned', resumable: false, items: [{ kept: true }] });
  expect(closed).toHaveBeenCalledExactlyOnceWith('banned');
});

test('CloseSpider from downloader middleware ends the crawl too', async () => {
  const DOWNLOADER_MIDDLEWARES = [{ processRequest: () => Promise.reject(new CloseSpider('no_proxy_left')) }];
  expect((await run(follower('http://a.test/'), { DOWNLOADER_MIDDLEWARES })).reason).toBe('no_proxy_left');
});

test('a spiderIdle handler can feed the crawl, keep it open, and end it', async () => {
  const turns = [
    (crawler: Spider['crawler']) => crawler.schedule(new Request('http://a.test/fed')),
    () => Promise.reject(new DontCloseSpider()),
    () => Promise.reject(new CloseSpider('enough')),
  ];
  const feeder = (crawler: Spider['crawler']) =>
    void crawler.signals.connect('spiderIdle', () => turns.shift()!(crawler));
  const { reason, items, logged } = await run(follower(), { ...answering(), EXTENSIONS: [feeder] });
  expect({ reason, items, errors: logged('ERROR') }).toEqual({
    reason: 'enough',
    items: [{ path: '/fed' }],
    errors: [],
  });
});

test('a stop abandons requests that hang and keeps the finished pages', async () => {
  const site = await serve((path) => (path === '/' ? links('/hang') : never()));
  const store = new MemoryStore();
  const crawl = await start(follower(`${site.url}/`), {}, { store });
  await vi.waitUntil(() => site.hits.length === 2, 30_000);
  expect(crawl.state()).toMatchObject({ pages: 1, items: 1, queued: 0, inFlight: { [new URL(site.url).host]: 1 } });
  crawl.stop('stopped');
  expect(await crawl.finished).toMatchObject({ reason: 'stopped', resumable: true });
  expect(await store.open()).toMatchObject({ pendingCount: 1, stats: { item_scraped_count: 1 } });
  expect(crawl.logged('ERROR')).toEqual([]);
});

test('a shutdown finishes the requests in flight, and not those that wait for their host', async () => {
  const answer = gate();
  const site = await serve(() => answer.opened.then(() => ''));
  const crawl = await start(follower(`${site.url}/1`, `${site.url}/2`), { DOWNLOAD_DELAY: 3600 });
  await vi.waitUntil(() => site.hits.length === 1, 30_000);
  crawl.shutdown('shutdown');
  answer.open();
  expect(await crawl.finished).toMatchObject({ reason: 'shutdown', resumable: true });
  expect(crawl.items).toEqual([{ path: '/1' }]);
});

test.each<[string, typeof Spider | object, RegExp]>([
  [
    'a bad setting',
    { CONCURRENT_REQUESTS: 'many' },
    /CONCURRENT_REQUESTS is 'many', and must be a whole number of 1 or more/,
  ],
  [
    'a plugin that fails to open',
    { ITEM_PIPELINES: [{ openSpider: () => Promise.reject(new Error('no db')) }] },
    /no db/,
  ],
  ['an unknown place', { SPIDER_MIDDLEWARES: [{ use: {}, after: 'dept' }] }, /"dept".*urlLength, depth/],
  ['a plugin given by name', { EXTENSIONS: ['my.Extension'] }, /"my.Extension", which is no plugin/],
])('%s is a SetupError', async (_, settings, message) => {
  const failure = run(follower(), settings);
  await expect(failure).rejects.toThrow(SetupError);
  await expect(failure).rejects.toThrow(message);
});

test('a spider that cannot be constructed or started is a SetupError with its stack', async () => {
  class Needy extends follower() {
    url = this.args.url!.trim();
  }
  await expect(run(Needy)).rejects.toMatchObject({
    name: 'SetupError',
    stack: expect.stringContaining('engine.test.ts'),
  });
  await expect(run(follower('example.test/'))).rejects.toMatchObject({
    name: 'SetupError',
    message: /not an absolute URL/,
  });
});

test('a plugin that fails to close fails the crawl, after the others are closed', async () => {
  const closeSpider = vi.fn();
  const ITEM_PIPELINES = [{ closeSpider: () => Promise.reject(new Error('last rows not written')) }, { closeSpider }];
  await expect(run(follower(), { ITEM_PIPELINES })).rejects.toThrow('last rows not written');
  expect(closeSpider).toHaveBeenCalledOnce();
});
