import { markdownFolder } from '../../crawler/site/folder.js';
import { SiteSpider } from '../../crawler/site/spider.js';
import type { StartOptions } from '../../crawler/start.js';
import type { RunFlags } from './flags.js';

export { SiteSpider };

export interface SiteFlags extends RunFlags {
  include?: string[];
  exclude?: string[];
  depth?: string;
  limit?: string;
  render?: boolean;
  sitemaps: boolean;
  folder?: string;
}

/** The flags of `dragline site` as those of a crawl of its spider. With no output named, the items go to stdout. */
export function siteRun(url: string, flags: SiteFlags): { flags: RunFlags; plugins: StartOptions['plugins'] } {
  const { include = [], exclude = [], depth = '', limit = '', render, sitemaps, folder } = flags;
  const patterns = { include: JSON.stringify(include), exclude: JSON.stringify(exclude) };
  const arg = {
    url,
    depth,
    limit,
    ...patterns,
    render: render ? 'true' : '',
    sitemaps: sitemaps ? '' : 'false',
    ...flags.arg,
  };
  const hasOutput = folder ?? flags.output ?? flags.overwriteOutput ?? flags.set?.FEEDS;
  return {
    flags: { ...flags, arg, ...(!hasOutput && { output: ['-:jsonl'] }) },
    plugins: { pipelines: folder === undefined ? [] : [markdownFolder(folder)] },
  };
}
