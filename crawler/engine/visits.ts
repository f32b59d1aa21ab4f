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
import { passEarlierTry, repeatsOf, takeEarlierTry } from '../failures/earlier-try.js';
import type { PageCrash } from '../failures/errors.js';
import { describeError } from '../log/describe.js';
import type { Flow, SpiderChain } from '../spider-middleware/chain.js';
import { HttpError } from '../spider-middleware/http-error.js';
import type { Core } from './core.js';
import { type Fetcher, receive } from './fetching.js';
import type { OutputFlow } from './outputs.js';

/** What even an empty response counts for while it is in the spider. */
const LEAST_RESPONSE_SIZE = 8 * 1024;
/** Requests that wait for their host hold no slot, but only up to this many for each slot. */
const WAITING_PER_SLOT = 8;

/** Takes one request from the frontier to its finished page: download, callback, output. */
export class Visits {
  /** Requests that are in the downloader, and those that have left it and are not yet finished. */
  downloading = 0;
  scraping = 0;
  #scrapingSize = 0;
  #begun = 0;
  readonly #logger: Logger;

  constructor(
    private readonly core: Core,
    private readonly fetch: Fetcher,
    private readonly chain: SpiderChain,
    private readonly flow: OutputFlow,
  ) {
    this.#logger = core.log.logger('engine');
  }

  get isIdle(): boolean {
    return this.#begun === 0;
  }

  get hasRoom(): boolean {
    const { hosts, settings, committer, search } = this.core;
    if (committer.isFull) return false;
    // What a callback yields may be next in the order, so one at a time means one page at a time.
    if (hosts.limit === 1 || search.isOn) return this.isIdle;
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
    const { pages, life, memory, search, steps, fields } = this.core;
    this.#begun++;
    if (search.isOn) await search.mark(request);
    const aside = search.judge(request);
    const outcome = await this.#download(stored, request, aside?.mayDownload === false ? aside.crash : undefined);
    const size = Math.max(outcome instanceof Error ? 0 : outcome.body.length, LEAST_RESPONSE_SIZE);
    this.downloading--;
    this.scraping++;
    this.#scrapingSize += size;
    while (pages.held && !life.isHalted) await pages.held;
    if (!life.isHalted) memory.check();
    if (life.isHalted) return;

    const page = pages.open(stored.id, this.#rankAfter(stored, outcome instanceof Request));
    if (outcome instanceof Request) passEarlierTry(request, outcome);
    else this.#describe(page, stored, request, outcome);
    steps.watchdog?.setAlone(search.isOn);
    if (aside && page.visit) page.crash = aside.crash;
    else await this.#scrape(page, request, outcome);
    await this.flow.finish(page, request);
    steps.watchdog?.setAlone(false);
    search.finish(request, page.crash, page.visit?.response !== undefined && page.failure?.cause !== 'status');
    fields?.check();
    // A timer of the user's may keep the page.
    if (page.visit) page.visit.response = undefined;
    this.#begun--;
    this.scraping--;
    this.#scrapingSize -= size;
    this.core.alarm.ring();
  }

  #describe(page: Page, stored: StoredRequest, request: Request, outcome: Response | Error): void {
    page.visit = { stored, request, response: outcome instanceof Error ? undefined : outcome };
    if (page.visit.response) page.visit.response.request = request;
    const earlier = takeEarlierTry(request);
    if (!earlier) return;
    if (outcome instanceof Error) page.setback = { cause: 'download', error: outcome };
    page.earlier = earlier;
    page.isRepeat = repeatsOf(earlier);
  }

  async #download(
    stored: StoredRequest,
    request: Request,
    refusal: PageCrash | undefined,
  ): Promise<Response | Request | Error> {
    const host = this.core.hosts.named(stored.host);
    host.assigned++;
    this.downloading++;
    try {
      return refusal ?? (await this.fetch(request));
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
    const onRefused = (error: Error): void => {
      page.setback = { cause: 'status', error };
    };
    const error = await this.#runFlow(page, this.chain.forResponse(response, onRefused), response);
    if (error) this.flow.report(error, `the callback for ${request}`, page, response);
    // A page is parsed only when the callback asks, but one that cannot be read has failed as a download would.
    if (!(error instanceof MarkupError) || request.errback === undefined || this.core.life.abandoned.aborted) return;
    const further = await this.#runFlow(page, this.chain.forFailure(response, error), response);
    if (further === error) return;
    if (page.failure?.error === error) page.failure = undefined;
    if (further) this.flow.report(further, `the errback for ${request}`, page, response);
  }

  /** Resolves with the error that no middleware handled, if there is one. */
  async #runFlow(page: Page, flow: Flow, response: Response): Promise<Error | undefined> {
    const { stats, steps } = this.core;
    try {
      await this.flow.consume(page, steps.run(page, flow.open), response);
      return undefined;
    } catch (thrown) {
      page.setback ??= { cause: 'callback', error: toError(thrown) };
      const next = stats.charge(page.tally, () => flow.recover(toError(thrown)));
      if (next instanceof Error) return next;
      const yielded = page.outputCount;
      const further = await this.#runFlow(page, next, response);
      // The middleware only keeps a refused status out of the log, unless it gives something in the page's place.
      if (thrown instanceof HttpError && !further && page.outputCount === yielded)
        page.failure ??= { cause: 'status', error: thrown };
      return further;
    }
  }

  async #runErrback(page: Page, request: Request, error: Error): Promise<void> {
    try {
      const outputs = this.core.steps.run(page, () => runErrback(this.core.spider, { error, request }));
      await this.flow.consume(page, outputs, undefined);
    } catch (thrown) {
      if (thrown !== error || error instanceof CloseSpider)
        this.flow.report(toError(thrown), `the errback for ${request}`, page, undefined);
      else this.core.stats.charge(page.tally, () => this.#failDownload(page, request, error));
    }
  }

  #failDownload(page: Page, request: Request, error: Error): void {
    if (!(error instanceof IgnoreRequest)) page.failure ??= { cause: 'download', error };
    if (error instanceof IgnoreRequest) this.#logger.debug(`Ignored ${request}: ${error.message}`);
    else if (error instanceof DownloadError) this.#logger.error(error.message);
    else this.#logger.error(`Error downloading ${request}: ${describeError(error)}`);
  }
}
