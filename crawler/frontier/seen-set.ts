import { setImmediate as nextTurn } from 'node:timers/promises';
import type { SeenKey } from '../../protocol/commit.js';
import { keyWord } from '../fingerprint.js';
import type { CrawlStore } from '../stores/store.js';
import { BloomFilter } from './bloom.js';
import { forEachKey, KeySet } from './key-set.js';

/** Keys in each of the two generations of recent ones. That is 2 MB a generation. */
const GENERATION = 80_000;
const KEYS_PER_LOOKUP = 5000;

interface Claim {
  keys: readonly SeenKey[];
  settle(): void;
  reject(error: unknown): void;
}

/**
 * The seen set as one process knows it: the keys that are not yet stored, a window of recent ones, and a filter over
 * all. A key that none of them decides is looked up in the store, together with all others that wait by then.
 */
export class SeenSet {
  readonly #filter = new BloomFilter();
  readonly #unstored = new Set<SeenKey>();
  #young = new KeySet();
  #old = new KeySet();
  #waiting: Claim[] = [];
  #looking = false;

  constructor(
    private readonly store: Pick<CrawlStore, 'seen' | 'seenKeys'>,
    private readonly generation: number = GENERATION,
    /** Other processes add keys too, so no filter here can tell that one is new. */
    private readonly isShared: boolean = false,
  ) {}

  /** Whether a claim waits for the store. */
  get isLooking(): boolean {
    return this.#looking;
  }

  /** Rebuilds the filter from the store, for a resumed crawl. */
  async load(): Promise<void> {
    for await (const bytes of this.store.seenKeys()) forEachKey(bytes, (a, b) => this.#filter.add(a, b));
  }

  /** True when the key is known to be seen. False says nothing. */
  knows(key: SeenKey): boolean {
    if (this.#young.has(key) || this.#unstored.has(key)) return true;
    if (!this.#old.has(key)) return false;
    this.#remember(key);
    return true;
  }

  /**
   * Adds the keys, and tells `then` which of them were new. `then` runs in the same step, so nothing comes between a
   * claim and the commit that records it. Returns a promise only if the store has to be asked.
   */
  claim(keys: readonly SeenKey[], then: (fresh: boolean[]) => void): Promise<void> | undefined {
    const known = keys.map((key) => this.knows(key));
    if (keys.every((key, index) => known[index] || !this.#mayHave(key))) {
      then(keys.map((key, index) => !known[index] && this.#add(key)));
      return undefined;
    }
    return new Promise((resolve, reject) => {
      const settle = (): void => resolve(then(keys.map((key) => !this.knows(key) && this.#add(key))));
      this.#waiting.push({ keys, settle, reject });
      if (this.#waiting.length === 1 && !this.#looking) void this.#lookUpWaiting();
    });
  }

  /** For keys that the store will decide on: tells which are not known here, and knows them from now on. */
  pass(keys: readonly SeenKey[]): boolean[] {
    const unknown = keys.map((key) => !this.knows(key));
    for (const key of keys) this.#remember(key);
    return unknown;
  }

  /** The store has these keys, so they may leave the process. */
  stored(keys: readonly SeenKey[]): void {
    for (const key of keys) {
      this.#unstored.delete(key);
      this.#remember(key);
    }
  }

  #mayHave(key: SeenKey): boolean {
    return this.isShared || this.#filter.mayHave(keyWord(key, 0), keyWord(key, 1));
  }

  #add(key: SeenKey): boolean {
    if (this.#unstored.has(key)) return false;
    this.#unstored.add(key);
    if (!this.isShared) this.#filter.add(keyWord(key, 0), keyWord(key, 1));
    return true;
  }

  #remember(key: SeenKey): void {
    // A key that is claimed, stored and forgotten during one look-up would be in neither the answer nor the process.
    if (!this.#looking) this.#forgetOldest();
    this.#young.add(key);
  }

  #forgetOldest(): void {
    if (this.#young.size < this.generation) return;
    [this.#young, this.#old] = [this.#old, this.#young];
    this.#young.clear();
  }

  async #lookUpWaiting(): Promise<void> {
    this.#looking = true;
    await nextTurn();
    while (this.#waiting.length > 0) {
      this.#forgetOldest();
      const claims = this.#waiting.splice(0);
      try {
        await this.#lookUp(claims.flatMap(({ keys }) => keys.filter((key) => !this.knows(key) && this.#mayHave(key))));
        for (const claim of claims) claim.settle();
      } catch (error) {
        for (const claim of claims) claim.reject(error);
      }
    }
    this.#looking = false;
  }

  async #lookUp(doubtful: SeenKey[]): Promise<void> {
    const keys = [...new Set(doubtful)];
    for (let start = 0; start < keys.length; start += KEYS_PER_LOOKUP) {
      const batch = keys.slice(start, start + KEYS_PER_LOOKUP);
      for (const [index, seen] of (await this.store.seen(batch)).entries()) if (seen) this.#remember(batch[index]!);
    }
  }
}
