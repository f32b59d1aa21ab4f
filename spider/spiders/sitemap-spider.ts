import { setDefaults } from '../defaults.js';
import type { Render } from '../http/rendering.js';
import { type Callback, Request } from '../http/request.js';
import type { Response } from '../http/response.js';
import { isFollowable, resolveUrl } from '../http/url.js';
import { matchesAny, spellingsOf } from '../links/spellings.js';
import type { CallbackResult } from '../output.js';
import { Spider, type SpiderArgs, startRequestsFor } from '../spider.js';
import { listOf, type Pattern, toRegExp } from '../text/pattern.js';
import { unpacked } from './gzip.js';
import { readSitemap, type SitemapEntry, sitemapsInRobots } from './sitemap.js';

/** Declared apart from the class, where TypeScript lets a subclass give each as a field or as a getter. */
export interface SitemapSpider {
  /** Sitemaps, sitemap indexes, RSS or Atom feeds, or a robots.txt that names some. */
  sitemapUrls: readonly string[];
  /** Pairs of a pattern and a callback. The first pattern that matches a URL claims it; with none, it is skipped. */
  sitemapRules: readonly (readonly (Pattern | Callback)[])[];
  /** Patterns of the sitemaps in an index that are read. */
  sitemapFollow: readonly Pattern[];
}

/** A spider that finds its pages in sitemaps. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor sets the members.
export abstract class SitemapSpider extends Spider {
  /** Whether an entry's links to its other languages are followed too. */
  sitemapAlternateLinks = false;
  /** The `render` of the requests for the pages. A spider's own method of this name is left alone. */
  declare render?: Render;

  constructor(args?: SpiderArgs) {
    super(args);
    setDefaults<SitemapSpider>(this, { sitemapUrls: [], sitemapRules: [['', 'parse']], sitemapFollow: [''] });
  }

  override startRequests(): CallbackResult {
    return [...startRequestsFor(this, 'sitemapUrls', this.sitemapUrls, { callback: 'parseSitemap' })];
  }

  /** Chooses among the entries of each sitemap and index, as by their `lastmod`. */
  sitemapFilter(entries: Iterable<SitemapEntry>): Iterable<SitemapEntry> {
    return entries;
  }

  /** The callback for a sitemap, an index or a robots.txt. */
  *parseSitemap(response: Response): Generator<Request> {
    const isRobots = [response.url, ...(response.meta.redirectUrls ?? [])].some((url) =>
      /^[^?#]*\/robots\.txt(?:$|[?#])/.test(url),
    );
    if (isRobots) {
      const sitemaps = sitemapsInRobots(response.text);
      if (sitemaps.length === 0) this.logger.warning('%s names no sitemap.', response.url);
      for (const { url } of this.#absolute(sitemaps, response)) yield new Request(url, { callback: 'parseSitemap' });
      return;
    }
    const { isIndex, entries } = readSitemap(unpacked(response, this));
    const pairs = isIndex ? listOf(this.sitemapFollow).map((pattern) => [pattern, 'parseSitemap']) : this.sitemapRules;
    const rules = pairs.map(([pattern, callback]) => ({
      pattern: toRegExp(pattern as Pattern),
      callback: callback as Callback,
    }));
    const render = isIndex || typeof this.render === 'function' ? undefined : this.render;
    for (const { loc, alternate = [] } of this.sitemapFilter(entries)) {
      for (const { url, reference } of this.#absolute(
        this.sitemapAlternateLinks ? [loc, ...alternate] : [loc],
        response,
      )) {
        const spellings = [...spellingsOf(url.href), reference];
        const rule = rules.find(({ pattern }) => matchesAny(pattern, spellings));
        if (rule) yield new Request(url, { callback: rule.callback, render });
      }
    }
  }

  *#absolute(references: string[], response: Response): Generator<{ url: URL; reference: string }> {
    for (const reference of references) {
      // Words with no slash or dot are a note in a list, and no relative link.
      const url = /^[^/.?]*$/.test(reference) && /\s/.test(reference) ? undefined : resolveUrl(reference, response.url);
      if (url && isFollowable(url.href, response.url)) yield { url, reference };
      else this.logger.warning('%s lists %j, which is not the URL of a page.', response.url, reference.slice(0, 200));
    }
  }
}
