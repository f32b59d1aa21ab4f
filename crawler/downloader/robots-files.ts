import { Request } from '../../spider/http/request.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest } from '../errors.js';
import { BoundedMap } from './bounded-map.js';
import { DownloadError, errorKind } from './errors.js';
import { parseRobots, type RobotsRules } from './robots-rules.js';

const KEEP_MS = 24 * 3600 * 1000;
/** How long a host whose robots.txt cannot be had is refused before it is asked again. */
const KEEP_FAILURE_MS = 60_000;
const ALLOW_ALL: RobotsRules = { crawlDelay: 0, allows: () => true };

/** An origin's rules, or why they cannot be had. */
export type Verdict = RobotsRules | Error;

/** Whose rules a request needs. */
export interface Question {
  origin: string;
  /** The crawler's name, as `productToken` gives it. */
  token: string;
  request: Request;
}

/** The robots.txt files that a crawl has met. Requests that need one at the same time share one download. */
export class RobotsFiles {
  readonly #crawler: Crawler;
  readonly #known = new BoundedMap<string, { verdict: Verdict; expires: number }>(4096);
  readonly #pending = new Map<string, Promise<void>>();

  constructor(crawler: Crawler) {
    this.#crawler = crawler;
  }

  /** Undefined when the file has to be fetched first. */
  known(question: Question): Verdict | undefined {
    return this.#current(rulesKey(question)) ?? this.#current(failureKey(question));
  }

  async learn(question: Question): Promise<Verdict> {
    const key = rulesKey(question);
    // Another request's download may fail by the fault of its proxy, which says nothing about this one's.
    for (let verdict = this.known(question); ; verdict = this.known(question)) {
      if (verdict) return verdict;
      if (!this.#pending.has(key))
        this.#pending.set(
          key,
          this.#renew(question).finally(() => this.#pending.delete(key)),
        );
      await this.#pending.get(key);
    }
  }

  #current(key: string): Verdict | undefined {
    const entry = this.#known.get(key);
    return entry && entry.expires > Date.now() ? entry.verdict : undefined;
  }

  async #renew(question: Question): Promise<void> {
    const verdict = await this.#fetch(question);
    if (verdict instanceof Error) {
      // Rules that are known outlast a failure to renew them.
      const earlier = this.#known.get(rulesKey(question))?.verdict;
      this.#known.set(failureKey(question), { verdict: earlier ?? verdict, expires: Date.now() + KEEP_FAILURE_MS });
      return;
    }
    this.#known.set(rulesKey(question), { verdict, expires: Date.now() + KEEP_MS });
    if (verdict.crawlDelay === 0) return;
    this.#crawler.getLogger('robotstxt').info('%s asks for %d s between requests', question.origin, verdict.crawlDelay);
  }

  async #fetch({ origin, token, request }: Question): Promise<Verdict> {
    const { stats, abandoned } = this.#crawler;
    stats.incValue('robotstxt/request_count');
    try {
      const { status, body } = await this.#crawler.download(robotsRequest(origin, request));
      stats.incValue('robotstxt/response_count');
      stats.incValue(`robotstxt/response_status_count/${status}`);
      if (status >= 500 || status === 429) return new Error(`it answered ${status}`);
      return status < 300 ? parseRobots(body, token) : ALLOW_ALL;
    } catch (error) {
      if (abandoned.aborted) throw error;
      if (error instanceof IgnoreRequest) return ALLOW_ALL;
      stats.incValue(`robotstxt/exception_count/${errorKind(error as Error)}`);
      // Redirects that lead nowhere count as no file.
      return error instanceof DownloadError && error.code === 'redirect' ? ALLOW_ALL : (error as Error);
    }
  }
}

function rulesKey({ origin, token }: Question): string {
  return `${origin} ${token}`;
}

function failureKey(question: Question): string {
  return `${rulesKey(question)} ${question.request.meta.proxy}`;
}

/** It takes the route of the request that needs it, so that a proxied crawl never shows its own address. */
function robotsRequest(origin: string, { meta: { proxy, downloadSlot }, headers }: Request): Request {
  return new Request(`${origin}/robots.txt`, {
    headers: ['User-Agent', 'Proxy-Authorization', 'Host'].map((name) => [name, headers.get(name)] as const),
    meta: { dontObeyRobotstxt: true, proxy, downloadSlot },
  });
}
