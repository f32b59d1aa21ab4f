import { resolveUrl } from '../http/url.js';
import { ELEMENT, NONE, type Tree } from '../markup/tree.js';
import { expandedName, xmlElements } from '../markup/xml.js';
import { XML_NAMESPACE, type XmlElement } from '../markup/xml-scanner.js';
import { bareName, type SitemapEntry } from './sitemap-entry.js';

const BASE = expandedName(XML_NAMESPACE, 'base');
/** From the one that best says when the page last changed. */
const DATES = ['updated', 'modified', 'pubdate', 'date', 'published', 'issued'];

function childrenOf(tree: Tree, parent: number): Map<string, number[]> {
  const children = new Map<string, number[]>();
  for (let node = tree.firstChild(parent); node !== NONE; node = tree.nextSibling(node)) {
    if (tree.kind(node) !== ELEMENT) continue;
    const name = bareName(tree.localName(node));
    if (!children.get(name)?.push(node)) children.set(name, [node]);
  }
  return children;
}

function entryOf(tree: Tree, item: number, bases: (string | undefined)[]): SitemapEntry | undefined {
  const children = childrenOf(tree, item);
  const textOf = (node: number): string => (tree.attribute(node, 'href') ?? tree.text(node)).trim();
  const links = (children.get('link') ?? []).filter((node) =>
    /^(?:alternate)?$/.test(tree.attribute(node, 'rel') ?? ''),
  );
  const permalinks = (children.get('guid') ?? []).filter(
    (node) => tree.attribute(node, 'isPermaLink') !== 'false' && /^https?:/i.test(textOf(node)),
  );
  const link = [...links, ...permalinks].find((node) => textOf(node) !== '');
  if (link === undefined) return undefined;
  const declared = [...bases, tree.attribute(item, BASE), tree.attribute(link, BASE)].filter((base) => base);
  const base = declared.reduce((outer, inner) => resolveUrl(inner!, outer)?.href ?? outer);
  const entry: SitemapEntry = { loc: resolveUrl(textOf(link), base)?.href ?? textOf(link) };
  const date = DATES.flatMap((name) => children.get(name) ?? []).map(textOf)[0];
  // RSS writes dates as mail does, and a filter compares `lastmod` as text.
  if (date) entry.lastmod = /^\d{4}-/.test(date) ? date : (new Date(date).toJSON() ?? date);
  return entry;
}

/** The pages that an RSS or Atom feed links to, which sitemaps.org allows in place of a sitemap. */
export function* feedEntries(utf8: Buffer, url: string): Generator<SitemapEntry> {
  let feedBase: string | undefined;
  const isItem = ({ name, attributes }: XmlElement, depth: number): boolean => {
    if (depth === 0) feedBase = attributes.find(([attribute]) => attribute === 'xml:base')?.[1];
    return /^(?:item|entry)$/.test(bareName(name));
  };
  for (const tree of xmlElements(utf8, isItem)) {
    const entry = entryOf(tree, tree.root, [url, feedBase]);
    if (entry) yield entry;
  }
}
