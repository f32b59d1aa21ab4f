import type { Response } from '../http/response.js';
import { MarkupError, naming } from '../markup/errors.js';
import { toUtf8 } from '../text/codecs.js';
import type { SitemapEntry } from './sitemap-entry.js';
import { feedEntries } from './sitemap-feed.js';
import { xmlEntries } from './sitemap-xml.js';

export type { SitemapEntry };

export interface Sitemap {
  /** An index lists other sitemaps. */
  isIndex: boolean;
  entries: Iterable<SitemapEntry>;
}

const ROOT_TAG = /<(?:[\w.-]{1,40}:)?(urlset|sitemapindex|rss|feed|rdf)[\s/>]/i;
const HEAD_BYTES = 1 << 16;
const TRIAL_LINES = 20;
const WEB_URL = /^https?:\/\//i;
/** What editors leave in a file and do not show: zero-width spaces, direction marks and DOS's end of file. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: Ctrl-Z is one of them
const INVISIBLE = /[\u200b\u200e\u200f\u2060\ufeff\x1a]/g;

/** The lines of a text, without comments, blank lines and the space around them. */
function linesOf(text: string): string[] {
  const lines = text.replace(INVISIBLE, '').split(/[\r\n]/);
  return lines.map((line) => line.split(/(?:^|\s)#/, 1)[0]!.trim()).filter((line) => line !== '');
}

/** A spreadsheet saves a column with quotes around some cells, and perhaps with more columns after a tab. */
const firstCell = (line: string): string => /^"([^"]*)"/.exec(line)?.[1] ?? line.split('\t', 1)[0]!.trim();

function isUrlList(head: string): boolean {
  const lines = linesOf(head).slice(0, TRIAL_LINES).map(firstCell);
  if (lines.length === 0) return head.includes('#');
  if (lines.some((line) => line.startsWith('<'))) return WEB_URL.test(lines[0]!);
  return WEB_URL.test(lines[0]!) || lines.filter((line) => WEB_URL.test(line)).length * 2 >= lines.length;
}

function listedEntries(text: string): SitemapEntry[] {
  const lines = linesOf(text).map(firstCell);
  // What stands above the first URL is a title.
  const first = lines.findIndex((line) => WEB_URL.test(line) || line.startsWith('/'));
  return lines.slice(first).map((loc) => ({ loc }));
}

function* named(entries: Iterable<SitemapEntry>, url: string): Generator<SitemapEntry> {
  try {
    yield* entries;
  } catch (error) {
    throw naming(error, url);
  }
}

/** Reads a sitemap in XML, an RSS or Atom feed, or text with one URL a line. Throws for anything else. */
export function readSitemap(response: Response): Sitemap {
  const { url } = response;
  const utf8 = toUtf8(response.body, response.encoding);
  if (isUrlList(utf8.toString('utf8', 0, HEAD_BYTES))) return { isIndex: false, entries: listedEntries(response.text) };
  // A comment keeps its length, so that offsets hold.
  const head = utf8.toString('latin1', 0, HEAD_BYTES).replace(/<!--.*?(?:-->|$)/gs, (text) => ' '.repeat(text.length));
  const root = ROOT_TAG.exec(head);
  if (root) {
    // A server's script may print notices, in HTML, before the declaration.
    const document = utf8.subarray(Math.max(head.lastIndexOf('<?xml ', root.index), 0));
    const name = root[1]!.toLowerCase();
    const entries = name === 'urlset' || name === 'sitemapindex' ? xmlEntries(document) : feedEntries(document, url);
    return { isIndex: name === 'sitemapindex', entries: named(entries, url) };
  }
  const start = JSON.stringify(utf8.toString('utf8', 0, 60));
  throw new MarkupError(
    `is not a sitemap: it has no <urlset>, <sitemapindex>, <rss>, <feed> or list of URLs, and starts with ${start}.`,
    url,
  );
}

const SITEMAP_LINE = /^site[ _-]?maps?(?:\s*[:：]\s*|\s+(?=https?:|\/))["<]?([^\s">]+)/i;

/** The URLs on the `Sitemap:` lines of a robots.txt, with the slips that search engines forgive. */
export function sitemapsInRobots(text: string): string[] {
  return linesOf(text).flatMap((line) => SITEMAP_LINE.exec(line)?.[1] ?? []);
}
