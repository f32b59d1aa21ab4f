import type { Crawler } from './crawler.js';
import { autoThrottle } from './extensions/auto-throttle.js';
import { closeSpider } from './extensions/close-spider.js';
import { logStats } from './extensions/log-stats.js';
import { memoryWarning } from './extensions/memory-warning.js';
import { dropDuplicates } from './pipelines/unique.js';
import type { AnyPipeline, Extension, PluginSource, SpiderMiddleware } from './plugins/interfaces.js';
import { lostPages } from './rendering/lost-pages.js';
import { depth } from './spider-middleware/depth.js';
import { httpError } from './spider-middleware/http-error.js';
import { localFiles } from './spider-middleware/local-files.js';
import { offsite } from './spider-middleware/offsite.js';
import { referer } from './spider-middleware/referer.js';
import { urlLength } from './spider-middleware/url-length.js';

/** From the engine's side to the spider's. A user's middleware goes before `referer` unless it names a place. */
export const SPIDER_MIDDLEWARES: Readonly<Record<string, PluginSource<SpiderMiddleware>>> = {
  lostPages,
  httpError,
  offsite,
  localFiles,
  referer,
  urlLength,
  depth,
};

/** A user's pipeline goes after these unless it names a place. */
export const PIPELINES: Readonly<Record<string, PluginSource<AnyPipeline>>> = {
  dropDuplicates: ({ settings }: Crawler) => {
    const fields = settings.get('ITEM_UNIQUE_FIELDS');
    return fields.length > 0 ? dropDuplicates(...fields) : undefined;
  },
};

export const EXTENSIONS: Readonly<Record<string, PluginSource<Extension>>> = {
  closeSpider,
  autoThrottle,
  logStats,
  memoryWarning,
  feeds: async (crawler: Crawler) => {
    if (Object.keys(crawler.settings.get('FEEDS')).length > 0)
      (await import('./feed-delivery/extension.js')).feedExports(crawler);
  },
};
