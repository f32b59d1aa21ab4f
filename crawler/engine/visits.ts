import type { StoredRequest } from '../../protocol/commit.js';
import { runErrback } from '../../spider/callbacks.js';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { requestFromJson } from '../../spider/http/stored-request.js';
import { MarkupError } from '../../spider/markup/errors.js';
import type { Logger } from '../../spider/spider.js';
import type { Page } from '../commit/page.js';
import { DownloadError } from '../downloader/errors.js';
import { CloseSpider, IgnoreRequest, toError } from '../errors.js';
import { describeError } from '../log/describe.js';
import type { Flow, SpiderChain } from '../spider-middleware/chain.js';
import type { Core } from './core.js';
import type { OutputFlow } from './outputs.js';

/** The downloader, as the engine uses it. A request comes back for a redirect or a retry. */
export type Fetcher = (request: Request) => Promise<Response | Request>;

/** What even an empty response counts for while it is in the spider. */
const LEAST_RESPONSE_SIZE = 8 * 1024;
/** Requests that wait for their host hold no slot, but only up to this many for each slot. */
const WAITING_PER_SLOT = 8;
const MAX_SIDE_HOPS = 200;

/** Takes one request from the frontier to its finished page: download, callback, output. */
export class Visits {
  /** Requests that are in the downloader, and those that have left it and are not yet finished. */
  downloading = 0;
  scraping = 0;
  #scrapingSize = 0;
  readonly #logger: Logger;

  constructor(
    private readonly core: Core,
    private readonly fetch: Fetcher,
    private readonly chain: SpiderChain,
    private readonly flow: OutputFlow,
  ) {
    this.#logger = core.log.logger('engine');
  }

  get hasRoom(): boolean {
    const { hosts, settings, committer } = this.core;
    if (committer.isFull) return false;
    // What a callback yields may be next in the order, so one at a time means one page at a time.
    if (hosts.limit === 1) return this.downloading + this.scraping === 0;
    return (
      Math.max(hosts.sending, this.downloading - hosts.parked) < hosts.limit &&
      this.downloading < hosts.limit * WAITING_PER_SLOT &&
      this.#scrapingSize < settings.get('SCRAPER_SLOT_MAX_ACTIVE_SIZE')
    );
  }

  begin(stored: StoredRequest): void {
    const { frontier, life } = this.core;
    const request = requestFromJson(stored.data);
    const early = (request.meta.notBefore ?? 0) - Date.now();
    if (early > 0 && frontier.postpone(stored, early)) return;
    this.#visit(stored, request).catch((error) => life.abandoned.aborted || life.fail(error));
  }

  async #visit(stored: StoredRequest, request: Request): Promise<void> {
    const { pages, life, memory } = this.core;
    const outcome = await this.#download(stored, request);
    const size = Math.max(outcome instanceof Error ? 0 : outcome.body.length, LEAST_RESPONSE_SIZE);
    this.downloading--;
    this.scraping++;
    this.#scrapingSize += size;
    while (pages.held && !life.isHalted) await pages.held;
    if (!life.isHalted) memory.check();
    if (life.isHalted) return;

    const page = pages.open(stored.id, this.#rankAfter(stored, outcome instanceof Request));
    await this.#scrape(page, request, outcome);
    await this.flow.finish(page);
    this.scraping--;
    this.#scrapingSize -= size;
    this.core.alarm.ring();
  }

  async #download(stored: StoredRequest, request: Request): Promise<Response | Request | Error> {
    const host = this.core.hosts.named(stored.host);
    host.assigned++;
    this.downloading++;
    try {
      return await this.fetch(request);
    } catch (error) {
      return toError(error);
    } finally {
      host.assigned--;
      this.core.alarm.ring();
    }
  }

  #rankAfter({ rank }: StoredRequest, isStandIn: boolean): number | undefined {
    if (this.core.settings.get('CRAWL_ORDER') === 'depth-first') return undefined;
    return Math.max(rank, 0) + (isStandIn ? 0 : 1);
  }

  #scrape(page: Page, request: Request, outcome: Response | Request | Error): Promise<void> {
    const { stats } = this.core;
    return stats.charge(page.tally, () => {
      stats.incValue('scheduler/dequeued');
      if (outcome instanceof Request) return this.flow.consume(page, [outcome], undefined);
      if (outcome instanceof Error) return this.#runErrback(page, request, outcome);
      receive(this.core, this.#logger, request, outcome);
      return this.#runCallback(page, outcome);
    });
  }

  async #runCallback(page: Page, response: Response): Promise<void> {
    const { request } = response;
    const error = await this.#runFlow(page, this.chain.forResponse(response), response);
    if (error) this.flow.report(error, `the callback for ${request}`, page, response);
    // A page is parsed only when the callback asks, but one that cannot be read has failed as a download would.
    if (!(error instanceof MarkupError) || request.errback === undefined || this.core.life.abandoned.aborted) return;
    const further = await this.#runFlow(page, this.chain.forFailure(response, error), response);
    if (further && further !== error) this.flow.report(further, `the errback for ${request}`, page, response);
  }

  /** Resolves with the error that no middleware handled, if there is one. */
  async #runFlow(page: Page, flow: Flow, response: Response): Promise<Error | undefined> {
    const { stats } = this.core;
    try {
      await this.flow.consume(page, stats.charge(page.tally, flow.open), response);
      return undefined;
    } catch (thrown) {
      const next = stats.charge(page.tally, () => flow.recover(toError(thrown)));
      return next instanceof Error ? next : this.#runFlow(page, next, response);
    }
  }

  async #runErrback(page: Page, request: Request, error: Error): Promise<void> {
    try {
      await this.flow.consume(page, runErrback(this.core.spider, { error, request }), undefined);
    } catch (thrown) {
      if (thrown !== error || error instanceof CloseSpider)
        this.flow.report(toError(thrown), `the errback for ${request}`, page, undefined);
      else this.core.stats.charge(page.tally, () => this.#logFailure(request, error));
    }
  }

  #logFailure(request: Request, error: Error): void {
    if (error instanceof IgnoreRequest) this.#logger.debug(`Ignored ${request}: ${error.message}`);
    else if (error instanceof DownloadError) this.#logger.error(error.message);
    else this.#logger.error(`Error downloading ${request}: ${describeError(error)}`);
  }
}

function receive({ stats, signals, log }: Core, logger: Logger, request: Request, response: Response): void {
  response.request = request;
  stats.incValue('response_received_count');
  if (log.debugging) {
    const flags = [...request.flags, ...response.flags].map((flag) => ` [${flag}]`).join('');
    logger.debug(
      `Crawled (${response.status}) ${request} (referer: ${request.headers.get('referer') ?? 'none'})${flags}`,
    );
  }
  signals.send('responseReceived', { request, response });
}

/** Fetches outside the frontier, following redirects and retries. */
export async function downloadAside(core: Core, fetch: Fetcher, first: Request): Promise<Response> {
  let request = first;
  for (let hop = 0; hop < MAX_SIDE_HOPS; hop++) {
    const outcome = await fetch(request);
    if (!(outcome instanceof Request)) {
      receive(core, core.log.logger('engine'), request, outcome);
      return outcome;
    }
    request = outcome;
  }
  throw new Error(`The downloader middleware replaced ${first} ${MAX_SIDE_HOPS} times, and gave no response.`);
}
