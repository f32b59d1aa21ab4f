export type { Crawler, Host, Hosts, SavedState } from './crawler.js';
export type { CrawlResult } from './engine/closing.js';
export { CloseSpider, DontCloseSpider, DropItem, IgnoreRequest, SetupError } from './errors.js';
export { dropDuplicates } from './pipelines/unique.js';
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
} from './plugins/interfaces.js';
export { type Crawl, type CrawlOptions, crawl } from './script.js';
export type { Fingerprinter } from './settings/core.js';
export type { KnownSettings, SettingsInput } from './settings/known.js';
export type { Settings } from './settings/settings.js';
export type { Ending, Item, SignalManager, Signals } from './signals.js';
export { HttpError } from './spider-middleware/http-error.js';
export type { StatsCollector } from './stats.js';
