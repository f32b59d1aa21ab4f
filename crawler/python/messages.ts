/** What Node and a project's Scrapy say to each other: one JSON object a line. The other end is in `python/`. */
import type { Fetch, LogLevel, Stats } from '../../protocol/commit.js';
import type { FailureCause } from '../../protocol/failures.js';

/** `data` is for Python alone. `isFiltered` is false for a request that skips the duplicate filter. */
export type NewRequest = [
  url: string,
  method: string,
  priority: number,
  fingerprint: string,
  isFiltered: boolean,
  data: string,
];

export interface PythonError {
  cause: FailureCause;
  name: string;
  message: string;
  stack: string;
}

/** Items that a page sends ahead. `key` names the page in this process, and `id` is its request's, if that is stored. */
export interface PagePart {
  key?: number;
  id?: number | null;
  items?: string[];
}

export interface FinishedPage extends PagePart {
  requests?: NewRequest[];
  /** A downloader middleware gave a request in place of the response. */
  isStandIn?: true;
  /** Its requests come from no page, and a resume is given them again. */
  isStart?: true;
  endsStart?: { yielded: boolean };
  failure?: PythonError | null;
  /** Why its callback did not run, even if an errback dealt with that. */
  setback?: PythonError | null;
  visit?: {
    url: string;
    method: string;
    callback: string;
    response?: { status: number; contentType: string; body: string };
  } | null;
}

export interface Opened {
  /** Those of the project's settings that Node acts on. */
  settings: Record<string, unknown>;
  hasFeeds: boolean;
}

export interface FromScrapy {
  /** The first message: Scrapy's version. */
  scrapy?: string;
  opened?: Opened;
  logs?: [level: LogLevel, logger: string, message: string][];
  fetches?: Fetch[];
  part?: PagePart;
  pages?: FinishedPage[];
  /** `spider.state` as of these pages, unless it is ahead of them. */
  state?: { text: string; isAhead: boolean };
  cookies?: Record<string, string | null>;
  stats?: Stats;
  /** How many requests have left the scheduler so far. */
  taken?: number;
  cannotResume?: string;
  /** This attempt is a resume, and has found that it should not have been. */
  isSpoilt?: true;
  turn?: { number: number; url: string; method: string };
  turnEnded?: { number: number; fetch: Fetch };
  /** The finish reason: once Scrapy has decided to end, and when it has. */
  closing?: string;
  closed?: string;
}

/** The answer to the first message. */
export interface ScrapyJob {
  spider: string;
  args: Record<string, string>;
  settings: Record<string, unknown>;
  state: string | null;
  cookies: Record<string, string>;
  stats: Record<string, number>;
  skipsStart: boolean;
}

export type ToScrapy =
  | ScrapyJob
  /** `idleAfter` says that nothing is pending once this many messages with pages are counted. */
  | { requests: [id: number, data: string, isRetry: boolean][]; queued: number; idleAfter?: number }
  | { turn: [number: number, isLimited: boolean] }
  | { stop: string };
