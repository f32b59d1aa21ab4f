import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import { Fault } from '../errors.js';
import type { DownloadLimits } from '../limits.js';
import { getRetryRequest } from '../middleware/retry.js';
import { blocked, Judgement, refusal } from './judgement.js';
import { ProxyPool } from './pool.js';
import { mayRepeat, Rotation, type Send } from './rotation.js';
import { ProxyList, ProxyMaker } from './sources.js';

/**
 * Sends each request by its route: its own proxy, one of the pool's, or none. It lies below the middleware, so that no
 * refusal is cached, followed or allowed to set a cookie.
 */
export class Routes {
  readonly #rotation: Rotation | undefined;
  readonly #judgement: Judgement;

  constructor(
    private readonly crawler: Crawler,
    limits: DownloadLimits,
    private readonly transfer: Send,
  ) {
    const pool = poolOf(crawler);
    this.#judgement = new Judgement(crawler, limits);
    this.#rotation = pool && new Rotation(crawler, pool, this.#judgement, transfer);
  }

  send(request: Request): Promise<Response> {
    if (this.#rotation && needsProxy(request)) return this.#rotation.send(request).catch(at(request));
    if (!this.#judgement.asksSpider(request)) return this.transfer(request);
    return this.transfer(request).then(async (response) => {
      if (await this.#judgement.bySpider(request, response)) throw blocked(request, refusal(response));
      return response;
    });
  }

  /** The proxy that fetched the request, or that would. For what a rendered page loads by itself. */
  async proxyFor(request: Request): Promise<string | null | undefined> {
    if (!this.#rotation || request.meta.proxy !== undefined) return request.meta.proxy;
    const { used, pool } = this.#rotation;
    return (used.get(request) ?? (await pool.take(request).catch(at(request)))).address;
  }

  /** Keeps the spider's `isBlocked` from the request's plain response. The caller has to `judge` the final one. */
  defer(request: Request): void {
    this.#judgement.deferred.add(request);
  }

  /** For a refusal, gives the request that tries again, or throws when its retries are used up. */
  async judge(request: Request, response: Response): Promise<Request | undefined> {
    if (!this.#judgement.isSpidersOwn || !(await this.#judgement.bySpider(request, response))) return undefined;
    const { crawler } = this;
    const proxy = this.#rotation?.used.get(request);
    if (proxy) {
      const setback = { proxy, began: 0, ...refusal(response) };
      this.#rotation!.pool.note(request, setback, false);
      this.#rotation!.pool.blame(request, setback);
    }
    const retry = mayRepeat(crawler, request) && getRetryRequest(request, { crawler, reason: 'DownloadError.blocked' });
    if (!retry) throw blocked(request, refusal(response));
    return retry;
  }
}

function needsProxy({ meta, url }: Request): boolean {
  return meta.proxy === undefined && !/^(?:file|data):/.test(url);
}

function at({ url }: Request): (error: unknown) => never {
  return (error) => {
    throw error instanceof Fault ? error.at(url) : error;
  };
}

function poolOf(crawler: Crawler): ProxyPool | undefined {
  const proxies = crawler.settings.get('PROXIES');
  if (typeof proxies === 'function') return new ProxyPool(crawler, new ProxyMaker(proxies, crawler.saved));
  if (proxies?.length) return new ProxyPool(crawler, new ProxyList(proxies, crawler.saved));
  if (proxies) crawler.getLogger('proxies').warning('PROXIES is empty, so the crawl has no pool of proxies');
  return undefined;
}
