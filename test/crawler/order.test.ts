import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { Occurrences } from '../../crawler/engine/occurrences.js';
import { keyWord } from '../../crawler/fingerprint.js';
import { BloomFilter } from '../../crawler/frontier/bloom.js';
import { SeenSet } from '../../crawler/frontier/seen-set.js';
import { MemoryStore } from '../../crawler/stores/memory.js';
import { Request, type Response, Spider } from '../../index.js';
import { links } from '../support/site.js';
import { commit, key } from './store-contract.js';
import { answering, follower, never, range, run, start } from './support.js';

const tree = answering(({ url }) => (url.length < 'http://a.test/xxx'.length ? links(`${url}1`, `${url}2`) : ''));

test.each([
  [{}, 'a a1 a11 a12 a2 a21 a22 b b1 b11 b12 b2 b21 b22'],
  [{ CRAWL_ORDER: 'breadth-first' }, 'a b a1 a2 b1 b2 a11 a12 a21 a22 b11 b12 b21 b22'],
  [{ DEPTH_PRIORITY: 1 }, 'a b b1 b2 a1 a2 a21 a22 a11 a12 b21 b22 b11 b12'],
  [{ DEPTH_LIMIT: 1 }, 'a a1 a2 b b1 b2'],
])('with %j, one request at a time goes in the order %s', async (settings, order) => {
  const { items } = await run(follower('http://a.test/a', 'http://a.test/b'), {
    ...tree,
    ...settings,
    CONCURRENT_REQUESTS: 1,
  });
  expect(items.map((item) => String(item.path).slice(1)).join(' ')).toBe(order);
});

const PAGES = 60;
const graph = fc.record({
  hosts: fc.constantFrom(1, 3, PAGES),
  window: fc.constantFrom(4, 8, 20),
  order: fc.constantFrom('depth-first', 'breadth-first'),
  /** Large requests weigh more in the window, and make their page send parts. */
  padding: fc.constantFrom(0, 0, 3000, 90_000),
  links: fc.array(
    fc.array(fc.tuple(fc.nat(PAGES - 1), fc.constantFrom(0, 0, 0, 1, -1)), { minLength: 1, maxLength: 7 }),
    {
      minLength: PAGES,
      maxLength: PAGES,
    },
  ),
});
type Graph = typeof graph extends fc.Arbitrary<infer T> ? T : never;

/** The order as the docs state it: a stack or a queue for each priority. */
function expectedOrder({ links, order }: Graph) {
  const seen = new Set([0, 1]);
  let waiting = [
    [0, 0],
    [1, 0],
  ];
  const visited: number[] = [];
  while (waiting.length > 0) {
    const top = Math.max(...waiting.map(([, priority]) => priority!));
    const [page] = waiting.splice(
      waiting.findIndex(([, priority]) => priority === top),
      1,
    )[0]!;
    visited.push(page!);
    const fresh = links[page!]!.filter(([link]) => !seen.has(link) && seen.add(link));
    waiting = order === 'depth-first' ? [...fresh, ...waiting] : [...waiting, ...fresh];
  }
  return visited;
}

async function crawlGraph({ links, hosts, window, order, padding }: Graph, concurrency: number) {
  const request = (page: number, priority: number) =>
    new Request(`http://host${page % hosts}.test/${page}`, { priority, meta: { page, pad: 'x'.repeat(padding) } });
  class Walker extends Spider {
    name = 'walker';
    startRequests = () => [request(0, 0), request(1, 0)];
    *parse({ meta }: Response) {
      yield { page: meta.page };
      for (const [link, priority] of links[meta.page as number]!) yield request(link, priority);
    }
  }
  const settings = { CONCURRENT_REQUESTS: concurrency, FRONTIER_WINDOW: window, CRAWL_ORDER: order };
  const { items, state } = await run(Walker, { ...answering(), ...settings });
  expect(state().queued).toBe(0);
  return items.map((item) => item.page as number);
}

const runs = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 30), endOnFailure: true };

