/** What a crawler hands to its store, and what it gets back. Every shape here is plain JSON. */
import type { Report, Standing } from './crew.js';
import type { FailedPage } from './failures.js';

/** A member of the seen set: 128 bits as 32 lower-case hex digits. */
export type SeenKey = string;

export type Stats = Record<string, number | string>;

/** A request that waits in the frontier. The frontier's order is `priority` down, then `rank` up, then `id` up. */
export interface StoredRequest {
  /** A safe integer that the crawler assigns, unique in the job. It also names the page that the request becomes. */
  id: number;
  host: string;
  priority: number;
  rank: number;
  /** The request as JSON text, which only the crawler reads. */
  data: string;
  /** From one of several workers: the store drops the request if this is in the seen set, and otherwise adds it. */
  key?: SeenKey | undefined;
}

/** What pages yielded. */
export interface Output {
  /** Each item as the JSON text of an object. Text keeps key order, and escapes what a database cannot hold. */
  items: string[];
  requests: StoredRequest[];
  seen: SeenKey[];
}

/**
 * Some of the output of a page that yields too much to hold. Its items and requests stay invisible until the page is
 * in a commit's `done`; its seen keys count at once. Opening the store discards the parts of pages that are not done.
 * The keys of a part with no requests are those of items, which a retry of its page sets free.
 */
export interface Part extends Output {
  page: number;
}

/** One line of the request log. Times are milliseconds since the epoch. */
export interface Fetch {
  time: number;
  method: string;
  url: string;
  /** Null when no response came; `error` then says why. */
  status: number | null;
  bytes: number;
  durationMs: number;
  error?: string;
}

export const LOG_LEVELS = ['DEBUG', 'INFO', 'WARNING', 'ERROR', 'CRITICAL'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogLine {
  time: number;
  level: LogLevel;
  logger: string;
  message: string;
}

/** A batch of finished pages, stored whole or not at all. It applies in the order: replacements, parts, output, done marks. */
export interface Commit extends Output {
  /** Counts from 1 after each opening of the store. A sequence that is already stored is acknowledged and ignored. */
  sequence: number;
  parts: Part[];
  /** Pages that are finished and leave the frontier. An id that was never stored is allowed. */
  done: number[];
  /** Those of the finished pages that failed. */
  failures?: FailedPage[] | undefined;
  /** Pages that had failed, and whose items and failure go because a retry has done them again. */
  replaced?: number[] | undefined;
  fetches: Fetch[];
  logs: LogLine[];
  /** All stats of the job so far, earlier attempts included. */
  stats: Stats;
  /** Named JSON texts that changed, such as `spider.state` and cookies. Null removes an entry. */
  state: Record<string, string | null>;
  /** Above every request id that the crawler has given out. */
  nextId: number;
  /** From one of several workers, whose `stats` and `nextId` then count for nothing. */
  report?: Report | undefined;
  /** A job's pulse. */
  engine?: EngineState | undefined;
}

/** The answer to a commit that has a report. */
export interface Handout extends Standing {
  /** No other worker gets these, unless this one ends before they are done. */
  requests: StoredRequest[];
  /** Whether asking again would give more. */
  more: boolean;
  /** The saved texts that other workers have changed. */
  state: Record<string, string | null>;
  stats: Stats;
}

/** A worker's place in its crew. */
export interface Seat extends Standing {
  /** From 1 up to the number of workers. A worker that replaces another gets its number. */
  number: number;
  /** Whether an earlier crew has committed. */
  isResumed: boolean;
  /** What the last worker of this number held, if a page sank it. */
  requests: StoredRequest[];
}

/** The most that a commit may weigh as JSON. A crawler sends parts, or smaller batches, to stay below it. */
export const MAX_COMMIT_BYTES: number = 64 * 1024 * 1024;

/** Where the last commit left the crawl. */
export interface Checkpoint {
  /** 1 for a new crawl. */
  nextId: number;
  stats: Stats;
  state: Record<string, string>;
  pendingCount: number;
  seenCount: number;
  /** Set for one of several workers. `nextId` then begins a range that is its own. */
  seat?: Seat | undefined;
}

/** Asks for the first requests of the frontier, in its order. */
export interface PendingQuery {
  limit: number;
  /** Requests that the crawler already holds. */
  exclude: number[];
  /** Hosts of which the crawler holds enough. */
  skipHosts: string[];
}

/** A running crawl at one moment, for the people who watch it. */
export interface EngineState {
  pages: number;
  items: number;
  errors: number;
  /** Requests that wait, in the process and in the store. */
  queued: number;
  /** Requests in flight, by host. */
  inFlight: Record<string, number>;
  memoryBytes: number;
  /** 0 when there is no limit. */
  memoryLimitBytes: number;
  /** For one of several workers: its own pace. `pages`, `items` and `errors` are the whole crawl's. */
  pagesPerSecond?: number | undefined;
  /** Set while requests wait for a host's budget, or for a pace that the project's jobs share. */
  heldBy?: { host: string; kind: 'budget' | 'project' } | undefined;
}
