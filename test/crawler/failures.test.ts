import { expect, test } from 'vitest';
import { JobDirStore } from '../../crawler/stores/jobdir/store.js';
import { type CallbackResult, DropItem, IgnoreRequest, Request, type Response, Spider } from '../../index.js';
import { links, serve } from '../support/site.js';
import { itemsOf } from './store-contract.js';
import { answering, gate, never, range, run, tempFolder } from './support.js';

const pathOf = ({ url }: { url: string }) => new URL(url).pathname;
const listed = ({ failures }: { failures: any[] }) =>
  failures.flatMap(({ examples }) => examples.map(({ url, cause }) => `${url && pathOf({ url })} ${cause}`)).sort();

async function storedItems(folder: string) {
  const store = new JobDirStore(folder);
  await store.open();
  const items = await itemsOf(store);
  await store.close();
  return items.map((text) => JSON.parse(text).id).sort();
}

test('a page has failed when nothing handled its error, and not when it was handled or turned away', async () => {
  const statuses = { '/gone': 404, '/down': 503, '/handled': 404, '/errback-throws': 404 };
  const site = await serve((path, request) =>
    path === '/cut' ? void request.destroy() : { status: statuses[path], body: '' },
  );
  const paths = 'fine gone down cut throws pipeline dropped ignored unstorable no-item handled errback-throws'.split(
    ' ',
  );
  class Mixed extends Spider {
    name = 'mixed';
    startRequests() {
      const errback = (path: string) => (/handled|errback/.test(path) ? this.recover : undefined);
      return paths.map((path) => new Request(`${site.url}/${path}`, { errback: errback(path) }));
    }
    *parse(response: Response): CallbackResult {
      yield { path: pathOf(response) };
      if (pathOf(response) === '/throws') throw new TypeError('no price');
      if (pathOf(response) === '/unstorable')
        yield response.follow('/fine', { meta: { kept: new Set() }, dontFilter: true });
      if (pathOf(response) === '/no-item') yield 'text' as any;
    }
    recover({ request }) {
      if (pathOf(request) === '/errback-throws') throw new Error('worse');
    }
  }
  const heard: any[] = [];
  const pipeline = {
    processItem({ path }) {
      if (path === '/pipeline') throw new Error('no table');
      if (path === '/dropped') throw new DropItem('not wanted');
    },
  };
  const ignore = (request: Request) => {
    if (pathOf(request) === '/ignored') throw new IgnoreRequest();
  };
  const { failures, items } = await run(Mixed, {
    ITEM_PIPELINES: [pipeline],
    DOWNLOADER_MIDDLEWARES: [{ processRequest: ignore }],
    EXTENSIONS: [({ signals }) => void signals.connect('pageFailed', (line) => heard.push(line))],
  });
  expect(heard.map((line) => [pathOf(line), line.cause, line.status, line.callback]).sort()).toEqual([
    ['/cut', 'download', null, 'parse'],
    ['/down', 'status', 503, 'parse'],
    ['/errback-throws', 'callback', 404, 'parse'],
    ['/gone', 'status', 404, 'parse'],
    ['/no-item', 'callback', 200, 'parse'],
    ['/pipeline', 'pipeline', 200, 'parse'],
    ['/throws', 'callback', 200, 'parse'],
    ['/unstorable', 'callback', 200, 'parse'],
  ]);
  expect(heard.find((line) => pathOf(line) === '/throws').error).toBe('TypeError: no price');
  expect(failures.map(({ cause, count, examples }) => [cause, count, examples.length])[0]).toEqual(['callback', 4, 3]);
  expect(items).toContainEqual({ path: '/throws' });
});

test('a callback or a pipeline that goes too long fails its page, and what comes of it later is discarded', async () => {
  const [late, resumed] = [gate(), gate()];
  class Slow extends Spider {
    name = 'slow';
    startUrls = ['waits', 'busy', 'stuck-item', 'last'].map((path) => `http://a.test/${path}`);
    async *parse(response: Response) {
      const path = pathOf(response);
      if (path === '/waits') {
        yield { path, when: 'before' };
        await late.opened;
        resumed.open();
      }
      for (const began = performance.now(); path === '/busy' && performance.now() - began < 900; );
      yield { path };
    }
  }
  let failed = 0;
  const { items, ...result } = await run(Slow, {
    ...answering(async (request) => (pathOf(request) === '/last' ? resumed.opened.then(() => '') : '')),
    CALLBACK_TIMEOUT: 0.3,
    ITEM_PIPELINES: [{ processItem: ({ path }) => (path === '/stuck-item' ? never() : undefined) }],
    EXTENSIONS: [({ signals }) => void signals.connect('pageFailed', () => ++failed === 3 && late.open())],
  });
  expect(listed(result)).toEqual(['/busy timeout', '/stuck-item timeout', '/waits timeout']);
  expect(items).toEqual([{ path: '/waits', when: 'before' }, { path: '/last' }]);
});

