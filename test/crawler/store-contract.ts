import { describe, expect, test } from 'vitest';
import { seenKey } from '../../crawler/fingerprint.js';
import type { CrawlStore } from '../../crawler/stores/store.js';
import type { Checkpoint, Commit, Part, PendingQuery, StoredRequest } from '../../protocol/commit.js';

export interface StoreUnderTest {
  /** An unopened store of an empty crawl. */
  store: CrawlStore;
  /** An unopened store of the same crawl, as its next attempt gets it. The last one has been closed. */
  reopen(): Promise<CrawlStore> | CrawlStore;
}

type Resume = () => Promise<{ store: CrawlStore; checkpoint: Checkpoint }>;

export const key = (name: string | number) => seenKey('test', String(name));

export function request(id: number, changes: Partial<StoredRequest> = {}): StoredRequest {
  return { id, host: 'a.test', priority: 0, rank: 0, data: `{"url":"http://a.test/${id}"}`, ...changes };
}

export function commit(sequence: number, changes: Partial<Commit> = {}): Commit {
  const output = { items: [], requests: [], seen: [] };
  return {
    ...output,
    sequence,
    parts: [],
    done: [],
    fetches: [],
    logs: [],
    stats: {},
    state: {},
    nextId: 100,
    ...changes,
  };
}

export const part = (page: number, changes: Partial<Part>): Part => ({
  page,
  items: [],
  requests: [],
  seen: [],
  ...changes,
});

export async function pendingIds(store: CrawlStore, query: Partial<PendingQuery> = {}) {
  return (await store.pending({ limit: 100, exclude: [], skipHosts: [], ...query })).map(({ id }) => id);
}

export async function itemsOf(store: CrawlStore) {
  const items: string[] = [];
  for await (const batch of store.items?.() ?? []) items.push(...batch);
  return items;
}

async function keysOf(store: CrawlStore) {
  const keys: string[] = [];
  for await (const bytes of store.seenKeys()) keys.push(...(Buffer.from(bytes).toString('hex').match(/.{32}/g) ?? []));
  return keys.sort();
}

