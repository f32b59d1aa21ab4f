export type { Failure } from './callbacks.js';
export { parseJson } from './exact-json.js';
export { FormRequest, type FormRequestOptions, type FromResponseOptions } from './forms/form-request.js';
export { Headers, type HeadersInit } from './http/headers.js';
export { JsonRequest, type JsonRequestOptions } from './http/json-request.js';
export type { RequestMeta } from './http/meta.js';
export { type Callback, type Errback, Request, type RequestCookie, type RequestOptions } from './http/request.js';
export { Response, type ResponseOptions } from './http/response.js';
export { canonicalizeUrl } from './http/url.js';
export { defineItem, InvalidItem, type ItemType } from './items/item.js';
export { ItemLoader, type ItemLoaderOptions } from './items/item-loader.js';
export {
  compose,
  identity,
  join,
  type LoaderContext,
  mapCompose,
  type Processor,
  takeFirst,
} from './items/processors.js';
export { IGNORED_EXTENSIONS } from './links/extensions.js';
export type { Link } from './links/link.js';
export { LinkExtractor, type LinkExtractorOptions } from './links/link-extractor.js';
export { MarkupError } from './markup/errors.js';
export type { CallbackResult } from './output.js';
export { Selector, SelectorList, type SelectorOptions } from './selectors/selector.js';
export { type Logger, Spider, type SpiderArgs, type SpiderClass } from './spider.js';
export { CrawlSpider, type Rule } from './spiders/crawl-spider.js';
export { CSVFeedSpider, type CsvRow } from './spiders/csv-feed-spider.js';
export type { SitemapEntry } from './spiders/sitemap.js';
export { SitemapSpider } from './spiders/sitemap-spider.js';
export { XMLFeedSpider } from './spiders/xml-feed-spider.js';
export { SelectorError } from './xpath/syntax.js';
