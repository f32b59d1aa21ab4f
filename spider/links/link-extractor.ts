import type { Response } from '../http/response.js';
import { canonicalizeHref, isFollowable, withoutFragment } from '../http/url.js';
import { asciiLowerCase, knownId } from '../markup/names.js';
import { ATTRIBUTE, codeOf, ELEMENT, KIND_MASK, NONE, type Tree } from '../markup/tree.js';
import { refuseUnknownOptions } from '../options.js';
import { query } from '../selectors/query.js';
import { PLACE } from '../selectors/selector.js';
import { listOf, type Pattern, toRegExp } from '../text/pattern.js';
import { coveringContexts } from '../xpath/axes.js';
import { inDocumentOrder } from '../xpath/values.js';
import type { Link } from './link.js';
import { LinkResolver } from './resolver.js';
import { UrlFilter, type UrlFilterOptions } from './url-filter.js';

export interface LinkExtractorOptions extends UrlFilterOptions {
  /** Looks only inside what these select. */
  restrictCss?: string | readonly string[];
  restrictXpaths?: string | readonly string[];
  /** Regular expressions, of which the link's text must match one. */
  restrictText?: Pattern | readonly Pattern[];
  /** Defaults to `a` and `area`. `*` stands for all, here and in `attrs`. */
  tags?: string | readonly string[];
  /** Defaults to `href`. */
  attrs?: string | readonly string[];
  /** Left out, whatever `tags` and `attrs` say. */
  denyTags?: string | readonly string[];
  denyAttrs?: string | readonly string[];
  /** Gets each link's absolute URL, and returns the one to use, or nothing to leave the link out. */
  processValue?: (url: string) => string | null | undefined;
  /** Gives URLs as `canonicalizeUrl` writes them. Defaults to false. */
  canonicalize?: boolean;
  /** Gives a URL once however often the page has it. Defaults to true. */
  unique?: boolean;
}

export const LINK_EXTRACTOR_OPTIONS: readonly (keyof LinkExtractorOptions)[] = [
  'allow',
  'deny',
  'allowDomains',
  'denyDomains',
  'denyExtensions',
  'restrictCss',
  'restrictXpaths',
  'restrictText',
  'tags',
  'attrs',
  'denyTags',
  'denyAttrs',
  'processValue',
  'canonicalize',
  'unique',
];

/** A method that gives only the first link to each page: those to its other fragments would be filtered as duplicates. */
export const EXTRACT_PAGES: unique symbol = Symbol('extract pages');

const REL_CODE = codeOf(ATTRIBUTE, knownId('rel'));
const NOFOLLOW = /(?:^|[\s,])nofollow(?:$|[\s,])/i;

/** The codes of the names in a tree. In XML, a name also stands for the same one in XHTML's namespace. */
function codesOf(tree: Tree, kind: number, names: readonly string[]): number[] {
  const spellings = tree.isHtml
    ? names.map(asciiLowerCase)
    : names.flatMap((name) => [name, `{http://www.w3.org/1999/xhtml}${name}`]);
  return spellings.map((name) => codeOf(kind, tree.idOf(name)));
}

/** Tells whether a code is of the kind, and has one of the names and none of the denied ones. */
function nameTest(
  tree: Tree,
  kind: number,
  names: readonly string[],
  denied: readonly string[],
): (code: number) => boolean {
  const [wanted, unwanted] = [codesOf(tree, kind, names), codesOf(tree, kind, denied)];
  if (names.includes('*')) return (code) => (code & KIND_MASK) === kind && !unwanted.includes(code);
  return (code) => wanted.includes(code) && !unwanted.includes(code);
}

/** `/a#` is `/a`, to a pattern that ends in `$` too. */
function withoutEmptyFragment(url: string | undefined): string | undefined {
  return url?.endsWith('#') && url.indexOf('#') === url.length - 1 ? url.slice(0, -1) : url;
}

/** Finds the links of a page, in the order of the page. */
export class LinkExtractor {
  readonly #options: LinkExtractorOptions;
  readonly #filter: UrlFilter;
  readonly #texts: RegExp[];

  constructor(options: LinkExtractorOptions = {}) {
    refuseUnknownOptions(options, LINK_EXTRACTOR_OPTIONS, 'A LinkExtractor');
    this.#options = options;
    this.#filter = new UrlFilter(options);
    this.#texts = listOf(options.restrictText).map((pattern) => toRegExp(pattern));
  }

