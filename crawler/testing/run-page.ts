/** A crawl of one page that is given, and of nothing else. */
import { Request } from '../../spider/http/request.js';
import { Response } from '../../spider/http/response.js';
import { refuseUnknownOptions } from '../../spider/options.js';
import type { Spider, SpiderClass } from '../../spider/spider.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest, SetupError } from '../errors.js';
import type { DownloaderMiddleware } from '../plugins/interfaces.js';
import { type StartOptions, startCrawl } from '../start.js';
import { watchOffsite } from './offsite.js';
import type { CallbackOptions, CallbackOutput } from './options.js';

const OPTIONS = 'body url callback status headers meta cbKwargs args projectSettings settings downloads'.split(' ');

/** It must not resume or advance a real crawl, write its feeds, or send anything. */
const NO_TRACE = {
  JOBDIR: null,
  FEEDS: {},
  LOG_FILE: null,
  STATS_DUMP: false,
  LOGSTATS_INTERVAL: 0,
  HTTPCACHE_ENABLED: false,
};

export interface PageRun extends CallbackOutput {
  spider: Spider;
  /** Each item as it would be stored. */
  json: string[];
}

function offline(downloads: CallbackOptions['downloads'], faults: Error[]): DownloaderMiddleware {
  const bodies = new Map(Object.entries(downloads ?? {}).map(([url, body]) => [new Request(url).url, body]));
  return {
    processRequest({ url }) {
      if (bodies.has(url)) return new Response(url, { body: bodies.get(url) });
      const fault = new Error(
        `${url} was asked for on the side, and this run has no network. In a test, give its body in "downloads".`,
      );
      faults.push(fault);
      throw fault;
    },
  };
}

/** `makePage` gives the response, with its request, once the spider is there. */
export async function runPage(
  options: StartOptions,
  makePage: (spider: Spider) => Response,
  downloads?: CallbackOptions['downloads'],
): Promise<PageRun> {
  const found: Omit<PageRun, 'spider' | 'stats'> = { items: [], json: [], requests: [], dropped: [] };
  const faults: Error[] = [];
  let page: Response;
  let isScheduled = false;
  let isAnswered = false;
  const listen = ({ signals, spider, stats }: Crawler): void => {
    const wasOffsite = watchOffsite(stats);
    page = makePage(spider);
    signals.connect('itemScraped', ({ item, json }) => {
      found.items.push(item);
      found.json.push(json);
    });
    signals.connect('itemDropped', ({ item, error }) => void found.dropped.push({ item, reason: error.message }));
    signals.connect('itemError', ({ error }) => void faults.push(error));
    signals.connect('spiderError', ({ error }) => void faults.push(error));
    signals.connect('pageFailed', ({ error }) => void faults.push(new Error(`${page} failed: ${error}`)));
    signals.connect('requestScheduled', ({ request }) => {
      if (wasOffsite()) return;
      if (!isScheduled && request.url === page.request.url) {
        isScheduled = true;
        return;
      }
      if (isAnswered) found.requests.push(request);
      throw new IgnoreRequest('Only the given page is run.');
    });
  };
  const answer = (): Response => {
    isAnswered = true;
    return page;
  };
  const DOWNLOADER_MIDDLEWARES = [{ use: offline(downloads, faults), before: 'robotsTxt' }];
  const crawl = await startCrawl({
    ...options,
    settings: { LOG_LEVEL: 'WARNING', ...options.settings, ...NO_TRACE, DOWNLOADER_MIDDLEWARES },
    plugins: { answer, extensions: [listen], spiderMiddlewares: [{ processStartRequests: () => [page.request] }] },
  });
  const { stats } = await crawl.finished;
  if (faults[0]) throw faults[0];
  if (!isAnswered) throw new Error(`A middleware dropped the request for ${page!.url}, so the callback did not run.`);
  return { ...found, stats, spider: crawl.crawler.spider };
}

export async function runGivenPage(spider: SpiderClass, options: CallbackOptions): Promise<CallbackOutput> {
  if (typeof spider !== 'function')
    throw new TypeError("runCallback takes the spider's class, and not an instance or a name.");
  if (typeof options !== 'object' || options === null)
    throw new TypeError("runCallback takes the page as an option: { body: '<html>' }.");
  refuseUnknownOptions(options, OPTIONS, 'runCallback');
  const { body, callback, status, headers, meta, cbKwargs, args, projectSettings, settings } = options;
  if (body === undefined) throw new TypeError("runCallback needs the page: { body: '<html>' }.");
  const makePage = (made: Spider): Response => {
    if (callback !== undefined && typeof Reflect.get(made, callback) !== 'function') {
      throw new SetupError(`The spider ${made.name} has no method "${callback}".`);
    }
    const url = options.url ?? made.startUrls[0] ?? `https://${made.allowedDomains[0] ?? 'example.com'}/`;
    const request = new Request(url, { callback, meta, cbKwargs, dontFilter: true });
    return new Response(request.url, { body, status, headers, request });
  };
  const { items, requests, dropped, stats } = await runPage(
    { spider, args, projectSettings, settings },
    makePage,
    options.downloads,
  );
  return { items, requests, dropped, stats };
}