test('the order is exact however little of the frontier the process holds', async () => {
  const property = fc.asyncProperty(graph, async (given) => {
    // Breadth-first goes by depth, which is the order of a queue only while priorities are equal.
    const links = given.links.map((page) =>
      page.map(([link, priority]) => [link, given.order === 'depth-first' ? priority : 0]),
    );
    const site = { ...given, links } as Graph;
    expect(await crawlGraph(site, 1)).toEqual(expectedOrder(site));
  });
  await fc.assert(property, runs);
});

test('each page is fetched once however little of the frontier the process holds', async () => {
  const property = fc.asyncProperty(graph, fc.constantFrom(2, 16), async (site, concurrency) => {
    expect((await crawlGraph(site, concurrency)).sort()).toEqual(expectedOrder(site).sort());
  });
  await fc.assert(property, runs);
});

test.each([
  ['hangs', { DOWNLOAD_SLOTS: {} }],
  ['is delayed', { DOWNLOAD_SLOTS: { 'slow.test': { delay: 3600 } } }],
])('a host that %s holds up no other, though its requests come first and fill the window', async (_, slots) => {
  const urls = ['slow', 'quick'].flatMap((host) => range(300).map((n) => `http://${host}.test/${n}`));
  const site = answering(({ url }) => (url.includes('slow') ? never() : ''));
  const crawl = await start(follower(...urls), { ...site, ...slots, FRONTIER_WINDOW: 40 });
  await vi.waitUntil(() => crawl.items.length === 300, 60_000);
  expect(crawl.state().queued).toBeGreaterThanOrEqual(292);
});

test('each key is new exactly once, whenever commits and look-ups come, and look-ups are shared', async () => {
  const claims = fc.array(fc.tuple(fc.nat(4), fc.array(fc.nat(60), { maxLength: 6 })), { minLength: 60 });
  const property = fc.asyncProperty(claims, fc.nat(5), async (schedule, latency) => {
    const store = new MemoryStore();
    let lookups = 0;
    const slowly = async (keys: string[]) => {
      lookups++;
      const answer = await store.seen(keys);
      for (const _ of range(latency)) await nextTurn();
      return answer;
    };
    const seen = new SeenSet({ seen: slowly, seenKeys: () => store.seenKeys() }, 2);
    const won: string[] = [];
    const waiting = [];
    let sequence = 0;
    for (const [pause, names] of schedule) {
      if (pause === 0) await nextTurn();
      const keys = names.map(key);
      const record = (fresh: boolean[]) => {
        const claimed = keys.filter((_, index) => fresh[index]);
        won.push(...claimed);
        void store.commit(commit(++sequence, { seen: claimed })).then(() => seen.stored(claimed));
      };
      waiting.push(seen.claim(keys, record));
    }
    await Promise.all(waiting);
    expect(won.sort()).toEqual([...new Set(schedule.flatMap(([, names]) => names.map(key)))].sort());
    expect(lookups).toBeLessThanOrEqual(schedule.filter(([pause]) => pause === 0).length + 1);
  });
  await fc.assert(property, { seed: 1, numRuns: 150 });
});

test('the filter knows every key that it has, through its growth, and doubts few new ones', () => {
  const filter = new BloomFilter();
  const words = range(120_000)
    .map((n) => key(n))
    .map((each) => [keyWord(each, 0), keyWord(each, 1)] as const);
  for (const [first, second] of words.slice(20_000)) filter.add(first, second);
  expect(words.slice(20_000).every(([first, second]) => filter.mayHave(first, second))).toBe(true);
  expect(words.slice(0, 20_000).filter(([first, second]) => filter.mayHave(first, second)).length).toBeLessThan(40);
});

test('the elements of a stream keep distinct names when there are too many to count', () => {
  const occurrences = new Occurrences(1024);
  const names = range(6000).map((n) => `${n % 2000} ${occurrences.next(key(n % 2000))}`);
  expect(new Set(names).size).toBe(6000);
  expect([names[0], names[767], names[768], names[2000], names[4000]]).toEqual([
    '0 0',
    '767 0',
    '768 @769',
    '0 1',
    '0 2',
  ]);
});
