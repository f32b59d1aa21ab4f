import { setTimeout as sleep } from 'node:timers/promises';
import { Request } from '../../spider/http/request.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest } from '../errors.js';
import { BoundedMap } from './bounded-map.js';
import { DownloadError, errorKind } from './errors.js';
import { mayPass } from './middleware/retry.js';
import { parseRobots, type RobotsRules } from './robots-rules.js';

const KEEP_MS = 24 * 3600 * 1000;
/** How long a host whose robots.txt cannot be had is refused before it is asked again. */
const KEEP_FAILURE_MS = 60_000;
/** A whole host hangs on this one file, so it gets these tries even where a page would get one. */
const LEAST_TRIES = 3;
/** Whatever the limit for pages is. Only its first 512 KiB are read. */
const MAX_BYTES = 8 * 1024 * 1024;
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

interface Entry {
  verdict: Verdict;
  expires: number;
  /** For a failure that may pass: a request that has been retried more often than this has the file asked for again. */
  retryTimes?: number;
}

/** The server answered, but neither with the file nor with its absence. */
class Unavailable extends Error {
  constructor(readonly status: number) {
    super(`it answered ${status}`);
  }
}

/** The robots.txt files that a crawl has met. Requests that need one at the same time share one download. */
export class RobotsFiles {
  readonly #crawler: Crawler;
  readonly #known = new BoundedMap<string, Entry>(4096);
  readonly #pending = new Map<string, Promise<void>>();

  constructor(crawler: Crawler) {
    this.#crawler = crawler;
  }

  /** Undefined when the file has to be fetched first. */
  known(question: Question): Verdict | undefined {
    return this.#current(rulesKey(question), question) ?? this.#current(failureKey(question), question);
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

  #current(key: string, { request }: Question): Verdict | undefined {
    const entry = this.#known.get(key);
    if (!entry || entry.expires <= Date.now()) return undefined;
    return (request.meta.retryTimes ?? 0) > (entry.retryTimes ?? Infinity) ? undefined : entry.verdict;
  }

  async #renew(question: Question): Promise<void> {
    const isRepeat = (this.#known.get(failureKey(question))?.expires ?? 0) > Date.now();
    const verdict = await (isRepeat ? this.#fetch(question, true) : this.#insist(question));
    if (verdict instanceof Error) {
      // Rules that are known outlast a failure to renew them.
      const earlier = this.#known.get(rulesKey(question))?.verdict;
      this.#known.set(failureKey(question), {
        verdict: earlier ?? verdict,
        expires: Date.now() + KEEP_FAILURE_MS,
        retryTimes: !earlier && mayPass(verdict) ? (question.request.meta.retryTimes ?? 0) : undefined,
      });
      return;
    }
    this.#known.set(rulesKey(question), { verdict, expires: Date.now() + KEEP_MS });
    if (verdict.crawlDelay === 0) return;
    this.#crawler.getLogger('robotstxt').info('%s asks for %d s between requests', question.origin, verdict.crawlDelay);
  }

  /** Tries again after the failures that the retry middleware leaves alone. */
  async #insist(question: Question): Promise<Verdict> {
    const { settings, abandoned } = this.#crawler;
    const retries = settings.get('RETRY_ENABLED') && settings.get('RETRY_TIMES') > 0;
    const deservesMore = (error: Error): boolean => {
      if (error instanceof Unavailable) return !(retries && settings.get('RETRY_HTTP_CODES').includes(error.status));
      if (mayPass(error)) return !retries;
      return error instanceof DownloadError && (error.code === 'bad-response' || error.code === 'decoding');
    };
    for (let tries = 1; ; tries++) {
      const verdict = await this.#fetch(question, false);
      if (tries === LEAST_TRIES || !(verdict instanceof Error && deservesMore(verdict))) return verdict;
      await sleep(settings.get('RETRY_BACKOFF') * 500 * tries, undefined, { signal: abandoned });
    }
  }

  async #fetch({ origin, token, request }: Question, dontRetry: boolean): Promise<Verdict> {
    const { stats, abandoned } = this.#crawler;
    stats.incValue('robotstxt/request_count');
    try {
      const { status, body } = await this.#crawler.download(robotsRequest(origin, request, dontRetry));
      stats.incValue('robotstxt/response_count');
      stats.incValue(`robotstxt/response_status_count/${status}`);
      if (status >= 500 || status === 429) return new Unavailable(status);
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
function robotsRequest(
  origin: string,
  { meta: { proxy, downloadSlot }, headers }: Request,
  dontRetry: boolean,
): Request {
  return new Request(`${origin}/robots.txt`, {
    headers: ['User-Agent', 'Proxy-Authorization', 'Host'].map((name) => [name, headers.get(name)] as const),
    meta: { dontObeyRobotstxt: true, proxy, downloadSlot, downloadMaxsize: MAX_BYTES, ...(dontRetry && { dontRetry }) },
  });
}
