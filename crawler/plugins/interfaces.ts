import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import type { CallbackResult, Outputs } from '../../spider/output.js';
import type { Spider } from '../../spider/spider.js';
import type { Crawler } from '../crawler.js';
import type { Item } from '../signals.js';

export type Awaitable<T> = T | Promise<T>;
/** What a hook returns. Returning nothing lets things go on unchanged. */
// biome-ignore lint/suspicious/noConfusingVoidType: a hook with no return statement must fit.
export type Optional<T> = T | undefined | void;

/** What every kind of plugin may have. */
export interface Plugin {
  /** An error here fails the crawl before it begins. */
  openSpider?(spider: Spider): unknown;
  /** Called if the plugin was opened, once every finished page is committed. */
  closeSpider?(spider: Spider, reason: string): unknown;
}

/** Sits between the frontier and the download handler. Requests go down the list, and responses and errors up. */
export interface DownloaderMiddleware extends Plugin {
  /** Its `processResponse` is a part of the download, so an error there goes to `processException`, and may be retried. */
  readonly continuesDownload?: boolean;
  /** Changes the request in place, answers it, returns another to schedule in its place, or throws `IgnoreRequest`. */
  processRequest?(request: Request): Awaitable<Optional<Response | Request>>;
  /** Returns the response to pass on, or a request to schedule in its place, or throws `IgnoreRequest`. */
  processResponse?(request: Request, response: Response): Awaitable<Optional<Response | Request>>;
  /** Answers for a download that failed, or returns a request to schedule in its place. */
  processException?(request: Request, error: Error): Awaitable<Optional<Response | Request>>;
}

/** Fetches the requests of a URL scheme, or those that ask for it by name. */
export interface DownloadHandler extends Plugin {
  /** The signal aborts when the download times out or the crawl abandons it. */
  download(request: Request, signal: AbortSignal): Promise<Response>;
}

/** Sits around the callbacks. Responses go down the list, and outputs and errors up. */
export interface SpiderMiddleware extends Plugin {
  /** An error here skips the callback. It goes to the request's errback, or else to `processSpiderException`. */
  processSpiderInput?(response: Response): unknown;
  /** Wraps all that a callback yields. */
  processSpiderOutput?(response: Response, outputs: Outputs): CallbackResult;
  /** Handles an error of the callback by returning outputs, which may be none: `[]`. */
  processSpiderException?(response: Response, error: Error): CallbackResult;
  /** Wraps all that `startRequests` yields. */
  processStartRequests?(outputs: Outputs): CallbackResult;
  /** Sees each yielded request. It may change or replace it, or drop it with null. A start request has no response. */
  processRequest?(request: Request, response: Response | undefined): Optional<Request | null>;
  /** The same for each yielded item. */
  processItem?(item: Item, response: Response | undefined): Optional<object | null>;
}

export interface ItemContext {
  spider: Spider;
  /** Undefined for an item from `startRequests`, or from the errback of a download that failed. */
  response: Response | undefined;
  /** True the first time that the crawl asks for this key. The mark is committed with the item's page. */
  firstSeen(key: string): Promise<boolean>;
}

/** A step that each item passes before it is stored. */
export interface Pipeline<T extends object = Item> extends Plugin {
  /** Changes the item in place, returns another in its place, or throws `DropItem`. */
  processItem?(item: T, context: ItemContext): Awaitable<Optional<object>>;
}

/** A pipeline in a list, whose others may take items of other types. */
// biome-ignore lint/suspicious/noExplicitAny: one written in place has to be able to read its item's fields.
export type AnyPipeline = Pipeline<any>;

/**
 * Anything else that lives as long as the crawl. Most are a function that connects to signals and returns nothing.
 * With `object`, TypeScript also takes a class that only connects to signals, and so has none of a plugin's hooks.
 */
export type Extension = Plugin & object;

/**
 * A plugin, or a function or class that makes one for a crawl. A function that returns nothing adds none.
 * A static `fromCrawler` is such a function, and is called in place of its class's constructor.
 */
export type PluginSource<T> =
  | T
  | ((crawler: Crawler) => Awaitable<Optional<T>>)
  | (new (
      crawler: Crawler,
    ) => T)
  | { fromCrawler(crawler: Crawler): Awaitable<Optional<T>> };

/** An element of a setting such as `DOWNLOADER_MIDDLEWARES`. Places are given by the names of other plugins. */
export type PluginEntry<T> =
  | PluginSource<T>
  | { use: PluginSource<T>; name?: string; before?: string; after?: string; replace?: string }
  | { disable: string };

// Plugins are given the settings, so the settings that hold plugins get their types from here.
declare module '../settings/core.js' {
  interface CoreSettings {
    SPIDER_MIDDLEWARES: readonly PluginEntry<SpiderMiddleware>[];
    ITEM_PIPELINES: readonly PluginEntry<AnyPipeline>[];
    EXTENSIONS: readonly PluginEntry<Extension>[];
  }
}

declare module '../downloader/settings.js' {
  interface DownloaderSettings {
    DOWNLOADER_MIDDLEWARES: readonly PluginEntry<DownloaderMiddleware>[];
    /** By URL scheme, or by the name that a request gives in `meta.downloadHandler`. Null turns a scheme off. */
    DOWNLOAD_HANDLERS: Readonly<Record<string, PluginSource<DownloadHandler> | null>>;
  }
}
