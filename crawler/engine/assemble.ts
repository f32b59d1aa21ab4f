import type { EngineState } from '../../protocol/commit.js';
import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { attachSpider } from '../../spider/spider.js';
import { EXTENSIONS, PIPELINES, SPIDER_MIDDLEWARES } from '../built-ins.js';
import type { Crawler } from '../crawler.js';
import { CookieJars } from '../downloader/cookie-jars.js';
import { createDownloader, type Downloader } from '../downloader/downloader.js';
import { maxBodyBytes } from '../downloader/limits.js';
import type { PageCrash } from '../failures/errors.js';
import { describeError } from '../log/describe.js';
import type { AnyPipeline, Extension, PluginEntry, SpiderMiddleware } from '../plugins/interfaces.js';
import { buildPlugins } from '../plugins/order.js';
import { SpiderChain } from '../spider-middleware/chain.js';
import { Admission } from './admission.js';
import type { Core } from './core.js';
import { Engine } from './engine.js';
import { downloadAside, type Fetcher } from './fetching.js';
import { ItemFlow } from './items.js';
import { OutputFlow } from './outputs.js';
import { hasAsyncCode } from './spider-fields.js';
import { StartRequests } from './start-requests.js';
import { Visits } from './visits.js';

const PIPELINES_APART =
  'Each worker opens and closes pipelines of its own, and they see only its items. ' +
  'One that writes a file or compares items needs FEEDS, firstSeen, or a single worker.';

/** Plugins of whoever starts the crawl. They join those of the settings, and come after them. */
export interface ExtraPlugins {
  spiderMiddlewares?: readonly PluginEntry<SpiderMiddleware>[];
  pipelines?: readonly PluginEntry<AnyPipeline>[];
  extensions?: readonly PluginEntry<Extension>[];
  /** Gives a page's response in place of the downloader and all its middleware, as for a page that was stored. */
  answer?(request: Request): Response | undefined;
}

function stateOf({ stats, frontier, hosts, memory, teammate }: Core): EngineState {
  const heldBy = hosts.shares?.heldBy;
  return {
    pages: stats.getValue('response_received_count', 0),
    items: stats.getValue('item_scraped_count', 0),
    errors: stats.getValue('log_count/ERROR', 0),
    queued: teammate?.standing.pending ?? frontier.queued,
    inFlight: hosts.inFlight(),
    memoryBytes: memory.usedBytes,
    memoryLimitBytes: memory.limitBytes,
    ...(teammate && { pagesPerSecond: Math.round(teammate.supply.pagesPerSecond * 100) / 100 }),
    ...(heldBy && { heldBy }),
  };
}

function workerOf({ teammate }: Core): Crawler['worker'] {
  return {
    number: teammate?.number ?? 1,
    get isLast() {
      return teammate?.isLast ?? true;
    },
  };
}

/** Puts the plugins and the engine around a core. */
export class Assembly {
  readonly crawler: Crawler;
  readonly #admission: Admission;
  #downloader: Downloader | undefined;
  #flow: OutputFlow | undefined;
  #starts: StartRequests | undefined;

  constructor(private readonly core: Core) {
    const { spider, settings, stats, signals, hosts, saved, store, life, log, fingerprint } = core;
    this.#admission = new Admission(core);
    this.crawler = {
      ...{ spider, settings, stats, signals, hosts, saved, fingerprint },
      cookies: new CookieJars(saved, settings.get('COOKIES_ENABLED')),
      resumed: core.isResumed,
      worker: workerOf(core),
      abandoned: life.abandoned,
      storedItems: store.items?.bind(store),
      takeTurn: store.takeTurn?.bind(store),
      getLogger: (name) => log.logger(name),
      schedule: (request) => this.#admission.schedule(request),
      download: (request) => downloadAside(core, this.#fetch, request),
      commit: () => this.#admission.commit(),
      close: (reason) => life.close(reason),
      countMemory: (bytes) => core.memory.count(bytes),
      state: () => stateOf(core),
    };
    Object.freeze(this.crawler);
    attachSpider(spider, {
      crawler: this.crawler,
      settings,
      logger: log.logger(spider.name),
      maxBodyBytes: maxBodyBytes(settings),
      failStart: (entry, error) => this.#starts?.failEntry(entry, error),
    });
  }

  /** Plugins are opened and closed in the order in which they are built here. */
  async build(extra: ExtraPlugins = {}): Promise<Engine> {
    const { core, crawler } = this;
    const { settings } = core;
    this.#downloader = await createDownloader(crawler);
    const middleware = await buildPlugins(crawler, {
      setting: 'SPIDER_MIDDLEWARES',
      entries: [...settings.get('SPIDER_MIDDLEWARES'), ...(extra.spiderMiddlewares ?? [])],
      builtIns: SPIDER_MIDDLEWARES,
      defaultBefore: 'referer',
    });
    const pipelines = await buildPlugins(crawler, {
      setting: 'ITEM_PIPELINES',
      entries: [...settings.get('ITEM_PIPELINES'), ...(extra.pipelines ?? [])],
      builtIns: PIPELINES,
    });
    if (core.teammate?.standing.isLead && pipelines.some((each) => each.openSpider ?? each.closeSpider))
      core.log.logger('engine').warning(PIPELINES_APART);
    await buildPlugins(crawler, {
      setting: 'EXTENSIONS',
      entries: [...settings.get('EXTENSIONS'), ...(extra.extensions ?? [])],
      builtIns: EXTENSIONS,
    });

    const chain = new SpiderChain(core.spider, middleware);
    const flow = new OutputFlow(core, this.#admission, new ItemFlow(core, this.#admission, pipelines));
    const starts = new StartRequests(core, this.#admission, flow, () => chain.startRequests());
    this.#flow = flow;
    this.#starts = starts;
    const { answer } = extra;
    const fetch: Fetcher = answer ? async (request) => answer(request) ?? this.#fetch(request) : this.#fetch;
    return new Engine(core, starts, new Visits(core, fetch, chain, flow));
  }

  /** Has the crawl keep track of which page its code runs for, where that can be code that has awaited. */
  followPages(): void {
    const { spider, settings, search, steps } = this.core;
    if (search.isOn || hasAsyncCode(spider) || settings.get('ITEM_PIPELINES').length > 0) steps.follow();
  }

  /** Fails the page whose code is running. False when none is known to be. */
  blamePage(crash: PageCrash): boolean {
    const { steps, life } = this.core;
    const { page } = steps;
    if (!page) return false;
    const isLate = page.isSealed && !page.failure && !page.crash && !life.isHalted;
    // A page fails once, but what it left running, such as a pipeline's timer, may go on throwing.
    if (!isLate && (page.isSealed || page.crash)) this.core.log.logger('scraper').error(describeError(crash));
    steps.abort(page, crash);
    if (isLate) this.#flow!.failLate(page, crash).catch((error) => life.abandoned.aborted || life.fail(error));
    return true;
  }

  close(): void {
    this.core.steps.close();
    this.#downloader?.close();
  }

  readonly #fetch: Fetcher = (request) => {
    if (this.#downloader) return this.#downloader.fetch(request);
    throw new Error(`${request} cannot be fetched while the downloader is being built. Fetch it in openSpider.`);
  };
}
