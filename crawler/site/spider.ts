import { SITE_SPIDER } from '../../protocol/built-in.js';
import type { Failure } from '../../spider/callbacks.js';
import { markupTypeOf } from '../../spider/http/page.js';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { LinkExtractor } from '../../spider/links/link-extractor.js';
import { Spider } from '../../spider/spider.js';
import { unpacked } from '../../spider/spiders/gzip.js';
import { readSitemap, sitemapsInRobots } from '../../spider/spiders/sitemap.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest } from '../errors.js';
import type { SettingsInput } from '../settings/known.js';
import { siteOptions } from './arguments.js';
import { Calendars, isDated } from './calendars.js';
import { digestOf, oncePerPage, type PageItem, pageItem, upTo } from './items.js';
import { pageUrl, repeatsItself, siteOf } from './urls.js';

/** Redirects, copies and errors give no item, so the crawl may fetch this many times its limit. */
const FETCHES_PER_PAGE = 10;
const MAX_SITEMAP_LEVELS = 4;

/** Where the start URL led, and the count of pages taken from sitemaps. Unlike `state`, these reach every worker. */
const HOME = 'site/home';
const LISTED = 'site/listed';

/** Gives each page of one site as Markdown, with its structured data. */
export class SiteSpider extends Spider {
  name: string = SITE_SPIDER;
  readonly #options = siteOptions(this.args);
  override customSettings: SettingsInput = {
    ROBOTSTXT_OBEY: true,
    CONCURRENT_REQUESTS: 4,
    CONCURRENT_REQUESTS_PER_DOMAIN: 2,
    DOWNLOAD_DELAY: 0.25,
    DOWNLOAD_MAXSIZE: 50 * 2 ** 20,
    LOG_LEVEL: 'INFO',
    CRAWL_ORDER: 'breadth-first',
    CLOSESPIDER_PAGECOUNT: this.#options.limit === Infinity ? 0 : this.#options.limit * FETCHES_PER_PAGE + 100,
    EXTENSIONS: [(crawler: Crawler) => this.#stayOnSite(crawler)],
    ITEM_PIPELINES: [oncePerPage, upTo(this.#options.limit)],
  };
  readonly #links = new LinkExtractor();
  readonly #calendars = new Calendars();
  /** These two only save fetches, so a resume can do without them. */
  readonly #confirmed = new Set<string>();
  readonly #followed = new Set<string>();

  override startRequests(): Request[] {
    return [
      new Request(this.#options.url, { callback: 'parseStart', render: this.#render, meta: { allowOffsite: true } }),
    ];
  }

  async *parseStart(response: Response): AsyncGenerator<Request | PageItem> {
    const url = new URL(response.url);
    this.crawler.saved.set(HOME, siteOf(url));
    if (markupTypeOf(response) === 'xml') return yield* this.parseSitemap(response, { level: 0 });
    if (markupTypeOf(response) !== 'html') this.logger.warning('%s is no HTML page.', response.url);
    yield* this.parse(response, { depth: 0 });
    if (!this.#options.sitemaps) return;
    const meta = { handleHttpstatusAll: true, dontObeyRobotstxt: true, allowOffsite: true };
    yield new Request(new URL('/robots.txt', url), { callback: 'parseRobots', errback: 'noSitemap', meta });
  }

  *parseRobots(response: Response): Generator<Request> {
    const named = response.status === 200 ? sitemapsInRobots(response.text) : [];
    for (const reference of named) yield* this.#sitemap(reference, response, 0);
    if (named.length === 0) yield* this.#sitemap('/sitemap.xml', response, 0, 'noSitemap');
  }

  *parseSitemap(response: Response, { level }: { level: number }): Generator<Request> {
    // Many sites answer any path with a page, a guessed sitemap's too.
    if (response.request.errback && !/<(?:\w+:)?(?:urlset|sitemapindex)/i.test(unpacked(response, this).text)) return;
    const { isIndex, entries } = readSitemap(unpacked(response, this));
    for (const { loc } of entries) {
      if (this.crawler.stats.getValue(LISTED, 0) >= this.#options.limit * FETCHES_PER_PAGE) return;
      const url = URL.parse(pageUrl(loc), response.url);
      if (isIndex) yield* level < MAX_SITEMAP_LEVELS ? this.#sitemap(loc, response, level + 1) : [];
      else if (url && this.#isWanted(url) && this.#links.matches(url.href)) {
        this.crawler.stats.incValue(LISTED);
        yield this.#request(url, 1);
      }
    }
  }

  noSitemap({ request, error }: Failure): void {
    this.logger.debug('Going on without %s: %s', request.url, error.message);
  }

  override async *parse(response: Response, { depth }: { depth: number }): AsyncGenerator<Request | PageItem> {
    const url = new URL(pageUrl(response.url));
    if (markupTypeOf(response) !== 'html') return this.#skip('not_html');
    const content = response.mainContent();
    const canonical = await this.#canonical(response);
    if (canonical) {
      this.#skip('not_canonical');
      yield this.#request(canonical, depth);
    } else if (this.#isWanted(url)) {
      if (content.markdown === '') this.#noteEmpty(url);
      yield pageItem(url.href, response, content);
    }
    if (depth >= this.#options.depth) return;

    const found = this.#links.extractLinks(response).filter(({ nofollow }) => !nofollow);
    const links = [...new Set(found.map((link) => pageUrl(link.url)))].map((href) => new URL(href));
    // A session id of a name that we do not know gives the same page again, with new links each time.
    const copy = digestOf(
      url.pathname,
      content.title,
      content.text,
      links.map(({ pathname }) => pathname),
    );
    const isEndless = this.#calendars.visit(url, content.text, content.language);
    if (this.#followed.has(copy)) return;
    this.#followed.add(copy);
    for (const link of links.filter((each) => this.#isWanted(each))) {
      if (repeatsItself(link) || isEndless(link)) this.#skip('trap', link);
      else yield this.#request(link, depth + 1);
    }
  }

  override closed(reason: string): void {
    if (reason === 'closespider_pagecount')
      this.logger.warning('Stopped early, as most URLs gave no new page. Exclude those, or raise the limit.');
    if (reason !== 'finished' || this.crawler.stats.getValue('item_scraped_count', 0) > 0) return;
    const isForbidden = this.crawler.stats.getValue('robotstxt/forbidden', 0) > 0;
    const cause = isForbidden
      ? 'Its robots.txt forbids it.'
      : this.#options.include.length > 0
        ? 'Only links that match an include pattern are followed.'
        : '';
    this.logger.error('No page of %s was stored. %s', this.#options.url.href, cause);
  }

  /** Links are tested where they are found. This drops the redirects that lead to what is not wanted. */
  #stayOnSite({ signals }: Crawler): void {
    signals.connect('requestScheduled', ({ request: { url, meta } }) => {
      if (!meta.redirectTimes || meta.allowOffsite || this.#isWanted(new URL(url))) return;
      this.#skip('redirected_away');
      throw new IgnoreRequest(`${url} is not part of this crawl.`);
    });
  }

  get #render(): true | undefined {
    return this.#options.render || undefined;
  }

  #isWanted(url: URL): boolean {
    const { include, exclude } = this.#options;
    const matches = (pattern: RegExp): boolean => pattern.test(url.href) || pattern.test(url.pathname + url.search);
    const isOwn = /^https?:$/.test(url.protocol) && siteOf(url) === this.crawler.saved.get(HOME);
    return isOwn && (include.length === 0 || include.some(matches)) && !exclude.some(matches);
  }

  /** Filters and calendars come last, so that the limit is spent on the site's own pages. */
  #request(url: URL, depth: number): Request {
    const priority = -url.searchParams.size - Number(isDated(url));
    return new Request(url, { cbKwargs: { depth }, priority, render: this.#render });
  }

  #sitemap(reference: string, response: Response, level: number, errback?: string): Request[] {
    const url = URL.parse(reference, response.url);
    if (!url || !/^https?:$/.test(url.protocol)) return [];
    return [
      new Request(url, {
        callback: 'parseSitemap',
        errback,
        cbKwargs: { level },
        priority: 1,
        meta: { allowOffsite: true },
      }),
    ];
  }

  /** The other URL that a page calls its own, if that is one to crawl. Many sites name their home page on every page. */
  #statedCanonical(response: Response): URL | undefined {
    const inHeader = /<([^>]+)>[^,]*rel="?canonical/i.exec(response.headers.get('link') ?? '')?.[1];
    const reference = response.css('link[rel~="canonical" i]::attr(href)').get() ?? inHeader;
    const [own, url] = [new URL(pageUrl(response.url)), URL.parse(pageUrl(reference ?? ''), response.baseUrl)];
    if (!reference || !url || url.href === own.href || !this.#isWanted(url)) return undefined;
    return url.pathname + url.search === '/' && !/^\/(?:(?:index|default|home)(?:\.\w+)?)?$/i.test(own.pathname)
      ? undefined
      : url;
  }

  /** A canonical URL may be dead, lead back or name a third. It is tried first, so that the page is never lost to it. */
  async #canonical(response: Response): Promise<URL | undefined> {
    const url = this.#statedCanonical(response);
    if (!url) this.#confirmed.add(pageUrl(response.url));
    if (!url || this.#confirmed.has(url.href)) return url;
    const target = await this.crawler
      .download(new Request(url, { render: false, meta: { dontRedirect: true } }))
      .catch(() => undefined);
    if (target?.status !== 200 || markupTypeOf(target) !== 'html' || this.#statedCanonical(target)) return undefined;
    this.#confirmed.add(url.href);
    return url;
  }

  #skip(reason: string, link?: URL): void {
    this.crawler.stats.incValue(`site/skipped/${reason}`);
    if (link) this.logger.debug('Not following %s, which looks endless', link.href);
  }

  #noteEmpty(url: URL): void {
    this.crawler.stats.incValue('site/empty_pages');
    if (this.#options.render || this.crawler.stats.getValue('site/empty_pages', 0) > 1) return;
    this.logger.warning('%s has no text. If scripts make the pages of this site, turn on render.', url.href);
  }
}
