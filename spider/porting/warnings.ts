/** What a ported spider does that is likely a slip. It may be meant, so it is not refused. */
import { camelCase } from '../ported.js';
import type { Spider } from '../spider.js';
import { ownClasses, sourceOf } from './classes.js';
import { spells } from './construction.js';
import { idiomWarnings } from './idioms.js';

type Warnings = Generator<[subject: string, message: string]>;

/** Attributes that Scrapy reads of a spider, each with the setting that does its work. */
const SETTING_FIELDS: Readonly<Record<string, string>> = {
  user_agent: 'USER_AGENT',
  download_delay: 'DOWNLOAD_DELAY',
  randomize_download_delay: 'RANDOMIZE_DOWNLOAD_DELAY',
  download_timeout: 'DOWNLOAD_TIMEOUT',
  download_maxsize: 'DOWNLOAD_MAXSIZE',
  download_warnsize: 'DOWNLOAD_WARNSIZE',
  max_concurrent_requests: 'CONCURRENT_REQUESTS_PER_DOMAIN',
  handle_httpstatus_all: 'HTTPERROR_ALLOW_ALL',
};
/** Members that Scrapy calls or reads, each with its name here. */
const RENAMED: Readonly<Record<string, string>> = {
  start_requests: 'startRequests',
  start_urls: 'startUrls',
  parse_node: 'parseNode',
  parse_row: 'parseRow',
  item_schema: 'itemSchema',
  handleHttpStatusList: 'handleHttpstatusList',
  allowedDomain: 'allowedDomains',
  close: 'closed',
  spider_closed: 'closed',
  spiderClosed: 'closed',
};

const fieldOf = (spider: Spider, name: string): unknown => Object.getOwnPropertyDescriptor(spider, name)?.value;
const uses = (source: string, name: string): boolean => new RegExp(`\\.${name}\\b(?!\\s*=[^=])`).test(source);

function* unreadMembers(spider: Spider, source: string): Warnings {
  const Class = spider.constructor;
  for (const [pythonic, setting] of Object.entries(SETTING_FIELDS)) {
    for (const name of [pythonic, camelCase(pythonic)]) {
      if (!(name in spider || name in Class) || uses(source, name) || setting in (spider.customSettings ?? {}))
        continue;
      yield [name, `${Class.name}.${name} has no effect. Write: customSettings = { ${setting}: … }.`];
    }
  }
  for (const [name, meant] of Object.entries(RENAMED)) {
    const isNamed = uses(source, name) || new RegExp(`["']${name}["']`).test(source);
    if (name in spider && !isNamed) yield [name, `${Class.name}.${name} is never used. Name it ${meant}.`];
  }
}

/** The names that the source reads of the arguments, or undefined if it passes them on and so may read any. */
function argumentsRead(source: string): string[] | undefined {
  // A constructor that only hands its parameter to its base reads nothing.
  const rest = source
    .replace(/\bconstructor ?\(((?:\.\.\.)?(\w+))[^)]*\)\s*\{\s*super\(\1\)(?![\s\S]*\b\2\b)/g, '')
    .replace(/\b(?:constructor|super) ?\((?:\.\.\.)?args\b[^)]*\)/g, '');
  if (/\bconstructor ?\([^)]/.test(rest)) return undefined;
  const names = Array.from(rest.matchAll(/\bargs\b(?:\??\.(\w+)|\[["'](\w+)["']\])?/g), (use) => use[1] ?? use[2]);
  return names.includes(undefined) ? undefined : (names as string[]);
}

/** Scrapy sets an attribute of the spider for each argument. */
function* unreadArguments(spider: Spider, source: string): Warnings {
  const read = argumentsRead(source);
  if (!read) return;
  for (const [argument, text] of Object.entries(spider.args)) {
    if (text === undefined || read.includes(argument) || !/^\w+$/.test(argument)) continue;
    const isField = (name: string): boolean =>
      Object.hasOwn(spider, name) || (!(name in spider) && new RegExp(`\\bthis\\.${name}\\b`).test(source));
    const field = [argument, camelCase(argument)].find(isField);
    if (field && !spells(fieldOf(spider, field), text)) {
      const remedy = `Write: ${field} = this.args.${argument} ?? DEFAULT.`;
      yield [field, `The argument "${argument}" does not set ${spider.constructor.name}.${field} by itself. ${remedy}`];
    } else if (!field && read.includes(camelCase(argument))) {
      yield [argument, `The argument "${argument}" is never read. The spider reads "${camelCase(argument)}".`];
    }
  }
}

function* undefinedInUrls(spider: Spider): Warnings {
  for (const field of ['startUrls', 'sitemapUrls', 'allowedDomains']) {
    const urls = fieldOf(spider, field);
    const url = Array.isArray(urls) ? urls.find((each) => /\bundefined\b/.test(each)) : undefined;
    if (url === undefined) continue;
    const cause =
      'An argument is missing, or a field was read before it was set, as when a base class reads a subclass';
    yield [field, `${spider.constructor.name}.${field} has ${url}. ${cause}'s. For that, write: get ${field}() { … }`];
  }
}

/** Each likely slip of a spider that has been built, with the member or the words that it is about. */
export function* portingWarnings(spider: Spider): Warnings {
  const source = ownClasses(spider.constructor).map(sourceOf).join('\n');
  yield* unreadMembers(spider, source);
  yield* unreadArguments(spider, source);
  yield* undefinedInUrls(spider);
  for (const warning of idiomWarnings(spider.constructor.name, source)) yield [warning, warning];
}
