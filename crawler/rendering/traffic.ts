import type { Request as PageRequest, Response as PageResponse } from 'playwright-core';
import { siteOf } from '../../sharing/sites.js';
import { Headers } from '../../spider/http/headers.js';
import { Request } from '../../spider/http/request.js';
import { Response } from '../../spider/http/response.js';
import { tooLarge } from '../downloader/bodies.js';
import { Fault, printableUrl } from '../downloader/errors.js';

/** These stay open, or bring nothing that a spider reads. */
const NEVER_AWAITED = ['eventsource', 'websocket', 'media', 'ping', 'manifest', 'texttrack', 'prefetch'];
const DATA = ['xhr', 'fetch'];
const NEEDED = [...DATA, 'script'];
/** The same request, this many times over, is polling. */
const REPEATS = 3;
/** The page, or the crawler, did not want the request after all. */
const UNWANTED = /ERR_(?:ABORTED|BLOCKED)|^(?!net::)/;
/** A reply without CORS headers, as a gateway's own error page is. */
const UNREADABLE = 'net::ERR_FAILED';

export interface TrafficRules {
  url: URL;
  captures(url: string): boolean;
  /** For all captured bodies together. */
  maxBytes: number;
  /** Statuses that may pass. */
  passing: readonly number[];
  isProxied: boolean;
}

/** Follows a page's own requests: whether they have ended, whether they went well, and what they brought. */
export class Traffic {
  count = 0;
  /** On the clock of `performance.now()`. */
  lastActive = performance.now();
  readonly #open = new Set<PageRequest>();
  readonly #repeats = new Map<string, number>();
  /** By request, so that one which the page repeats with success is forgiven. */
  readonly #faults = new Map<string, Fault>();
  /** In the order of the requests. A reply is there once its body has come. */
  readonly #captured = new Map<PageRequest, Promise<Response | undefined> | undefined>();
  readonly #replies = new WeakMap<PageRequest, PageResponse>();
  #site: string;
  #capturedBytes = 0;

  constructor(private readonly rules: TrafficRules) {
    this.#site = siteOf(rules.url.hostname);
  }

  /** A request that is still awaited. */
  get pending(): PageRequest | undefined {
    for (const request of this.#open) {
      if (!request.frame().isDetached()) return request;
      this.#open.delete(request);
    }
    return undefined;
  }

  /** Why the page may lack a part: a script or data of its own site did not come. */
  get faults(): Fault[] {
    return [...this.#faults.values()];
  }

  began(request: PageRequest): void {
    this.count++;
    const type = request.resourceType();
    if (DATA.includes(type) && this.rules.captures(request.url())) this.#captured.set(request, undefined);
    if (NEVER_AWAITED.includes(type) || (this.#repeats.get(keyOf(request)) ?? 0) >= REPEATS) return;
    this.#open.add(request);
    this.lastActive = performance.now();
  }

  answered(reply: PageResponse): void {
    this.#replies.set(reply.request(), reply);
    if (reply.headers()['content-type']?.startsWith('text/event-stream')) this.#close(reply.request());
  }

  ended(request: PageRequest): void {
    this.#close(request);
    this.#judge(request);
    const reply = this.#replies.get(request);
    if (reply && this.#captured.has(request)) this.#captured.set(request, this.#read(request, reply));
  }

  /** The page would not wait until its host's budget had let the request go. */
  gaveUp(request: PageRequest): void {
    if (!NEEDED.includes(request.resourceType()) || request.frame().isDetached()) return;
    const reason = `it gave up its request for ${printableUrl(request.url())}, which was waiting for the host's budget`;
    this.#faults.set(keyOf(request), new Fault('connection', reason));
  }

  /** After a step, a request like an earlier one may bring something new. */
  expectMore(): void {
    this.#repeats.clear();
    this.lastActive = performance.now();
  }

  /** The tab shows another document, for which the last one's requests mean nothing. */
  moveTo(url: URL): void {
    this.#site = siteOf(url.hostname);
    this.#faults.clear();
    this.stopAwaiting();
  }

  /** For requests that have outlasted a wait. */
  stopAwaiting(): void {
    this.#open.clear();
  }

  async captured(): Promise<Response[]> {
    const replies = await Promise.all(this.#captured.values());
    const { maxBytes } = this.rules;
    if (this.#capturedBytes > maxBytes) throw new Fault('too-large', tooLarge('what it captured', maxBytes));
    return replies.filter((reply) => reply !== undefined);
  }

  #close(request: PageRequest): void {
    if (!this.#open.delete(request)) return;
    this.lastActive = performance.now();
    this.#repeats.set(keyOf(request), (this.#repeats.get(keyOf(request)) ?? 0) + 1);
  }

  #judge(request: PageRequest): void {
    if (!NEEDED.includes(request.resourceType())) return;
    const { passing, isProxied } = this.rules;
    const error = request.failure()?.errorText;
    const status = this.#replies.get(request)?.status() ?? 0;
    const isBroken = error !== undefined && !UNWANTED.test(error);
    if (!isBroken && !passing.includes(status)) {
      if (status && this.#faults.size > 0) this.#faults.delete(keyOf(request));
    } else if (siteOf(new URL(request.url()).hostname) === this.#site) {
      const reason = `its request for ${printableUrl(request.url())} ${isBroken ? `failed (${error})` : `got status ${status}`}`;
      this.#faults.set(
        keyOf(request),
        new Fault(isBroken && isProxied && error !== UNREADABLE ? 'proxy' : 'connection', reason),
      );
    }
  }

  async #read(sent: PageRequest, reply: PageResponse): Promise<Response | undefined> {
    const status = reply.status();
    if (this.#capturedBytes > this.rules.maxBytes || sent.redirectedTo() || sent.method() === 'OPTIONS') return;
    if (status >= 300 && status < 400) return;
    try {
      const body = status === 204 ? Buffer.alloc(0) : await reply.body();
      this.#capturedBytes += body.length;
      const headers = new Headers(reply.headers()).set('content-encoding', undefined);
      const request = new Request(sent.url(), { method: sent.method(), body: sent.postDataBuffer() ?? undefined });
      return new Response(reply.url(), { status, headers, body, request, flags: ['captured'] });
    } catch {
      const reason = `the browser no longer had the reply to ${printableUrl(sent.url())}, which was to be captured`;
      if (!sent.failure()) this.#faults.set(`captured ${keyOf(sent)}`, new Fault('connection', reason));
      return undefined;
    }
  }
}

/** The present time or a random fraction only defeats caches. Any other time may be a list's cursor. */
function keyOf(request: PageRequest): string {
  const isNow = (number: number): boolean => [number, number * 1000].some((ms) => Math.abs(ms - Date.now()) < 60_000);
  const url = request
    .url()
    .replace(/(?<=[?&=])(?:\d{10,13}|0\.\d{10,})(?=&|$)/g, (text) =>
      Number(text) < 1 || isNow(Number(text)) ? '' : text,
    );
  return `${request.method()} ${url.slice(0, 2000)} ${request.postData()?.slice(0, 2000)}`;
}
