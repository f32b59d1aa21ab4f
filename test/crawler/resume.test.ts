import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { JobDirStore } from '../../crawler/stores/jobdir/store.js';
import type { CrawlStore } from '../../crawler/stores/store.js';
import { CloseSpider, type Crawler, Request, Response, Spider, type SpiderClass } from '../../index.js';
import type { Commit } from '../../protocol/commit.js';
import { itemsOf } from './store-contract.js';
import { answering, follower, gate, never, range, run, start, tempFolder } from './support.js';

const PAGES = 30;
const KILLED = new Error('killed');

const site = fc.record({
  starts: fc.array(fc.nat(PAGES - 1), { minLength: 1, maxLength: 5 }),
  pages: fc.array(
    fc.record({
      links: fc.array(fc.nat(PAGES - 1), { minLength: 1, maxLength: 4 }),
      priority: fc.integer({ min: -1, max: 1 }),
      /** Turns of the event loop that its download, its callback and its pipeline take. */
      turns: fc.tuple(fc.nat(6), fc.nat(6), fc.nat(6)),
      product: fc.nat(8),
      kind: fc.constantFrom('plain', 'plain', 'plain', 'plain', 'plain', 'moved', 'throws', 'huge'),
    }),
    { minLength: PAGES, maxLength: PAGES },
  ),
});
type Site = typeof site extends fc.Arbitrary<infer T> ? T : never;

/** A crawl dies at a commit, before or after the store has it, or is stopped there. */
const deaths = fc.array(
  fc.record({ commit: fc.integer({ min: 1, max: 6 }), how: fc.constantFrom('before', 'after', 'stop') }),
  { minLength: 2, maxLength: 6 },
);
type Death = (typeof deaths extends fc.Arbitrary<infer T> ? T : never)[number];

const urlOf = (page: number) => `http://host${page % 3}.test/${page}`;
const pageOf = (url: string) => Number(new URL(url).pathname.split('/')[1]);
async function turns(count: number) {
  for (const _ of range(count)) await nextTurn();
}

function crawlerOf({ starts, pages }: Site, usesState: boolean) {
  class Wanderer extends Spider {
    name = 'wanderer';
    state = { visits: 0, products: {} as Record<number, true> };

    *startRequests() {
      yield { started: true };
      for (const page of starts) yield new Request(urlOf(page), { dontFilter: true });
    }

    async *parse(response: Response) {
      const page = pageOf(response.url);
      const { links, priority, kind, product, turns: waits } = pages[page]!;
      this.crawler.stats.incValue('own_count');
      if (usesState) this.state.visits++;
      if (usesState && !this.state.products[product]) {
        this.state.products[product] = true;
        yield { firstOf: product };
      }
      yield { page };
      yield { product };
      for (const row of range(kind === 'huge' ? 3 : 0)) {
        yield { page, row, text: 'x'.repeat(150_000) };
        yield new Request(`${urlOf(page)}/${row}`, { callback: this.leaf, body: 'x'.repeat(150_000), method: 'POST' });
      }
      await turns(waits[1]);
      for (const link of links) yield new Request(urlOf(link), { priority });
      yield new Request(`${urlOf(page)}/unfiltered`, { callback: this.leaf, dontFilter: true });
      if (kind === 'throws') throw new Error('broken page');
    }

    leaf(response: Response) {
      return { leaf: response.url };
    }
  }
  const download = async ({ url }: Request) => {
    const { kind, turns: waits } = pages[pageOf(url)]!;
    await turns(waits[0]);
    const moves = kind === 'moved' && /\/\d+$/.test(url);
    return new Response(url, moves ? { status: 302, headers: { location: `${url}/new` } } : {});
  };
  const slowly = { processItem: (item: { page?: number }) => turns(pages[item.page ?? 0]!.turns[2]) };
  const commitOften = ({ signals, commit }: Crawler) =>
    void signals.connect('responseReceived', () => commit().catch(() => {}));
  const settings = {
    DOWNLOAD_HANDLERS: { http: { download } },
    ITEM_PIPELINES: [slowly],
    ITEM_UNIQUE_FIELDS: ['product'],
  };
  return { Wanderer, settings, commitOften };
}

