import type { Checkpoint, Commit, PendingQuery, SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { FailureGroup, FailureLine } from '../../protocol/failures.js';
import { FailureGroups, lineOf } from '../failures/groups.js';
import { KeySet } from '../frontier/key-set.js';
import { firstPending } from './pending.js';
import type { CrawlStore } from './store.js';

/** The store of a crawl that will not be resumed. It keeps no items: the feeds take those as they are scraped. */
export class MemoryStore implements CrawlStore {
  readonly #waiting = new Map<number, StoredRequest>();
  readonly #seen = new KeySet();
  readonly #parts = new Map<number, { requests: StoredRequest[]; seen: SeenKey[] }[]>();
  readonly #state = new Map<string, string>();
  readonly #failures = new FailureGroups<FailureLine>();
  #last: Pick<Commit, 'sequence' | 'nextId' | 'stats'> = { sequence: 0, nextId: 1, stats: {} };

  async open(): Promise<Checkpoint> {
    const unfinished = [...this.#parts.values()].flat();
    this.#seen.deleteAll(unfinished.flatMap(({ seen }) => seen));
    this.#parts.clear();
    this.#last.sequence = 0;
    const { nextId, stats } = this.#last;
    const state = Object.fromEntries(this.#state);
    return { nextId, stats, state, pendingCount: this.#waiting.size, seenCount: this.#seen.size };
  }

  async commit(commit: Commit): Promise<void> {
    const { sequence, nextId, stats } = commit;
    if (sequence <= this.#last.sequence) return;
    for (const { page, requests, seen } of commit.parts) {
      if (!this.#parts.get(page)?.push({ requests, seen })) this.#parts.set(page, [{ requests, seen }]);
    }
    for (const { seen } of [...commit.parts, commit]) for (const key of seen) this.#seen.add(key);
    for (const { requests } of [...commit.done.flatMap((page) => this.#parts.get(page) ?? []), commit]) {
      for (const request of requests) this.#waiting.set(request.id, request);
    }
    for (const page of commit.done) {
      this.#parts.delete(page);
      this.#waiting.delete(page);
    }
    for (const failure of commit.failures ?? []) this.#failures.add(lineOf(failure));
    applyState(this.#state, commit.state);
    this.#last = { sequence, nextId, stats };
  }

  async pending(query: PendingQuery): Promise<StoredRequest[]> {
    return firstPending(this.#waiting.values(), query);
  }

  async seen(keys: SeenKey[]): Promise<boolean[]> {
    return keys.map((key) => this.#seen.has(key));
  }

  async *seenKeys(): AsyncIterable<Uint8Array> {
    yield* this.#seen.batches();
  }

  failures(): Promise<FailureGroup[]> {
    return this.#failures.list((line) => line);
  }

  async close(): Promise<void> {}
}

export function applyState(state: Map<string, string>, changes: Commit['state']): void {
  for (const [name, text] of Object.entries(changes)) {
    if (text === null) state.delete(name);
    else state.set(name, text);
  }
}
