import type { Request as PageRequest, Response as PageResponse } from 'playwright-core';
import { Headers } from '../../spider/http/headers.js';
import { Request } from '../../spider/http/request.js';
import { withoutFragment } from '../../spider/http/url.js';
import type { Hosts } from '../crawler.js';
import { rfcPolicy, variantOf } from '../downloader/cache/policies.js';
import type { Entry } from '../downloader/cache/storage.js';
import { PageClock } from './page-clock.js';
import type { Paused } from './tab.js';

/** After this a request no longer counts as in flight, so that a long poll leaves room for the rest of its page. */
const LONGEST_FLIGHT_MS = 15_000;
/** A page that drops a request sooner than this has changed its mind, and not lost its patience. */
const LEAST_PATIENCE_MS = 500;
/** What the browser takes from its cache while that is fresh. A script can make any other request bypass it. */
const CACHED_TYPES = ['script', 'stylesheet', 'image', 'font'];
const BROWSERS_CACHE = rfcPolicy([], false);

/** A paused request, from then until its end. */
interface Hold {
  key: string;
  over: AbortController;
  /** Unset once it has been let go. */
  waitsSince?: number | undefined;
  timer?: NodeJS.Timeout;
}

const keyOf = (method: string, url: string): string => `${method} ${withoutFragment(url)}`;

/** Keeps a page's own requests within the budgets of their hosts. */
export class Pacing {
  readonly clock = new PageClock();
  readonly #holds = new Set<Hold>();
  /** The cache's rules read only a request's headers, and a page's URL may be one that `Request` refuses. */
  readonly #plain = new Request('http://localhost/');

  /** `kept` has the heads of the replies that the browser's cache holds, by URL. */
  constructor(
    private readonly hosts: Hosts,
    private readonly kept: Map<string, Entry>,
  ) {}

  /** Waits until the request may go. False if its page has dropped it by then. */
  async admit({ request: { method, url }, resourceType }: Paused): Promise<boolean> {
    if (!this.hosts.hasBudget(url) || this.#isCached(url, resourceType)) return true;
    if (method !== 'OPTIONS') this.#endPreflight(url);
    const hold = this.#hold(method, url);
    hold.waitsSince = performance.now();
    try {
      await this.clock.slowedFor(this.hosts.awaitBudget(url, hold.over.signal));
    } catch {
      return false;
    }
    hold.waitsSince = undefined;
    hold.timer = setTimeout(() => hold.over.abort(), LONGEST_FLIGHT_MS).unref();
    return true;
  }

  /** For a request that the crawler sends in the browser's place, and paces as its own. */
  exempt({ request: { method, url } }: Paused): void {
    if (this.hosts.hasBudget(url)) this.#hold(method, url);
  }

  answered(reply: PageResponse): void {
    const sent = reply.request();
    const [url, type] = [sent.url(), sent.resourceType()];
    if (!this.hosts.hasBudget(url) || this.#isCached(url, type)) return;
    // The tab cannot pause what another site's frame sends.
    if (!this.#holdOf(sent)) this.hosts.count(url);
    if (!CACHED_TYPES.includes(type)) return;
    const headers = new Headers(reply.headers());
    const entry = { url, status: reply.status(), headers, body: Buffer.alloc(0), time: Date.now() };
    if (entry.status === 200 && !/no-store/i.test(headers.get('cache-control') ?? ''))
      this.kept.set(url, { ...entry, protocol: undefined, variant: variantOf(this.#plain, headers) });
  }

  /** Tells whether the page gave the request up while it waited for the budget. */
  ended(request: PageRequest): boolean {
    // A request that was never paused may have got no further than its preflight.
    const hold = this.#holdOf(request) ?? this.#find('OPTIONS', request.url());
    if (!hold) return false;
    this.#drop(hold);
    return performance.now() - (hold.waitsSince ?? Infinity) >= LEAST_PATIENCE_MS;
  }

  /** The document is gone, with all that it had asked for. */
  dropAll(): void {
    // From the last, or each that leaves would pass its permit to the next.
    for (const hold of [...this.#holds].reverse()) this.#drop(hold);
  }

  #drop(hold: Hold): void {
    this.#holds.delete(hold);
    clearTimeout(hold.timer);
    hold.over.abort();
  }

  #hold(method: string, url: string): Hold {
    const hold = { key: keyOf(method, url), over: new AbortController() };
    this.#holds.add(hold);
    return hold;
  }

  /** Playwright tells nothing of a preflight, but the request that it was for comes next. */
  #endPreflight(url: string): void {
    const hold = this.#find('OPTIONS', url);
    if (hold && hold.waitsSince === undefined) this.#drop(hold);
  }

  #holdOf(request: PageRequest): Hold | undefined {
    return this.#find(request.method(), request.url());
  }

  /** Playwright does not tell the browser's id of a request, so like ones are taken in their order. */
  #find(method: string, url: string): Hold | undefined {
    if (this.#holds.size === 0) return undefined;
    const key = keyOf(method, url);
    return [...this.#holds].find((hold) => hold.key === key);
  }

  #isCached(url: string, type: string): boolean {
    const entry = CACHED_TYPES.includes(type.toLowerCase()) ? this.kept.get(url) : undefined;
    return entry !== undefined && BROWSERS_CACHE.judge(entry, this.#plain, Date.now()) === 'fresh';
  }
}