/** A store that hears nothing more from its crawl once that has died. */
function mortal(store: JobDirStore, death: Death, stop: () => void): CrawlStore {
  let dead = false;
  const alive = async <T>(work: () => Promise<T>) => {
    const result = dead ? undefined : await work();
    await turns(2);
    if (dead) throw KILLED;
    return result as T;
  };
  return {
    open: () => store.open(),
    seenKeys: () => store.seenKeys(),
    items: () => store.items(),
    close: () => store.close(),
    seen: (keys) => alive(() => store.seen(keys)),
    pending: (query) => alive(() => store.pending(query)),
    commit(commit: Commit) {
      const how = commit.sequence === death.commit && death.how;
      if (how === 'stop') stop();
      dead ||= how === 'before';
      return alive(async () => {
        await store.commit(commit);
        dead ||= how === 'after';
      });
    },
  };
}

const EXACT_STATS = /^(item_|own_count|response_received_count|scheduler\/|dupefilter\/|spider_exceptions\/)/;

async function outcomeOf(folder: string) {
  const store = new JobDirStore(folder);
  const { stats, state, pendingCount, seenCount } = await store.open();
  const items = (await itemsOf(store)).map((json) => json.replace(/x{1000,}/, 'x')).sort();
  await store.close();
  const counts = Object.fromEntries(Object.entries(stats).filter(([name]) => EXACT_STATS.test(name)));
  return { items, counts, state: JSON.parse(state['spider.state'] ?? '{}'), pendingCount, seenCount };
}

test('after any kills and stops, the items, counts and state equal those of an undisturbed crawl', async () => {
  const tuning = fc.record({
    CONCURRENT_REQUESTS: fc.constantFrom(1, 3, 16),
    FRONTIER_WINDOW: fc.constantFrom(4, 16, 4000),
    CRAWL_ORDER: fc.constantFrom('depth-first', 'breadth-first'),
    START_REQUESTS_AHEAD: fc.constantFrom(1, 100),
  });
  let interruptions = 0;
  const property = fc.asyncProperty(site, deaths, tuning, fc.boolean(), async (pages, dies, tuned, usesState) => {
    const { Wanderer, settings, commitOften } = crawlerOf(pages, usesState);
    const [calm, troubled] = [tempFolder(), tempFolder()];
    await run(Wanderer, { ...settings, JOBDIR: calm });
    for (const death of dies) {
      const store = mortal(new JobDirStore(troubled, 10_000), death, () => crawl.stop('shutdown'));
      const crawl = await start(Wanderer, { ...settings, ...tuned, EXTENSIONS: [commitOften] }, { store });
      const { resumable } = await crawl.finished.catch((error) =>
        error === KILLED ? { resumable: true } : Promise.reject(error),
      );
      interruptions += Number(resumable);
    }
    await run(Wanderer, { ...settings, ...tuned, JOBDIR: troubled });
    const expected = await outcomeOf(calm);
    expect(expected.counts.item_scraped_count).toBe(expected.items.length);
    expect(await outcomeOf(troubled)).toEqual(expected);
  });
  const { SEED = 1, RUNS = 20 } = process.env;
  await fc.assert(property, { seed: Number(SEED), numRuns: Number(RUNS), endOnFailure: true });
  expect(interruptions).toBeGreaterThan(Number(RUNS) * 2);
});

test('a resume drops the start requests that are stored, by fingerprint and occurrence, in any order', async () => {
  const settings = { ...answering(), JOBDIR: tempFolder() };
  const urls = (...paths: string[]) => paths.map((path) => `http://a.test/${path}`);
  await run(follower(...urls('a', 'b', 'a')), settings);
  const second = await run(follower(...urls('c', 'a', 'a', 'b', 'a')), settings);
  expect(second.items.map((item) => item.path).sort()).toEqual(['/a', '/c']);
  expect(second.stats).toMatchObject({ item_scraped_count: 5, resume_count: 1 });
  expect(second.crawler.resumed).toBe(true);
});

