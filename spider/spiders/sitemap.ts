import type { Response } from '../http/response.js';
import { MarkupError, naming } from '../markup/errors.js';
import { ELEMENT, NONE, type Tree } from '../markup/tree.js';
import { xmlElements } from '../markup/xml.js';
import { toUtf8 } from '../text/codecs.js';

/** A `<url>` or a `<sitemap>`: the text of each child element, by its local name. */
export interface SitemapEntry {
  loc: string;
  lastmod?: string;
  changefreq?: string;
  priority?: string;
  /** The `href` of each `<xhtml:link>`. */
  alternate?: string[];
  [name: string]: string | string[] | undefined;
}

export interface Sitemap {
  /** An index lists other sitemaps. */
  isIndex: boolean;
  entries: Iterable<SitemapEntry>;
}

const ROOT_TAG = /<(?:[\w.-]+:)?(urlset|sitemapindex)[\s/>]/i;

const bareName = (name: string): string => name.slice(name.indexOf(':') + 1).toLowerCase();

function entryOf(tree: Tree): Partial<SitemapEntry> {
  const entry: Partial<SitemapEntry> = {};
  for (let node = tree.firstChild(tree.root); node !== NONE; node = tree.nextSibling(node)) {
    if (tree.kind(node) !== ELEMENT) continue;
    const name = bareName(tree.localName(node));
    const href = name === 'link' ? tree.attribute(node, 'href') : undefined;
    if (href !== undefined) entry.alternate = [...(entry.alternate ?? []), href];
    else if (name !== 'alternate') entry[name] ??= tree.text(node).trim();
  }
  return entry;
}

function* xmlEntries(utf8: Buffer, url: string): Generator<SitemapEntry> {
  try {
    for (const tree of xmlElements(utf8, ({ name }) => ['url', 'sitemap'].includes(bareName(name)))) {
      const entry = entryOf(tree);
      if (entry.loc) yield entry as SitemapEntry;
    }
  } catch (error) {
    throw naming(error, url);
  }
}

/** Reads a sitemap in XML, or in text with one URL a line. Throws for anything else. */
export function readSitemap(response: Response): Sitemap {
  const utf8 = toUtf8(response.body, response.encoding);
  if (/^\s*https?:\/\//i.test(utf8.toString('utf8', 0, 1024))) {
    return {
      isIndex: false,
      entries: (response.text.match(/\S[^\r\n]*/g) ?? []).map((line) => ({ loc: line.trim() })),
    };
  }
  const head = utf8.toString('latin1', 0, 1 << 16);
  const root = ROOT_TAG.exec(head);
  if (root) {
    // A server's script may print notices, in HTML, before the declaration.
    const document = utf8.subarray(Math.max(head.lastIndexOf('<?xml ', root.index), 0));
    return { isIndex: root[1]!.toLowerCase() === 'sitemapindex', entries: xmlEntries(document, response.url) };
  }
  const start = JSON.stringify(utf8.toString('utf8', 0, 60));
  throw new MarkupError(
    `is not a sitemap: it has no <urlset> or <sitemapindex>, and starts with ${start}.`,
    response.url,
  );
}

/** The URLs on the `Sitemap:` lines of a robots.txt. */
export function sitemapsInRobots(text: string): string[] {
  return Array.from(text.matchAll(/^[ \t]*sitemap[ \t]*:[ \t]*(\S+)/gim), (match) => match[1]!);
}