  extractLinks(response: Response): Link[] {
    return this.#extract(response, false);
  }

  [EXTRACT_PAGES](response: Response): Link[] {
    const isPlain = this.extractLinks === LinkExtractor.prototype.extractLinks && this.#options.unique !== false;
    return isPlain ? this.#extract(response, true) : this.extractLinks(response);
  }

  /** Whether a URL passes `allow`, `deny` and the options on domains and extensions. */
  matches(url: string): boolean {
    return this.#filter.accepts(url);
  }

  /** The elements to search, none inside another. */
  #regions(tree: Tree): readonly number[] {
    const { restrictCss, restrictXpaths } = this.#options;
    const results = [
      ...listOf(restrictXpaths).map((expression) => query('XPath', expression, tree, tree.root)),
      ...listOf(restrictCss).map((selector) => query('CSS', selector, tree, tree.root)),
    ];
    if (results.length === 0) return [0];
    const nodes = results.flatMap((result) => (typeof result === 'object' ? result : []));
    if (nodes.some((node) => tree.kind(node) === ATTRIBUTE)) {
      throw new TypeError(
        'restrictCss and restrictXpaths select the elements that hold links. Leave out the attribute.',
      );
    }
    return coveringContexts(tree, 'descendant', inDocumentOrder(tree, nodes));
  }

  /** The attributes that hold links. */
  #attributes(tree: Tree): number[] {
    const { tags, attrs, denyTags, denyAttrs } = this.#options;
    const names = listOf(attrs ?? 'href');
    const isTag = nameTest(tree, ELEMENT, listOf(tags ?? ['a', 'area']), listOf(denyTags));
    const isAttribute = nameTest(tree, ATTRIBUTE, names, listOf(denyAttrs));
    // With one name, as is usual, nearly every node is passed over by one comparison.
    const codes = codesOf(tree, ATTRIBUTE, names);
    const [mask, wanted] = codes.length === 1 && names[0] !== '*' ? [-1, codes[0]!] : [KIND_MASK, ATTRIBUTE];
    const { cells } = tree;
    const found: number[] = [];
    for (const region of this.#regions(tree)) {
      for (let node = region, end = tree.end(region); node < end; node++) {
        const code = cells[node << 2]!;
        if ((code & mask) === wanted && isAttribute(code) && isTag(tree.code(tree.parent(node)))) found.push(node);
      }
    }
    return found;
  }

  #extract(response: Response, onePerPage: boolean): Link[] {
    const { tree } = response.selector[PLACE];
    const { processValue, canonicalize, unique = true } = this.#options;
    const resolver = new LinkResolver(response.baseUrl, response.encoding);
    const keyOf = onePerPage ? withoutFragment : (url: string): string => url;
    // A page repeats most of its links. Once a reference is settled, its repeats cost one look-up.
    const settled = new Set<string>();
    const taken = new Set<string>();
    const links: Link[] = [];
    for (const attribute of this.#attributes(tree)) {
      const reference = tree.value(attribute);
      const key = processValue ? reference : keyOf(reference);
      if (settled.has(key)) continue;
      const url = this.#urlOf(reference, resolver);
      if (url === undefined || !isFollowable(url, response.url) || !this.#filter.accepts(url, response.encoding)) {
        if (!onePerPage || !this.#filter.readsFragments) settled.add(key);
        continue;
      }
      const element = tree.parent(attribute);
      const text = tree.text(element);
      if (this.#texts.length > 0 && !this.#texts.some((pattern) => pattern.test(text))) continue;
      const given = canonicalize ? canonicalizeHref(url) : url;
      if (unique) {
        settled.add(key);
        if (taken.size === taken.add(keyOf(given)).size) continue;
      }
      const rel = tree.findAttribute(element, REL_CODE);
      const nofollow = rel !== NONE && NOFOLLOW.test(tree.value(rel));
      links.push({ url: given, text, nofollow });
    }
    return links;
  }

  #urlOf(reference: string, resolver: LinkResolver): string | undefined {
    const { processValue } = this.#options;
    const url = withoutEmptyFragment(resolver.resolve(reference));
    if (!processValue) return url;
    // A script's text is not a URL to tidy: the function gets it as it is written.
    const processed = processValue(url === undefined || url.startsWith('javascript:') ? reference.trim() : url);
    return processed === undefined || processed === null
      ? undefined
      : withoutEmptyFragment(resolver.resolve(processed));
  }
}
