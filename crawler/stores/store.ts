import type { Checkpoint, Commit, PendingQuery, SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { FailureGroup } from '../../protocol/failures.js';

/**
 * Where a crawl keeps its frontier, its seen set and its results. Reads reflect every commit that has resolved.
 * A store retries its own passing faults, so a rejection is final and ends the crawl with that error.
 */
export interface CrawlStore {
  /** Set by a store that many crawls share: how far apart the commits of a crawl that is under way may be. */
  readonly commitIntervalMs?: number;
  /** Set by a store whose readers must not see secrets. */
  readonly mask?: (text: string) => string;
  /** Takes the crawl over, and discards the parts of pages that were left unfinished. */
  open(): Promise<Checkpoint>;
  /** The caller sends one commit at a time, in sequence. */
  commit(commit: Commit): Promise<void>;
  pending(query: PendingQuery): Promise<StoredRequest[]>;
  /** Tells, for each key, whether it is in the seen set. */
  seen(keys: SeenKey[]): Promise<boolean[]>;
  /** The whole seen set in batches, 16 bytes a key, from which a resumed crawl rebuilds its filter. */
  seenKeys(): AsyncIterable<Uint8Array>;
  /** The visible items in batches, as JSON texts in the order stored. Absent on a store that keeps no items. */
  items?(): AsyncIterable<string[]>;
  /** The pages that stand failed. Absent on a store whose failures people read elsewhere. */
  failures?(): Promise<FailureGroup[]>;
  /** Waits for the turn of this name among all crawls that share the store, and gives the function that ends it. */
  takeTurn?(name: string): Promise<() => Promise<void>>;
  close(): Promise<void>;
}
