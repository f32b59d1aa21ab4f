// The package's whole public surface. What is named here is kept in every later release: see surface/.

export type { Crawler, Host, Hosts, SavedState } from './crawler/crawler.js';
export type { CookieJars, Jar } from './crawler/downloader/cookie-jars.js';
export type { DownloadProgress } from './crawler/downloader/declarations.js';
export { DownloadError, type DownloadErrorCode } from './crawler/downloader/errors.js';
export { getRetryRequest, type RetryOptions } from './crawler/downloader/middleware/retry.js';
export type { ProxyFunction } from './crawler/downloader/settings.js';
export type { CrawlResult } from './crawler/engine/closing.js';
export { CloseSpider, DontCloseSpider, DropItem, IgnoreRequest, SetupError } from './crawler/errors.js';
export type { FeedOptions, FeedStorage, FeedStorageFactory } from './crawler/feed-delivery/interfaces.js';
export { type FeedWriter, openFeed } from './crawler/feed-delivery/open-feed.js';
export { type Mail, MailSender } from './crawler/mail/index.js';
export { FilesPipeline } from './crawler/media/files.js';
export { ImagesPipeline } from './crawler/media/images.js';
export type { MediaContext, MediaResult, StoredMedia } from './crawler/media/media-pipeline.js';
export { dropDuplicates } from './crawler/pipelines/unique.js';
export type {
  DownloaderMiddleware,
  DownloadHandler,
  Extension,
  ItemContext,
  Pipeline,
  Plugin,
  PluginEntry,
  PluginSource,
  SpiderMiddleware,
} from './crawler/plugins/interfaces.js';
export { type Crawl, type CrawlOptions, crawl } from './crawler/script.js';
export type { Fingerprinter } from './crawler/settings/core.js';
export type { KnownSettings, SettingsInput } from './crawler/settings/known.js';
export type { Settings } from './crawler/settings/settings.js';
export { inspectResponse } from './crawler/shell/index.js';
export type { Ending, Item, SignalManager, Signals } from './crawler/signals.js';
export { HttpError } from './crawler/spider-middleware/http-error.js';
export type { StatsCollector } from './crawler/stats.js';
export { type CallbackOptions, type CallbackOutput, runCallback } from './crawler/testing/index.js';
export type { ExportedItem, Exporter, ExportOptions, FeedFormat } from './exporters/exporter.js';
export type { LogLevel, Stats } from './protocol/commit.js';
export type { FailureCause, FailureGroup, FailureLine } from './protocol/failures.js';
export type { Failure } from './spider/callbacks.js';
export { parseDate, parseJs, parsePrice, unescapeHtml } from './spider/content/index.js';
export type {
  DateOptions,
  JsOptions,
  MainContent,
  Price,
  PriceOptions,
  StructuredData,
} from './spider/content/types.js';
export { parseJson } from './spider/exact-json.js';
export { FormRequest, type FormRequestOptions, type FromResponseOptions } from './spider/forms/form-request.js';
export { Headers, type HeadersInit } from './spider/http/headers.js';
export { JsonRequest, type JsonRequestOptions } from './spider/http/json-request.js';
export type { RequestMeta } from './spider/http/meta.js';
export type { Render, RenderAction, RenderOptions } from './spider/http/rendering.js';
export {
  type Callback,
  type Errback,
  Request,
  type RequestCookie,
  type RequestOptions,
} from './spider/http/request.js';
export { Response, type ResponseOptions } from './spider/http/response.js';
export { canonicalizeUrl } from './spider/http/url.js';
export { defineItem, InvalidItem, type ItemType } from './spider/items/item.js';
export { ItemLoader, type ItemLoaderOptions } from './spider/items/item-loader.js';
export {
  compose,
  identity,
  join,
  type LoaderContext,
  mapCompose,
  type Processor,
  takeFirst,
} from './spider/items/processors.js';
export { IGNORED_EXTENSIONS } from './spider/links/extensions.js';
export type { Link } from './spider/links/link.js';
export { LinkExtractor, type LinkExtractorOptions } from './spider/links/link-extractor.js';
export { MarkupError } from './spider/markup/errors.js';
export type { CallbackResult } from './spider/output.js';
export { Selector, SelectorList, type SelectorOptions } from './spider/selectors/selector.js';
export { type Logger, Spider, type SpiderArgs, type SpiderClass } from './spider/spider.js';
export { CrawlSpider, type Rule } from './spider/spiders/crawl-spider.js';
export { CSVFeedSpider, type CsvRow } from './spider/spiders/csv-feed-spider.js';
export type { SitemapEntry } from './spider/spiders/sitemap.js';
export { SitemapSpider } from './spider/spiders/sitemap-spider.js';
export { XMLFeedSpider } from './spider/spiders/xml-feed-spider.js';
export { SelectorError } from './spider/xpath/syntax.js';
