import type { Response } from '../http/response.js';
import { naming } from '../markup/errors.js';
import { ELEMENT, NONE, type Tree } from '../markup/tree.js';
import { xmlElements } from '../markup/xml.js';
import { XmlScanner } from '../markup/xml-scanner.js';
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

/** The root of a sitemap, even after the notices that a server's script may print first. */
function rootName(utf8: Buffer): string | undefined {
  const scanner = new XmlScanner(utf8.subarray(0, 1 << 16));
  for (let event = scanner.next(); event; event = scanner.next()) {
    const name = event.type === 'open' ? bareName(event.element.name) : '';
    if (name === 'urlset' || name === 'sitemapindex') return name;
  }
  return undefined;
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
  const root = rootName(utf8);
  if (root) return { isIndex: root === 'sitemapindex', entries: xmlEntries(utf8, response.url) };
  const start = JSON.stringify(utf8.toString('utf8', 0, 60));
  throw new Error(`${response.url} is not a sitemap: it has no <urlset> or <sitemapindex>, and starts with ${start}.`);
}

/** The URLs on the `Sitemap:` lines of a robots.txt. */
export function sitemapsInRobots(text: string): string[] {
  return Array.from(text.matchAll(/^[ \t]*sitemap[ \t]*:[ \t]*(\S+)/gim), (match) => match[1]!);
}
