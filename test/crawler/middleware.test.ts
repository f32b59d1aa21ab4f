import { expect, test } from 'vitest';
import { orderPlugins } from '../../crawler/plugins/order.js';
import { type Crawler, IgnoreRequest, Request, Response, type SpiderMiddleware } from '../../index.js';
import { links } from '../support/site.js';
import { answering, follower, run } from './support.js';

const one = { CONCURRENT_REQUESTS: 1 };

/** Settings under which each URL has the given response, with the requests that were sent. */
function web(pages: Record<string, ConstructorParameters<typeof Response>[1]>) {
  const sent: Request[] = [];
  const handler = {
    async download(request: Request) {
      sent.push(request);
      return new Response(request.url, pages[request.url]);
    },
  };
  return { sent, settings: { ...one, DOWNLOAD_HANDLERS: { http: handler, https: handler } } };
}

test('a plugin goes before, after or in place of any other, and those with one place keep their order', () => {
  const named = (name: string) => ({ name });
  const order = orderPlugins({
    setting: 'LIST',
    builtIns: { a: named('a'), b: named('b'), c: named('c'), d: named('d') },
    defaultBefore: 'c',
    entries: [
      { disable: 'c' },
      named('plain1'),
      named('plain2'),
      { use: named('afterA1'), after: 'a' },
      { use: named('afterA2'), after: 'a', name: 'mine' },
      { use: named('beforeMine'), before: 'mine' },
      { use: named('newD'), replace: 'd' },
      { use: named('last'), after: 'd' },
    ],
  });
  expect(order.map(({ name }) => name).join(' ')).toBe('a afterA1 beforeMine afterA2 b plain1 plain2 newD last');
});

test.each([
  [(item: object) => item, /has to return the plugin/],
  [{ process_item() {} }, /Name it processItem/],
])('a plugin that would silently do nothing is refused', async (plugin, message) => {
  await expect(run(follower(), { ITEM_PIPELINES: [plugin] })).rejects.toThrow(message);
});

test('responses go down the spider middleware, and outputs and start requests up', async () => {
  const trail: string[] = [];
  const tagger = (tag: string): SpiderMiddleware => ({
    processSpiderInput: async () => trail.push(`in ${tag}`),
    processItem: (item) => ({ tags: `${item.tags ?? ''}${tag}` }),
    async *processSpiderOutput(_, outputs) {
      for await (const output of outputs) yield output;
      yield { tags: tag.toUpperCase() };
    },
    async *processStartRequests(outputs) {
      for await (const request of outputs) yield new Request(`${(request as Request).url}${tag}`);
    },
  });
  const { sent, settings } = web({});
  const { items } = await run(follower('http://a.test/'), {
    ...settings,
    SPIDER_MIDDLEWARES: [tagger('a'), tagger('b')],
  });
  expect([trail, sent[0]!.url]).toEqual([['in a', 'in b'], 'http://a.test/ba']);
  expect(items).toEqual([{ tags: 'ba' }, { tags: 'Ba' }, { tags: 'A' }]);
});

test('an error goes up from where it arose to the first middleware that handles it', async () => {
  const asked: string[] = [];
  const asking = (name: string, answer?: () => object[] | Promise<undefined>): SpiderMiddleware => ({
    processSpiderException(_, error) {
      asked.push(`${name}: ${error.message}`);
      return answer?.();
    },
  });
  const breaking: SpiderMiddleware = {
    async *processSpiderOutput(_, outputs) {
      yield* outputs;
      throw new Error('broke');
    },
  };
  const SPIDER_MIDDLEWARES = [
    asking('top'),
    { processItem: (item: object) => ({ ...item, above: true }) },
    asking('handler', () => [{ recovered: true }]),
    asking('passer', async () => undefined),
    { ...breaking, ...asking('itself') },
    asking('below'),
  ];
  const { items, logged } = await run(follower('http://a.test/'), { ...answering(), SPIDER_MIDDLEWARES });
  expect(asked).toEqual(['passer: broke', 'handler: broke']);
  expect(items).toEqual([
    { path: '/', above: true },
    { recovered: true, above: true },
  ]);
  expect(logged('ERROR')).toEqual([]);
});

test('offsite links and redirects are dropped, and subdomains, dontFilter and allowOffsite pass', async () => {
  const hrefs = [
    'http://www.a.test:81/',
    'http://nota.test/',
    'http://nota.test/2',
    'http://a.test@b.test/',
    'http://bücher.test/',
    '/out',
  ];
  const { sent, settings } = web({
    'http://a.test/': { body: links(...hrefs) },
    'http://a.test/out': { status: 302, headers: { location: 'http://c.test/' } },
  });
  class Bounded extends follower('http://a.test/') {
    allowedDomains = ['A.test', 'https://bücher.test:8443/shop'];
    *startRequests() {
      yield* super.startRequests() as Iterable<Request>;
      yield new Request('http://d.test/', { dontFilter: true });
      yield new Request('http://e.test/', { meta: { allowOffsite: true } });
      yield new Request('http://f.test/');
    }
  }
  const { stats } = await run(Bounded, settings);
  expect(sent.map(({ url }) => new URL(url).hostname).join(' ')).toBe(
    'a.test www.a.test xn--bcher-kva.test a.test d.test e.test',
  );
  expect(stats).toMatchObject({ 'offsite/filtered': 5, 'offsite/domains': 4 });
});

const PAGE = 'https://a.test/p?q';
const ORIGIN = 'https://a.test/';