/** What every `CrawlStore` has to do. `create` is called once for each test. */
export function describeStoreContract(name: string, create: () => Promise<StoreUnderTest> | StoreUnderTest) {
  function scenario(title: string, body: (store: CrawlStore, resume: Resume) => Promise<void>) {
    test(title, async () => {
      const subject = await create();
      let current = subject.store;
      const empty = { nextId: 1, stats: {}, state: {}, pendingCount: 0, seenCount: 0 };
      expect(await current.open()).toEqual(empty);
      try {
        await body(current, async () => {
          await current.close();
          current = await subject.reopen();
          return { store: current, checkpoint: await current.open() };
        });
      } finally {
        await current.close();
      }
    });
  }
  const expectItems = async (store: CrawlStore, items: string[]) =>
    expect(await itemsOf(store)).toEqual(store.items ? items : []);

  describe(name, () => {
    scenario('gives a resume all that the last commit left', async (store, resume) => {
      const state = { cookies: '[1]', gone: '2', 'spider.state': '{"b":1,"a":2}' };
      await store.commit(
        commit(1, { requests: [request(1), request(2)], seen: [key(1), key(2)], state, stats: { old: 1 } }),
      );
      const stats = { item_scraped_count: 1, start_time: '2026-01-01T00:00:00.000Z', ratio: 0.25 };
      await store.commit(
        commit(2, { items: ['{"n":1}'], done: [1], state: { gone: null, cookies: '[3]' }, stats, nextId: 2 ** 40 }),
      );
      const next = await resume();
      expect(next.checkpoint).toEqual({
        nextId: 2 ** 40,
        stats,
        state: { cookies: '[3]', 'spider.state': '{"b":1,"a":2}' },
        pendingCount: 1,
        seenCount: 2,
      });
      expect(await next.store.pending({ limit: 5, exclude: [], skipHosts: [] })).toEqual([request(2)]);
      expect(await next.store.seen([key(2), key(3), key(1), key(2)])).toEqual([true, false, true, true]);
      expect(await keysOf(next.store)).toEqual([key(1), key(2)].sort());
      await expectItems(next.store, ['{"n":1}']);
    });

    scenario('orders the frontier by priority down, rank up and id up', async (store) => {
      const requests = [
        request(1, { priority: -(2 ** 31) }),
        request(2, { rank: 1 }),
        request(2 ** 40, { host: 'b.test' }),
        request(4),
        request(5, { rank: -(2 ** 40), host: 'b.test' }),
        request(6, { priority: 2 ** 31 - 1, rank: 9, host: '' }),
      ];
      await store.commit(commit(1, { requests, nextId: 2 ** 41 }));
      expect(await store.pending({ limit: 9, exclude: [], skipHosts: [] })).toEqual(requests.toReversed());
      expect(await pendingIds(store, { limit: 2 })).toEqual([6, 5]);
      expect(await pendingIds(store, { limit: 2, exclude: [6, 4, 99] })).toEqual([5, 2 ** 40]);
      expect(await pendingIds(store, { limit: 2, skipHosts: ['b.test', ''] })).toEqual([4, 2]);
    });

    scenario('takes a request and its done mark in one commit, and a done mark for no request', async (store) => {
      await store.commit(commit(1, { requests: [request(1), request(2)], done: [1, 77] }));
      expect(await pendingIds(store)).toEqual([2]);
    });

    scenario('ignores a commit that is sent twice, and counts from 1 again after a resume', async (store, resume) => {
      const first = commit(1, { items: ['{"n":1}'], requests: [request(1)], seen: [key(1)] });
      await store.commit(first);
      await store.commit(first);
      await store.commit(commit(2, { done: [1] }));
      await store.commit(first);
      expect(await pendingIds(store)).toEqual([]);
      const next = await resume();
      await next.store.commit(commit(1, { items: ['{"n":2}'], requests: [request(2)] }));
      expect(await pendingIds(next.store)).toEqual([2]);
      await expectItems(next.store, ['{"n":1}', '{"n":2}']);
    });

    scenario("shows a page's parts with its done mark, and their seen keys at once", async (store) => {
      const parts = [part(1, { items: ['{"n":1}'], requests: [request(2)], seen: [key(2)] })];
      await store.commit(commit(1, { requests: [request(1)], parts }));
      expect(await pendingIds(store)).toEqual([1]);
      expect(await store.seen([key(2)])).toEqual([true]);
      await expectItems(store, []);
      const last = [part(1, { items: ['{"n":2}'], requests: [request(3), request(4)] })];
      await store.commit(commit(2, { parts: last, items: ['{"n":3}'], done: [1, 3] }));
      expect(await pendingIds(store)).toEqual([2, 4]);
      await expectItems(store, ['{"n":1}', '{"n":2}', '{"n":3}']);
    });

    scenario(
      "discards an unfinished page's parts, seen keys too, and keeps a finished page's",
      async (store, resume) => {
        const dead = part(1, { items: ['{"dead":1}'], requests: [request(3)], seen: [key(3)] });
        const kept = part(2, { items: ['{"kept":1}'], requests: [request(4)], seen: [key(4)] });
        await store.commit(commit(1, { requests: [request(1), request(2)], parts: [dead, kept] }));
        await store.commit(commit(2, { done: [2] }));
        const second = await resume();
        expect(second.checkpoint).toMatchObject({ pendingCount: 2, seenCount: 1 });
        expect(await second.store.seen([key(3), key(4)])).toEqual([false, true]);
        expect(await keysOf(second.store)).toEqual([key(4)]);

        const again = part(1, { items: ['{"again":1}'], requests: [request(5)], seen: [key(3)] });
        await second.store.commit(commit(1, { parts: [again], done: [1] }));
        const third = await resume();
        expect(await pendingIds(third.store)).toEqual([4, 5]);
        expect(await keysOf(third.store)).toEqual([key(3), key(4)].sort());
        await expectItems(third.store, ['{"kept":1}', '{"again":1}']);
      },
    );

    scenario('keeps any text that a page can hold', async (store, resume) => {
      const text = 'nul \0 lone \ud800 quote " slash \\ line \n\u2028 中文 😀';
      const json = JSON.stringify({ z: text, a: 1, [text]: 2 });
      await store.commit(
        commit(1, {
          items: [json],
          requests: [request(1, { data: json, host: 'a\'"{,}\\.test' })],
          state: { 'a/b "c"': json, [`name ${text}`]: text },
          stats: { [`key ${text}`]: text },
          logs: [{ time: 1, level: 'INFO', logger: text, message: text }],
          fetches: [{ time: 1, method: 'GET', url: text, status: null, bytes: 0, durationMs: 1, error: text }],
        }),
      );
      const next = await resume();
      expect(next.checkpoint.state).toEqual({ 'a/b "c"': json, [`name ${text}`]: text });
      expect(next.checkpoint.stats).toEqual({ [`key ${text}`]: text });
      expect(await next.store.pending({ limit: 1, exclude: [], skipHosts: [] })).toMatchObject([{ data: json }]);
      expect(await pendingIds(next.store, { skipHosts: ['a\'"{,}\\.test'] })).toEqual([]);
      await expectItems(next.store, [json]);
    });

    scenario('takes thousands of rows in a commit and in a query', async (store, resume) => {
      const ids = Array.from({ length: 12_000 }, (_, index) => index + 1);
      const items = ids.map((id) => JSON.stringify({ id, text: 'é'.repeat(60) }));
      await store.commit(
        commit(1, { items, requests: ids.map((id) => request(id, { rank: -id })), seen: ids.map(key), nextId: 20_000 }),
      );
      const next = await resume();
      expect(await pendingIds(next.store, { limit: 2000, exclude: ids.slice(-8000) })).toEqual(
        ids.slice(2000, 4000).reverse(),
      );
      expect(await next.store.seen(ids.slice(0, 5000).map((id) => key(id * 3)))).toEqual(
        ids.slice(0, 5000).map((id) => id <= 4000),
      );
      expect(await keysOf(next.store)).toEqual(ids.map(key).sort());
      await expectItems(next.store, items);
    });
  });
}
