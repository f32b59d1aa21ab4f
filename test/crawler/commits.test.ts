import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { MemoryStore } from '../../crawler/stores/memory.js';
import { type Response, Spider } from '../../index.js';
import type { Commit } from '../../protocol/commit.js';
import { answering, follower, gate, never, range, run, start } from './support.js';

function watchedStore(onCommit: (commit: Commit) => unknown) {
  const store = new MemoryStore();
  const commit = store.commit.bind(store);
  store.commit = async (each) => {
    await onCommit(each);
    await commit(each);
  };
  return store;
}

test('the log, with what the spider prints, is committed while no page finishes', async () => {
  class Chatty extends follower('http://a.test/') {
    parse() {
      console.warn('%d left', 5);
      return never();
    }
  }
  const commits: Commit[] = [];
  await start(Chatty, answering(), { store: watchedStore((commit) => commits.push(commit)), captureConsole: true });
  const line = await vi.waitUntil(
    () => commits.flatMap(({ logs }) => logs).find(({ logger }) => logger === 'console'),
    30_000,
  );
  expect(line).toMatchObject({ level: 'WARNING', message: '5 left' });
  expect(commits.flatMap(({ fetches }) => fetches)).toMatchObject([
    { method: 'GET', url: 'http://a.test/', status: 200 },
  ]);
  expect(commits.at(-1)!.stats.response_received_count).toBeUndefined();
});

test('following a link never waits for a commit, until too much is unstored', async () => {
  const stored = gate();
  class Chain extends follower('http://a.test/0') {
    *parse(response: Response) {
      const page = Number(response.url.split('/').pop());
      yield { text: 'x'.repeat(50_000) };
      if (page < 199) yield response.follow(`/${page + 1}`);
    }
  }
  const crawl = await start(Chain, answering(), { store: watchedStore(() => stored.opened) });
  await vi.waitUntil(() => crawl.items.length > 60 && crawl.state().queued === 1, 30_000);
  await new Promise((resolve) => setTimeout(resolve, 100));
  expect(crawl.items.length).toBeLessThan(70);
  stored.open();
  expect((await crawl.finished).stats.item_scraped_count).toBe(200);
});

test('a page that yields very much is sent in parts, and its requests are all followed', async () => {
  class Huge extends Spider {
    name = 'huge';
    startUrls = ['http://a.test/'];
    *parse(response: Response) {
      for (const row of range(20_000)) yield { row, text: 'x'.repeat(100) };
      for (const row of range(1500))
        yield response.follow(`/${row}`, { callback: this.leaf, meta: { pad: 'x'.repeat(300) } });
    }
    leaf() {}
  }
  const commits: Commit[] = [];
  const { stats } = await run(Huge, answering(), { store: watchedStore((commit) => commits.push(commit)) });
  const parts = commits.flatMap((commit) => commit.parts);
  expect(parts.filter((part) => part.items.length > 0).length).toBeGreaterThan(5);
  expect(parts.some((part) => part.requests.length > 0)).toBe(true);
  expect([...parts, ...commits].flatMap(({ items }) => items)).toHaveLength(20_000);
  expect(stats.response_received_count).toBe(1501);
});

test("a store's rejection ends the crawl as it is, and the plugins are closed", async () => {
  const fenced = new Error('a newer attempt has begun');
  const closeSpider = vi.fn();
  const settings = { ...answering(never), ITEM_PIPELINES: [{ closeSpider }] };
  const store = watchedStore(() => Promise.reject(fenced));
  await expect(run(follower('http://a.test/'), settings, { store })).rejects.toBe(fenced);
  expect(closeSpider).toHaveBeenCalledExactlyOnceWith(expect.any(Spider), 'error');
});

test('pages that are too much for one commit go ahead as parts, and finish together with their state', async () => {
  const [allOpen, commits] = [gate(), [] as Commit[]];
  class Bulky extends follower(...range(50).map((n) => `http://a.test/${n}`)) {
    state = { pages: 0 };
    async *parse() {
      if (this.crawler.state().pages === 50) allOpen.open();
      await allOpen.opened;
      this.state.pages++;
      yield { text: 'x'.repeat(200_000) };
    }
  }
  await run(Bulky, answering(), { store: watchedStore((commit) => commits.push(commit)) });
  const itemsIn = (commit: Commit) => [commit, ...commit.parts].flatMap(({ items }) => items).length;
  expect(commits.map(itemsIn).filter(Boolean)).toEqual([41, 9]);
  const finishing = commits.filter(({ done, state }) => done.length > 0 || /[1-9]/.test(state['spider.state'] ?? ''));
  expect(finishing.map(({ done, state }) => [done.length >= 50, state['spider.state']])).toEqual([
    [true, '{"pages":50}'],
  ]);
});

test("commits begin close together, and then keep to a shared store's interval", async () => {
  class Endless extends follower('http://a.test/0') {
    customSettings = { DOWNLOAD_DELAY: 0.05, RANDOMIZE_DOWNLOAD_DELAY: false };
    *parse(response: Response) {
      yield response.follow(`/${Number(response.url.split('/').pop()) + 1}`);
    }
  }
  vi.useFakeTimers({ toFake: ['performance', 'setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const times: number[] = [];
  const store = Object.assign(
    watchedStore(() => times.push(performance.now())),
    { commitIntervalMs: 1000 },
  );
  const crawl = await start(Endless, answering(), { store });
  while (performance.now() < 10_000) {
    await vi.advanceTimersByTimeAsync(10);
    for (const _ of range(4)) await nextTurn();
  }
  const gaps = times.slice(1).map((time, index) => time - times[index]!);
  vi.useRealTimers();
  crawl.stop('shutdown');
  await crawl.finished;
  expect(gaps.slice(0, 2)).toEqual([200, 200]);
  expect(gaps.slice(-4)).toEqual([1000, 1000, 1000, 1000]);
});
