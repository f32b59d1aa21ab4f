import type { RenderOptions } from '../../spider/http/rendering.js';
import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { isAside } from '../aside.js';
import type { Crawler } from '../crawler.js';
import { BoundedMap } from '../downloader/bounded-map.js';
import { DownloadError, Fault, printableUrl } from '../downloader/errors.js';
import { IgnoreRequest, SetupError } from '../errors.js';
import { Verdicts } from './auto/verdicts.js';
import { RenderCache } from './cache.js';
import { holdsData, isPage } from './documents.js';
import { BrowserLost, firstLine } from './faults.js';
import { identityOf } from './identity.js';
import { NAVIGATED, type Network, optionsOf } from './options.js';
import type { BrowserPool } from './pool.js';
import { Visit } from './visit.js';

/** A lost browser costs its pages none of their retries, unless it keeps happening to them. */
const BROWSERS_PER_TRY = 3;
const MAX_WARNINGS = 10;

/** A page whose callback is still to end. */
interface Open {
  visit: Visit;
  /** Puts it in the cache. */
  keep?: () => Promise<void>;
}

/** Turns a downloaded document into the response that the spider gets. */
export class Renderer {
  readonly #verdicts: Verdicts | undefined;
  readonly #cache: RenderCache | undefined;
  readonly #open = new Map<Request, Open>();
  /** Faults that no retry has mended. Many sites have a request that fails on every page. */
  readonly #lasting = new BoundedMap<string, true>(1000);
  #pool: Promise<BrowserPool> | undefined;
  #closed: Promise<unknown> | undefined;
  #keptAside: Request | undefined;

  constructor(
    private readonly crawler: Crawler,
    private readonly network: Network,
  ) {
    const { settings, signals, abandoned } = crawler;
    this.#verdicts = settings.get('RENDER') === 'auto' ? new Verdicts(crawler) : undefined;
    this.#cache = settings.get('HTTPCACHE_ENABLED') ? new RenderCache(crawler) : undefined;
    signals.connect('pageFinished', ({ request, response }) =>
      this.#open.has(request) ? this.#finish(request, response !== undefined) : undefined,
    );
    // A `closeSpider` that runs after this plugin's may have started another browser.
    signals.connect('engineStopped', () => this.close());
    abandoned.addEventListener('abort', () => void this.close());
  }

  async render(request: Request, document: Response): Promise<Response> {
    if (!isPage(document) || holdsData(document) || this.#willBeRetried(request, document.status)) return document;
    const kind = request.render === undefined ? this.#verdicts?.decide(document) : undefined;
    if (kind === false) return document;
    const options = optionsOf(request, this.crawler.settings);
    const response =
      (await this.#cache?.read(request, options, document)) ?? (await this.#run(request, document, options));
    if (kind) this.#verdicts!.learn(kind, document, response);
    return response;
  }

  async close(): Promise<void> {
    const closing = this.#pool?.then((pool) => pool.close());
    this.#pool = undefined;
    this.#closed = Promise.all([this.#closed, closing]);
    await this.#closed;
  }

  async #run(request: Request, document: Response, options: RenderOptions): Promise<Response> {
    const { settings, stats, abandoned } = this.crawler;
    if (this.#cache && settings.get('HTTPCACHE_IGNORE_MISSING') && !request.meta.dontCache) {
      stats.incValue('httpcache/ignore');
      throw new IgnoreRequest(`Not in the cache as a rendered page: ${printableUrl(request.url)}`);
    }
    if (request.meta.keepPage && this.#keptAside) await this.#finish(this.#keptAside, false);
    for (let tries = 1; ; tries++) {
      try {
        return await this.#visit(request, document, options);
      } catch (error) {
        if (abandoned.aborted) throw new DownloadError('aborted', request.url, 'the crawl was stopped');
        if (error instanceof BrowserLost && tries < BROWSERS_PER_TRY) continue;
        if (error instanceof IgnoreRequest) throw error;
        stats.incValue('render/error_count');
        if (error instanceof SetupError) throw new DownloadError('bad-request', request.url, error.message);
        if (error instanceof DownloadError) throw error;
        throw (error instanceof Fault ? error : new Fault('browser', firstLine(error), { cause: error })).at(
          request.url,
        );
      }
    }
  }

  async #visit(request: Request, document: Response, options: RenderOptions): Promise<Response> {
    const { crawler } = this;
    const identity = await identityOf(crawler, this.network, request, options);
    crawler.abandoned.throwIfAborted();
    this.#pool ??= import('./pool.js').then(({ BrowserPool }) => new BrowserPool(crawler));
    const lease = await (await this.#pool).lease(identity, isAside(request));
    const visit = new Visit(crawler, lease, request, document, options);
    try {
      const response = await visit.load();
      this.#review(request, visit, response);
      const isWhole = !response.flags.includes('incomplete') && !request.meta.dontCache;
      const keep = isWhole ? this.#cache?.write.bind(this.#cache, request, options, document, response) : undefined;
      this.#open.set(request, { visit, keep });
      if (request.meta.keepPage && isAside(request)) this.#keptAside = request;
      else if (isAside(request) || response.flags.includes(NAVIGATED)) await this.#finish(request, true);
      return response;
    } catch (error) {
      await visit.end();
      throw error;
    }
  }

  /** Fails a page that lacks a part while it has retries left, and else says what it lacks. */
  #review(request: Request, { traffic, steps, gate }: Visit, response: Response): void {
    const { meta, method, url } = request;
    const { faults } = traffic;
    const mayRepeat = method === 'GET' && !gate.hasPosted && this.#hasRetries(request);
    const fatal = faults.find(({ code, message }) => code === 'proxy' || (mayRepeat && !this.#lasting.has(message)));
    if (fatal) throw fatal;
    if (meta.retryTimes) for (const { message } of faults) this.#lasting.set(message, true);
    const [fault] = faults;
    if (fault) this.#flag(response, 'incomplete', `${printableUrl(url)} may lack a part: ${fault.message}`);
    if (steps.unsettled)
      this.#flag(response, 'unsettled', `${printableUrl(url)} is taken as it is: ${steps.unsettled}`);
    if (gate.left.length > 0) {
      meta.redirectUrls = [...(meta.redirectUrls ?? []), ...gate.left];
      meta.redirectReasons = [...(meta.redirectReasons ?? []), ...gate.left.map(() => 'navigation')];
    }
    this.crawler.stats.incValue('render/page_count');
  }

  #flag(response: Response, flag: string, message: string): void {
    const { stats } = this.crawler;
    response.flags.push(flag);
    stats.incValue(`render/${flag}_count`);
    const level = stats.getValue(`render/${flag}_count`, 0) > MAX_WARNINGS ? 'debug' : 'warning';
    this.crawler.getLogger('render')[level]('%s', message);
  }

  /** A page that its callback has used is not cached, since the next run's callback will need it too. */
  async #finish(request: Request, wasDelivered: boolean): Promise<void> {
    const open = this.#open.get(request);
    this.#open.delete(request);
    await open?.visit.end();
    if (wasDelivered && !open?.visit.wasTouched) await open?.keep?.();
  }

  #hasRetries({ meta }: Request): boolean {
    const { settings } = this.crawler;
    const limit = meta.maxRetryTimes ?? settings.get('RETRY_TIMES');
    return settings.get('RETRY_ENABLED') && !meta.dontRetry && (meta.retryTimes ?? 0) < limit;
  }

  #willBeRetried(request: Request, status: number): boolean {
    return this.crawler.settings.get('RETRY_HTTP_CODES').includes(status) && this.#hasRetries(request);
  }
}
