import type { Checkpoint, Commit, Handout, PendingQuery, SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { ItemClaim, Split } from '../../protocol/crew.js';
import type { FailureGroup } from '../../protocol/failures.js';
import type { PaceCall, PaceNews, PaceReply } from '../../protocol/pace.js';

/**
 * Where a crawl keeps its frontier, its seen set and its results. Reads reflect every commit that has resolved.
 * A store retries its own passing faults, so a rejection is final and ends the crawl with that error.
 */
export interface CrawlStore {
  /** Set by a store that many crawls share: how far apart the commits of a crawl that is under way may be. */
  readonly commitIntervalMs?: number;
  /** Set by a store whose readers must not see secrets. */
  readonly mask?: (text: string) => string;
  /** Set by the store of a crew on one machine. It keeps no log, and an end of any worker's choosing is the crawl's. */
  readonly isLocal?: boolean;
  /** The operator's budgets, and the pauses that hosts had asked other jobs for, as they stood at the start. */
  readonly paceNews?: PaceNews | undefined;
  /** Takes the crawl over, or joins its crew, and discards the parts of pages that were left unfinished. */
  open(split?: Split): Promise<Checkpoint>;
  /** The caller sends one commit at a time, in sequence. One that has a report is answered with a hand-out. */
  // biome-ignore lint/suspicious/noConfusingVoidType: a store that has no crew returns nothing.
  commit(commit: Commit): Promise<Handout | void>;
  /** For a crew: adds items' keys to the seen set, for as long as their pages may finish, and tells which were new. */
  claim?(claims: ItemClaim[]): Promise<boolean[]>;
  /** Set by a store whose crawls share the pace of hosts. */
  pace?: ((call: PaceCall) => Promise<PaceReply>) | undefined;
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