test('a stop leaves finished pages to the resume rather than store state that is ahead of them', async () => {
  const settings = { ...answering(), JOBDIR: tempFolder() };
  const begun = gate();
  const spider = (wait: () => Promise<void>): SpiderClass =>
    class extends follower('http://a.test/slow', 'http://a.test/quick') {
      async *parse({ url }: Response) {
        if (this.state[url]) return;
        this.state[url] = true;
        if (url.endsWith('slow')) begun.open();
        await (url.endsWith('slow') ? wait() : begun.opened);
        yield { url };
      }
    };
  const first = await start(spider(never), settings);
  await vi.waitUntil(() => first.items.length === 1, 30_000);
  first.stop('shutdown');
  await first.finished;
  await run(spider(nextTurn), settings);
  expect((await outcomeOf(settings.JOBDIR)).items).toEqual([
    '{"url":"http://a.test/quick"}',
    '{"url":"http://a.test/slow"}',
  ]);
});

test('a key that was deleted from the state stays deleted', async () => {
  const found: object[] = [];
  class Forgetful extends follower() {
    state: { token?: string } = { token: 'first' };
    closed() {
      found.push({ ...this.state });
      delete this.state.token;
    }
  }
  const JOBDIR = tempFolder();
  for (const _ of range(2)) await run(Forgetful, { JOBDIR });
  expect(found).toEqual([{ token: 'first' }, {}]);
});

test('a crawl that has decided to close stays closed after a kill, and a JOBDIR then goes on when run again', async () => {
  class Quitter extends follower('http://a.test/first') {
    *parse(response: Response) {
      yield { url: response.url };
      yield response.follow('/second');
      if (response.url.endsWith('first')) throw new CloseSpider('enough');
    }
  }
  const JOBDIR = tempFolder();
  const store = mortal(new JobDirStore(JOBDIR), { commit: 1, how: 'after' }, () => {});
  await expect(run(Quitter, answering(), { store })).rejects.toBe(KILLED);
  const ends = [];
  for (const _ of range(2)) ends.push(await run(Quitter, { ...answering(), JOBDIR }));
  expect(ends.map(({ reason, stats }) => [reason, stats.item_scraped_count])).toEqual([
    ['enough', 1],
    ['finished', 2],
  ]);
});

test('CLOSESPIDER counts go on across a stop, and start afresh once they have ended a run', async () => {
  const settings = { ...answering(), JOBDIR: tempFolder(), CONCURRENT_REQUESTS: 1, CLOSESPIDER_ITEMCOUNT: 5 };
  const Many = follower(...range(20).map((n) => `http://a.test/${n}`));
  const first = await start(Many, settings);
  first.crawler.signals.connect('itemScraped', () => first.items.length === 2 && first.stop('shutdown'));
  const ends = [await first.finished, await run(Many, settings), await run(Many, settings)];
  expect(ends.map(({ stats }) => stats.item_scraped_count)).toEqual([2, 5, 10]);
});

test("a plugin's saved texts and a spider's state come back, and another spider is refused", async () => {
  const found: unknown[] = [];
  const keeper = ({ saved, spider }: Crawler) => {
    found.push([saved.entries('keeper/'), { ...spider.state }]);
    saved.set('keeper/a', saved.get('keeper/a') ? null : 'one');
    saved.set('keeper/b', () => 'lazy');
    return { closeSpider: () => Object.assign(spider.state, { runs: found.length }) };
  };
  const settings = { JOBDIR: tempFolder(), EXTENSIONS: [keeper] };
  for (const _ of range(3)) await run(follower(), settings);
  expect(found).toEqual([
    [[], {}],
    [
      [
        ['keeper/a', 'one'],
        ['keeper/b', 'lazy'],
      ],
      { runs: 1 },
    ],
    [[['keeper/b', 'lazy']], { runs: 2 }],
  ]);
  class Other extends follower() {
    name = 'other';
  }
  await expect(run(Other, settings)).rejects.toThrow('holds a crawl of the spider "follower"');
});
