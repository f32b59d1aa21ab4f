import type { SpiderArgs } from '../../spider/spider.js';
import { SetupError } from '../errors.js';

export const DEFAULT_LIMIT = 1000;
const NAMES = ['url', 'include', 'exclude', 'depth', 'limit', 'render', 'sitemaps'];

export interface SiteOptions {
  url: URL;
  include: RegExp[];
  exclude: RegExp[];
  /** Infinite if none was given, and so is a `limit` of 0. */
  depth: number;
  limit: number;
  render: boolean;
  sitemaps: boolean;
}

function refuse(name: string, value: string | undefined, remedy: string): never {
  throw new SetupError(`The argument ${name} is ${value === undefined ? 'missing' : JSON.stringify(value)}. ${remedy}`);
}

function startUrl(text: string | undefined): URL {
  const given = text?.trim() ?? '';
  const isLocal = /^(?:localhost|[\d.]+)(?:[:/]|$)/.test(given);
  const url = URL.parse(given.includes('://') ? given : `${isLocal ? 'http' : 'https'}://${given}`);
  return url && /^https?:$/.test(url.protocol)
    ? url
    : refuse('url', text, 'Give a page of the site, such as https://example.com/.');
}

/** One pattern, or a JSON list of them. */
function patterns(name: string, text: string | undefined): RegExp[] {
  if (!text) return [];
  try {
    const list: string[] = /^\[\s*(?:"|\]$)/.test(text) ? JSON.parse(text) : [text];
    return list.map((pattern) => new RegExp(pattern));
  } catch (error) {
    return refuse(name, text, `Give a regular expression, such as /docs/ or \\.html$. ${(error as Error).message}`);
  }
}

function count(name: string, text: string | undefined): number | undefined {
  if (!text) return undefined;
  return /^\d+$/.test(text) ? Number(text) : refuse(name, text, 'Give a whole number.');
}

function flag(name: string, text: string | undefined): boolean | undefined {
  if (!text) return undefined;
  return /^(?:true|false|1|0)$/i.test(text) ? /^[t1]/i.test(text) : refuse(name, text, 'Give true or false.');
}

export function siteOptions(args: SpiderArgs): SiteOptions {
  const unknown = Object.keys(args).find((name) => !NAMES.includes(name));
  if (unknown) throw new SetupError(`dragline.site has no argument "${unknown}". It takes ${NAMES.join(', ')}.`);
  const depth = count('depth', args.depth) ?? Infinity;
  return {
    url: startUrl(args.url),
    include: patterns('include', args.include),
    exclude: patterns('exclude', args.exclude),
    depth,
    limit: (count('limit', args.limit) ?? DEFAULT_LIMIT) || Infinity,
    render: flag('render', args.render) ?? false,
    // A sitemap would put every page one step from the start.
    sitemaps: flag('sitemaps', args.sitemaps) ?? depth === Infinity,
  };
}