test.each([3, 4500])('a retry replaces the %i items of a failed page, and fetches only what is new', async (rows) => {
  let [isBroken, isDown] = [true, true];
  const site = await serve((path) =>
    path === '/down' && isDown ? { status: 404 } : path === '/' ? links('/list', '/down') : '',
  );
  class Shop extends Spider {
    name = 'shop';
    startUrls = [`${site.url}/`];
    *parse(response: Response): CallbackResult {
      yield { id: pathOf(response), meta: Object.keys(response.meta).filter((key) => key.startsWith('_')) };
      yield* response.followAll({ css: 'a' });
      if (pathOf(response) !== '/list') return;
      this.crawler.stats.incValue('lists');
      for (const row of range(rows)) yield { id: `row ${row}`, filling: 'x'.repeat(50) };
      yield response.follow('/filtered');
      yield response.follow('/unfiltered', { dontFilter: true });
      if (isBroken) yield { id: 'wrong' };
      if (isBroken) throw new Error('broken');
      yield response.follow('/new');
    }
  }
  const settings = { JOBDIR: tempFolder(), ITEM_UNIQUE_FIELDS: ['id'] };
  const retry = () => run(Shop, settings, { retriesFailed: true });
  const before = ['/', '/filtered', '/list', '/unfiltered', ...range(rows).map((row) => `row ${row}`)];
  expect(listed(await run(Shop, settings))).toEqual(['/down status', '/list callback']);
  expect(listed(await run(Shop, settings))).toEqual(['/down status', '/list callback']);
  expect(listed(await retry())).toEqual(['/down status', '/list callback']);
  expect(await storedItems(settings.JOBDIR)).toEqual([...before, 'wrong'].sort());

  [isBroken, isDown] = [false, false];
  site.hits.length = 0;
  const { failures, stats, items } = await retry();
  expect(failures).toEqual([]);
  expect(site.paths().sort()).toEqual(['/down', '/list', '/new']);
  expect(await storedItems(settings.JOBDIR)).toEqual([...before, '/down', '/new'].sort());
  expect(stats).toMatchObject({ item_scraped_count: before.length + 2, lists: 1, 'spider_exceptions/count': 0 });
  expect(items.flatMap(({ meta }) => meta ?? [])).toEqual([]);
});

test('a retry that fails before any item leaves the earlier ones, for the next retry to replace', async () => {
  let status = 200;
  const site = await serve(() => ({ status, body: '' }));
  const spider = (ids: string[], callback = 'detail') =>
    class extends Spider {
      name = 'shop';
      startRequests = () => [new Request(site.url, { callback, dontFilter: true })];
      *[callback]() {
        for (const id of ids) yield { id };
        if (ids.length < 2) throw new Error('broken');
      }
    };
  const settings = { JOBDIR: tempFolder() };
  const retry = (Class) => run(Class, settings, { retriesFailed: true });
  await run(spider(['a']), settings);
  status = 404;
  expect(listed(await retry(spider(['a', 'b'])))).toEqual(['/ status']);
  status = 200;
  const renamed = await retry(spider(['a', 'b'], 'renamed'));
  expect(renamed.failures[0]!.examples[0]!.error).toContain('has no method "detail"');
  expect(await storedItems(settings.JOBDIR)).toEqual(['a']);
  expect((await retry(spider(['a', 'b']))).stats.item_scraped_count).toBe(2);
  expect(await storedItems(settings.JOBDIR)).toEqual(['a', 'b']);
});

test('startRequests that throws midway stands failed once, until a run of it ends well', async () => {
  let isBroken = true;
  class Starter extends Spider {
    name = 'starter';
    *startRequests() {
      yield { id: 'first' };
      yield { id: 'refused' };
      yield new Request('http://a.test/1', { dontFilter: true });
      if (isBroken) throw new Error('no more');
      yield new Request('http://a.test/2');
    }
    parse = (response: Response) => ({ id: pathOf(response) });
  }
  const refuse = ({ id }) => {
    if (isBroken && id === 'refused') throw new Error('no table');
  };
  const settings = { ...answering(), JOBDIR: tempFolder(), ITEM_PIPELINES: [{ processItem: refuse }] };
  for (const _ of range(2)) expect(listed(await run(Starter, settings))).toEqual(['null pipeline', 'null start']);
  isBroken = false;
  expect(listed(await run(Starter, settings))).toEqual(['null pipeline']);
  expect(listed(await run(Starter, settings, { retriesFailed: true }))).toEqual([]);
  expect(await storedItems(settings.JOBDIR)).toEqual(['/1', '/2', 'first', 'refused']);
});

