import { styleText } from 'node:util';
import type { Crawler } from '../../crawler/crawler.js';
import { SetupError } from '../../crawler/errors.js';
import type { SpiderMiddleware } from '../../crawler/plugins/interfaces.js';
import { guessUrl } from '../../crawler/shell/target.js';
import { type Callback, Request, type RequestOptions } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { CrawlSpider, LinkExtractor, type Rule } from '../../spider/index.js';
import type { Spider } from '../../spider/spider.js';
import { exitWhenFlushed } from './exit.js';
import type { FailedPageFlags } from './failed-page.js';
import type { RunFlags } from './flags.js';
import { runInForeground } from './run.js';
import { spidersFor, trialOptions } from './trial.js';

interface ParseFlags extends RunFlags, FailedPageFlags {
  callback?: string;
  rules?: boolean;
  render?: boolean;
  meta?: Record<string, unknown>;
  cbkwargs?: object;
  depth: number;
  pipelines?: boolean;
  noitems?: boolean;
  nolinks?: boolean;
  nocolour?: boolean;
  verbose?: boolean;
}

/** What the pages of one level yielded, as lines to print. */
interface Level {
  items: string[];
  requests: string[];
}

/** Only a rule's conditions on the URL can be tested, since there is no page that links to it. */
function matches({ linkExtractor, allow, deny, allowDomains, denyDomains }: Rule, url: string): boolean {
  const extractor = linkExtractor ?? new LinkExtractor({ allow, deny, allowDomains, denyDomains });
  return extractor instanceof LinkExtractor && extractor.matches(url);
}

function route(spider: Spider, url: string, { callback, rules, meta, render }: ParseFlags): RequestOptions {
  if (callback && typeof Reflect.get(spider, callback) !== 'function') {
    throw new SetupError(`The spider ${spider.name} has no method "${callback}".`);
  }
  if (!rules) return { callback, meta, render };
  const all = spider instanceof CrawlSpider ? spider.rules : [];
  const withCallback = all.findIndex((rule) => rule.callback !== undefined && matches(rule, url));
  const rule = withCallback >= 0 ? withCallback : all.findIndex((each) => matches(each, url));
  if (rule < 0)
    throw new SetupError(`No rule of the spider ${spider.name} matches ${url}. Name a method with --callback.`);
  return {
    callback: 'parseRuleResponse',
    meta: { ...meta, rule },
    render: all[rule]!.render || (render ?? all[rule]!.render),
  };
}

function describeRequest(request: Request, spider: Spider): string {
  const byRule = spider instanceof CrawlSpider && request.callback === 'parseRuleResponse';
  const callback: Callback | undefined = byRule ? spider.rules[request.meta.rule!]?.callback : request.callback;
  const name = typeof callback === 'function' ? callback.name : callback;
  return `${request.method} ${request.url}${name ? ` -> ${name}` : ''}`;
}

/** Notes what each level yields, and lets no request past the last one. */
function recorder(levels: Level[], lastDepth: number): (crawler: Crawler) => SpiderMiddleware {
  const levelAt = (depth = 0): Level => {
    while (levels.length <= depth) levels.push({ items: [], requests: [] });
    return levels[depth]!;
  };
  return ({ signals, spider }) => {
    signals.connect('itemScraped', ({ json, response }) => void levelAt(response?.meta.depth).items.push(json));
    return {
      processRequest(request, response) {
        if (!response) return undefined;
        const depth = response.meta.depth ?? 0;
        levelAt(depth).requests.push(describeRequest(request, spider));
        return depth + 1 < lastDepth ? undefined : null;
      },
    };
  };
}

function report(levels: Level[], flags: ParseFlags): string[] {
  const section = (title: string, lines: string[]): string[] => {
    const heading = `# ${title}: ${lines.length}`;
    return [flags.nocolour || !process.stdout.hasColors?.() ? heading : styleText('bold', heading), ...lines];
  };
  const print = ({ items, requests }: Level, where: string): string[] => [
    ...(flags.noitems ? [] : section(`Items${where}`, items)),
    ...(flags.nolinks ? [] : section(`Requests${where}`, requests)),
  ];
  if (flags.verbose) return levels.flatMap((level, index) => print(level, ` at depth ${index + 1}`));
  return print({ items: levels.flatMap(({ items }) => items), requests: levels.at(-1)?.requests ?? [] }, '');
}

/** The request for a stored page, with what the flags change about it. Its depth counts from here. */
function asStored({ request }: Response, options: RequestOptions): Request {
  const { callback = request.callback, meta, cbKwargs = request.cbKwargs } = options;
  return request.replace({ callback, cbKwargs, meta: { ...request.meta, depth: 0, ...meta }, dontFilter: true });
}

export async function parse(target: string | undefined, given: ParseFlags): Promise<void> {
  if (given.job === undefined && target === undefined) throw new Error('Give a URL, or a job with --job.');
  const stored =
    given.job === undefined ? undefined : await (await import('./failed-page.js')).loadFailedPage(target, given);
  const flags = { ...given, spider: given.spider ?? stored?.spider, arg: { ...stored?.args, ...given.arg } };
  const url = stored?.response.url ?? guessUrl(target!);
  const trial = await spidersFor(url, flags);
  if (trial.spiders.length !== 1) {
    const names = trial.spiders.map(({ name }) => name).join(', ');
    throw new Error(
      `${names ? `The spiders ${names} all take` : 'No spider takes'} ${url}. Choose one with --spider NAME.`,
    );
  }
  const levels: Level[] = [];
  let first: Request;
  const options = trialOptions(trial.spiders[0]!.spiderClass, trial, flags, () => [first]);
  const prepare = ({ spider }: Crawler): void => {
    const chosen = { ...route(spider, url, flags), cbKwargs: flags.cbkwargs };
    first = stored ? asStored(stored.response, chosen) : new Request(url, { ...chosen, dontFilter: true });
  };
  const unread = stored ? [stored.response] : [];
  const plugins = {
    answer: () => unread.pop(),
    extensions: [prepare],
    spiderMiddlewares: [...(options.plugins?.spiderMiddlewares ?? []), recorder(levels, flags.depth)],
  };
  const code = await runInForeground({ ...options, plugins }, { hasOutput: () => levels.length > 0 });
  for (const line of report(levels, flags)) console.log(line);
  await exitWhenFlushed(code);
}