test.each([
  ['scrapy-default', [PAGE, PAGE, undefined]],
  ['no-referrer', [undefined, undefined, undefined]],
  ['no-referrer-when-downgrade', [PAGE, PAGE, undefined]],
  ['same-origin', [PAGE, undefined, undefined]],
  ['origin', [ORIGIN, ORIGIN, ORIGIN]],
  ['strict-origin', [ORIGIN, ORIGIN, undefined]],
  ['origin-when-cross-origin', [PAGE, ORIGIN, ORIGIN]],
  ['strict-origin-when-cross-origin', [PAGE, ORIGIN, undefined]],
  ['unsafe-url', [PAGE, PAGE, PAGE]],
])('under %s, the same origin, another and plain HTTP get the referrers %j', async (REFERRER_POLICY, expected) => {
  const start = 'https://user:secret@a.test/p?q#part';
  const { sent, settings } = web({ [start]: { body: links('https://a.test/x', 'https://b.test/', 'http://a.test/') } });
  const { lines } = await run(follower(start), { ...settings, REFERRER_POLICY, LOG_LEVEL: 'DEBUG' });
  expect(sent.slice(1).map(({ headers }) => headers.get('referer'))).toEqual(expected);
  expect(JSON.stringify(lines)).not.toContain('secret');
});

test("a page's own referrer policy holds, also for where its links redirect to", async () => {
  const { sent, settings } = web({
    [PAGE]: { body: links('/out'), headers: { 'referrer-policy': 'unknown, same-origin' } },
    'https://a.test/out': { status: 302, headers: { location: 'https://b.test/' } },
  });
  await run(follower(PAGE), settings);
  expect(sent.map(({ headers }) => headers.get('referer'))).toEqual([undefined, PAGE, undefined]);
});

test('a link that is too long, or leads to a local file, is dropped and counted', async () => {
  class Reckless extends follower('http://a.test/') {
    parse = () => [`http://a.test/${'x'.repeat(2070)}`, 'file:///nothing-here.txt'].map((url) => new Request(url));
  }
  const { stats } = await run(Reckless, answering());
  expect(stats).toMatchObject({
    'urllength/request_ignored_count': 1,
    'localfiles/request_ignored_count': 1,
    'scheduler/enqueued': 1,
  });
});

test.each([
  [{}, [], {}, []],
  [{}, [404], {}, [404]],
  [{ handleHttpstatusList: [403] }, [404], {}, [403]],
  [{ handleHttpstatusAll: true }, [], {}, [403, 404]],
  [{}, [], { HTTPERROR_ALLOWED_CODES: '403,410' }, [403]],
  [{}, [], { HTTPERROR_ALLOW_ALL: 'True' }, [403, 404]],
  [{}, [], { SPIDER_MIDDLEWARES: '[{"disable": "httpError"}]' }, [403, 404]],
])('with meta %j, the list %j and settings %j, the callback gets %j', async (meta, list, more, statuses) => {
  const { settings } = web({ 'http://a.test/403': { status: 403 }, 'http://a.test/404': { status: 404 } });
  class Tolerant extends follower() {
    handleHttpstatusList = list;
    startRequests = () => [403, 404].map((status) => new Request(`http://a.test/${status}`, { meta }));
    parse = ({ status }: Response) => ({ status });
  }
  expect((await run(Tolerant, { ...settings, ...more })).items.map((item) => item.status)).toEqual(statuses);
});

test('the fingerprint takes method, canonical URL and body, and a user can give it less', async () => {
  const requests = () => [
    new Request('http://a.test/?a=1&b=2'),
    new Request('http://A.test:80/?b=2&a=1#top', { headers: { 'X-Other': 1 } }),
    new Request('http://a.test/?a=1&b=2&session=7'),
    ...['one', 'one', 'two'].map((body) => new Request('http://a.test/?a=1&b=2', { method: 'POST', body })),
  ];
  class Repeater extends follower() {
    startRequests = requests;
  }
  const REQUEST_FINGERPRINTER = (request: Request, standard: (request: Request) => string) =>
    standard(request.replace({ url: request.url.replace(/&session=\d+/, '') }));
  const [usual, own] = [
    await run(Repeater, answering()),
    await run(Repeater, { ...answering(), REQUEST_FINGERPRINTER }),
  ];
  expect([usual.items.length, own.items.length]).toEqual([4, 3]);
  // Stores keep fingerprints: this is `printf 'request\nGET http://a.test/?a=1&b=2' | sha1sum | cut -c-32`.
  expect(usual.crawler.fingerprint(requests()[1]!)).toBe('010c75478b873bc70a380a42b0a25056');
});

test("signals come in the crawl's order, and a handler that throws harms nothing", async () => {
  const heard: string[] = [];
  const names =
    'spiderOpened engineStarted requestScheduled requestReachedDownloader responseDownloaded requestLeftDownloader responseReceived itemScraped spiderIdle spiderClosed engineStopped';
  const listener = ({ signals }: Crawler) => {
    signals.connect('requestScheduled', ({ request }) => {
      if (request.url.endsWith('unwanted')) throw new IgnoreRequest();
    });
    signals.connect('itemScraped', () => Promise.reject(new Error('oops')));
    for (const name of names.split(' ')) {
      const disconnect = signals.connect(name as 'spiderIdle', () => heard.push(name) && disconnect());
    }
  };
  const { items, logged } = await run(follower('http://a.test/'), {
    ...answering(() => links('/unwanted')),
    EXTENSIONS: [listener],
  });
  expect([heard.join(' '), items]).toEqual([names, [{ path: '/' }]]);
  expect(logged('ERROR')).toEqual([expect.stringMatching(/itemScraped failed.*oops/)]);
});