test('a start URL that is no URL is listed once, and the others are crawled', async () => {
  class Lister extends Spider {
    name = 'lister';
    startUrls = ['http://a.test/1', 'not a url', 'http://a.test/2'];
    parse = (response: Response) => ({ id: pathOf(response) });
  }
  const settings = { ...answering(), JOBDIR: tempFolder() };
  await run(Lister, settings);
  expect((await run(Lister, settings)).failures).toMatchObject([
    { cause: 'start', count: 1, examples: [{ url: 'not a url' }] },
  ]);
  expect(await storedItems(settings.JOBDIR)).toEqual(['/1', '/2']);
});

test('a retry needs a JOBDIR', async () => {
  class Any extends Spider {
    name = 'any';
  }
  await expect(run(Any, {}, { retriesFailed: true })).rejects.toThrow('Only a JOBDIR keeps failed pages');
});

test('a callback that keeps something outside state is told so once, where a resume could lose it', async () => {
  class Forgetful extends Spider {
    name = 'forgetful';
    token = '';
    ids = new Set();
    session = { id: '' };
    setUp = 0;
    constant = [1, 2];
    *startRequests() {
      this.setUp++;
      for (const page of range(3)) yield new Request(`http://a.test/${this.args.run}/${page}`);
    }
    parse(response: Response) {
      this.token = this.session.id = this.state.token = response.url;
      this.ids.add(response.url);
    }
  }
  const warned = async (settings: object, args = {}) =>
    (await run(Forgetful, { ...answering(), ...settings }, { args }))
      .logged('WARNING')
      .map((line) => /changed this\.(\w+)/.exec(line)?.[1]);
  const JOBDIR = tempFolder();
  expect(await warned({ JOBDIR })).toEqual(['token', 'ids', 'session']);
  expect(await warned({ JOBDIR }, { run: 'second' })).toEqual([]);
  expect(await warned({})).toEqual([]);
});

test('a retry whose error an errback handles keeps the earlier items, and one that a middleware replaces doubles none', async () => {
  let [status, isBroken] = [200, true];
  const site = await serve(() => ({ status, body: '' }));
  class Careful extends Spider {
    name = 'careful';
    *startRequests() {
      yield new Request(`${site.url}/list`, { errback: this.note });
      yield new Request(`${site.url}/now?at=${performance.now()}`);
    }
    *parse(response: Response) {
      yield { id: pathOf(response) };
      if (isBroken && pathOf(response) === '/list') throw new Error('broken');
    }
    note() {}
  }
  const settings = { JOBDIR: tempFolder() };
  await run(Careful, settings);
  status = 404;
  expect(listed(await run(Careful, settings, { retriesFailed: true }))).toEqual(['/list status']);
  expect(await storedItems(settings.JOBDIR)).toEqual(['/list', '/now']);
  [status, isBroken] = [200, false];
  const processRequest = ({ url }: Request) => (url.includes('key') ? undefined : new Request(`${url}?key=1`));
  const mended = { ...settings, DOWNLOADER_MIDDLEWARES: [{ processRequest }] };
  expect(listed(await run(Careful, mended, { retriesFailed: true }))).toEqual([]);
  expect(await storedItems(settings.JOBDIR)).toEqual(['/list', '/now']);
});

test('a start request that could not be stored is fetched by the retry, and its siblings are not', async () => {
  let meta: any = { kept: new Set() };
  class Starter extends Spider {
    name = 'starter';
    startRequests = () =>
      [{}, meta].map((meta, page) => new Request(`http://a.test/${page}`, { meta, dontFilter: true }));
    parse = (response: Response) => ({ id: pathOf(response) });
  }
  const settings = { ...answering(), JOBDIR: tempFolder() };
  expect(listed(await run(Starter, settings))).toEqual(['null start']);
  meta = {};
  await run(Starter, settings, { retriesFailed: true });
  expect(await storedItems(settings.JOBDIR)).toEqual(['/0', '/1']);
});
