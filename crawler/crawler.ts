import type { EngineState } from '../protocol/commit.js';
import type { Request } from '../spider/http/request.js';
import type { Response } from '../spider/http/response.js';
import type { Logger, Spider } from '../spider/spider.js';
import type { CookieJars } from './downloader/cookie-jars.js';
import type { SettingsInput } from './settings/known.js';
import type { Settings } from './settings/settings.js';
import type { SignalManager } from './signals.js';
import type { StatsCollector } from './stats.js';

/** The pace of the requests that share a host name, or a `meta.downloadSlot`. Times are in seconds. */
export interface Host {
  readonly name: string;
  /** Between two requests, before randomising. Starts as `DOWNLOAD_DELAY`. */
  delay: number;
  /** A floor that neither `delay` nor its randomising goes below, as for `Crawl-delay`. */
  minDelay: number;
  /** The most requests in flight. Starts as `CONCURRENT_REQUESTS_PER_DOMAIN`. */
  concurrency: number;
  /** Sends nothing before this time, in milliseconds since the epoch. An earlier time never shortens a pause. */
  pauseUntil(time: number): void;
  /**
   * Awaits something that this host's requests need, such as its robots.txt. Meanwhile the frontier hands out no more
   * of them, and the waiting ones leave their share of `CONCURRENT_REQUESTS` to other hosts.
   */
  waitFor<T>(needed: Promise<T>): Promise<T>;
}

export interface Hosts {
  /** A host that has been idle for long is forgotten, so ask each time, and set a `minDelay` each time. */
  get(request: Request): Host;
  /**
   * Runs `transfer` when the host's pace, the concurrency limits and `meta.notBefore` allow, and records it in the
   * request log. The downloader wraps its handler in this, so what a middleware answers itself is never delayed.
   */
  send(request: Request, transfer: () => Promise<Response>): Promise<Response>;
  /** Whether the operator has given this URL's host a budget, or without a URL, any host. */
  hasBudget(url?: string): boolean;
  /**
   * For a request that goes out by another way, as a browser's own do. Resolves when its host's budget lets it go, and
   * it then counts as in flight until `over` fires. Rejects if that fires first. No other pace holds it.
   */
  awaitBudget(url: string, over: AbortSignal): Promise<void>;
  /** Counts such a request that could not be held up, so that later ones wait for it. */
  count(url: string): void;
}

/** Named texts that are stored with the commits and are there again on a resume. Begin names with your plugin's. */
export interface SavedState {
  get(name: string): string | undefined;
  /** The entries whose names start with the prefix. */
  entries(prefix: string): [name: string, text: string][];
  /** Null removes the entry. A function is called once, at the next commit, so marking a change is cheap. */
  set(name: string, text: string | null | (() => string | null)): void;
}

/** A running crawl, as its spider and its plugins see it. */
export interface Crawler {
  readonly spider: Spider;
  readonly settings: Settings;
  readonly stats: StatsCollector;
  readonly signals: SignalManager;
  readonly hosts: Hosts;
  readonly saved: SavedState;
  readonly cookies: CookieJars;
  /** Whether an earlier run of this crawl has committed. */
  readonly resumed: boolean;
  /**
   * Which of the crawl's workers this is, from 1. In `spiderClosed`, `isLast` is true for the one that ends the crawl,
   * once all others have closed, and always for a crawl in one process.
   */
  readonly worker: { readonly number: number; readonly isLast: boolean };
  /** Aborts when the crawl abandons its unfinished pages. Pass it to whatever waits or transfers on their behalf. */
  readonly abandoned: AbortSignal;
  /**
   * Reads every committed item of the crawl, those of earlier runs too, as batches of JSON texts. In `spiderClosed`
   * that is all of them. Undefined when the crawl has no durable store.
   */
  readonly storedItems: (() => AsyncIterable<string[]>) | undefined;
  /**
   * In a job: waits until no other job has the turn of this name, and gives the function that ends it. A turn also ends
   * with its attempt.
   */
  readonly takeTurn?: ((name: string) => Promise<() => Promise<void>>) | undefined;
  getLogger(name: string): Logger;
  /** What tells one request from another in the duplicate filter: 32 hex digits. */
  fingerprint(request: Request): string;
  /** Adds a request to the frontier, if the offsite and duplicate filters let it. Throws if it cannot be stored. */
  schedule(request: Request): void;
  /**
   * Fetches a request on the side, through the downloader middleware and at its host's pace. It follows redirects and
   * retries, gives a response of any status, and calls no callback. The request is neither filtered nor stored.
   */
  download(request: Request): Promise<Response>;
  /** Resolves once the finished pages, scheduled requests, stats and `saved` are stored. Not for use within a page. */
  commit(): Promise<void>;
  /** Ends the crawl with this finish reason once the requests in flight are done. */
  close(reason: string): void;
  /** Has the memory guard count what a child process uses, in bytes. The function is called often, and must not wait. */
  countMemory(bytes: () => number): void;
  state(): EngineState;
}

declare module '../spider/spider.js' {
  interface CrawlerTypes {
    crawler: Crawler;
    settings: Settings;
    customSettings: SettingsInput;
  }
}

declare module '../spider/http/meta.js' {
  interface RequestMeta {
    /** The request waits until this time, in milliseconds since the epoch, and holds up no other meanwhile. */
    notBefore?: number;
  }
}
