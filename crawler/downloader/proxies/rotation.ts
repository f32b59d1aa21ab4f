import { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import { authorityOf } from '../../frontier/host.js';
import { BoundedMap } from '../bounded-map.js';
import { DownloadError, Fault } from '../errors.js';
import type { PooledProxy } from './health.js';
import { blocked, isErrand, type Judgement } from './judgement.js';
import type { ProxyPool, Setback } from './pool.js';

/** How many proxies one attempt tries, beside dead ones, before it suspects the page or the site. */
const MAX_TRIES = { refused: 5, failed: 3 };

export type Send = (request: Request) => Promise<Response>;

/** Whether the crawl sends a request again although the site may have acted on it. */
export function mayRepeat({ settings }: Crawler, { meta }: Request): boolean {
  return settings.get('RETRY_ENABLED') && !meta.dontRetry;
}

/** Takes a request through the pool's proxies, one after another, until one serves it. Each try keeps the host's pace. */
export class Rotation {
  readonly used: WeakMap<Request, PooledProxy> = new WeakMap();
  /** By site: the first page that it served, which tells a forbidden page from a closed door. */
  readonly #served = new BoundedMap<string, Request>(4096);

  constructor(
    private readonly crawler: Crawler,
    readonly pool: ProxyPool,
    private readonly judgement: Judgement,
    private readonly transfer: Send,
  ) {}

  /** Throws a `DownloadError` or a `Fault`. */
  async send(request: Request): Promise<Response> {
    const { pool } = this;
    const setbacks: Setback[] = [];
    let firstTrouble: number | undefined;
    for (let proxy = await pool.take(request); ; ) {
      const began = performance.now();
      const outcome = await this.#through(proxy, request, setbacks.length);
      const trouble = await this.judgement.troubleIn(request, outcome);
      if (!trouble) return this.#accept(request, proxy, outcome, setbacks);
      const setback = { proxy, began, ...trouble };
      pool.note(request, setback, !isErrand(request));
      if (trouble.kind !== 'dead') setbacks.push(setback);
      const next = this.#mayGoOn(request, setback, setbacks.length) ? await pool.another(request, setbacks) : undefined;
      if (!next && trouble.kind !== 'dead') {
        if (outcome instanceof Error) throw outcome;
        if (trouble.kind === 'failed' || isErrand(request)) return outcome;
        if (!(await this.#isShutOut(request, proxy))) throw blocked(request, trouble, setbacks.length);
        for (const each of setbacks.splice(0)) pool.blame(request, each);
      }
      proxy = next ?? (await pool.take(request));
      firstTrouble ??= performance.now();
      if (setbacks.length === 0) this.#checkPatience(firstTrouble, setback);
    }
  }

  #accept(request: Request, proxy: PooledProxy, outcome: Response | DownloadError, setbacks: Setback[]): Response {
    if (outcome instanceof Error) throw outcome;
    // Then those that were given less time are not to blame.
    const wasSlow = (request.meta.downloadLatency ?? 0) > (this.crawler.settings.get('PROXY_TIMEOUT') || Infinity);
    this.pool.served(request, proxy, wasSlow ? [] : setbacks, !isErrand(request));
    this.used.set(request, proxy);
    const site = authorityOf(request.url);
    if (!this.#served.has(site) && request.method === 'GET' && outcome.status === 200 && !isErrand(request)) {
      const { url, headers, meta } = request;
      this.#served.set(site, new Request(url, { headers, meta: { downloadSlot: meta.downloadSlot } }));
    }
    return outcome;
  }

  #mayGoOn(request: Request, { kind }: Setback, tries: number): boolean {
    if (kind === 'dead') return true;
    return (
      tries < MAX_TRIES[kind] && (kind === 'refused' || request.method === 'GET' || mayRepeat(this.crawler, request))
    );
  }

  /** A page that every proxy is refused may just be forbidden, and must not make them all rest. */
  async #isShutOut(request: Request, proxy: PooledProxy): Promise<boolean> {
    const site = authorityOf(request.url);
    const known = this.#served.get(site)?.replace();
    // A retry comes after the site's other pages, so by then one of them would have been served.
    if (!known)
      return proxy.servedAt(site) === -Infinity && (Boolean(request.meta.retryTimes) || !proxy.isReadyFor(site));
    if (this.judgement.deferred.has(request)) this.judgement.deferred.add(known);
    const outcome = await this.#through(proxy, known, Infinity);
    return (await this.judgement.troubleIn(known, outcome))?.kind === 'refused';
  }

  /** In a large pool some rest is always over, so a request could go round for ever without a wait. */
  #checkPatience(since: number, { proxy, cause }: Setback): void {
    const limit = this.crawler.settings.get('PROXY_MAX_WAIT');
    if (!limit || performance.now() - since < 2000 * limit) return;
    throw new Fault('proxy', `no proxy has served it in ${2 * limit} s (${proxy.label}: ${cause})`);
  }

  /** The proxy is lent for the transfer alone, so that no stored request holds its password. */
  async #through(proxy: PooledProxy, request: Request, earlierTries: number): Promise<Response | DownloadError> {
    const { meta } = request;
    meta.proxy = proxy.address;
    // A site may be slow, so the last try and the retries get their full time.
    const isOnTrial = proxy.overall.servedAt <= proxy.overall.restsUntil && earlierTries < MAX_TRIES.failed - 1;
    // One that is cut short and sent again may be carried out twice.
    const isSafe = request.method === 'GET' || request.method === 'HEAD';
    if (isOnTrial && isSafe && !meta.retryTimes && mayRepeat(this.crawler, request)) {
      meta.firstByteTimeout = this.crawler.settings.get('PROXY_TIMEOUT');
    }
    try {
      return await this.transfer(request);
    } catch (error) {
      if (error instanceof DownloadError) return error;
      throw error;
    } finally {
      delete meta.proxy;
      delete meta.firstByteTimeout;
    }
  }
}
