import { format } from 'node:util';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { setDefaults } from './defaults.js';
import { Request, type RequestOptions } from './http/request.js';
import type { Response } from './http/response.js';
import type { CallbackResult } from './output.js';
import { entriesOf } from './url-list.js';

/** Values after the message are formatted as `console.log` formats them. */
export interface Logger {
  debug(message: string, ...values: unknown[]): void;
  info(message: string, ...values: unknown[]): void;
  warning(message: string, ...values: unknown[]): void;
  error(message: string, ...values: unknown[]): void;
  critical(message: string, ...values: unknown[]): void;
}

/** The crawler adds `crawler`, `settings` and `customSettings` here, so that a spider has their types unimported. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be augmented.
export interface CrawlerTypes {}
type FromCrawler<Key extends string> = CrawlerTypes extends Record<Key, infer Type> ? Type : Record<string, unknown>;

/** What a running crawl lends to its spider. */
export interface SpiderHost {
  crawler: FromCrawler<'crawler'>;
  settings: FromCrawler<'settings'>;
  logger: Logger;
  /** The most bytes that a body may have, which holds for a file that a spider unpacks too. 0 for no limit. */
  maxBodyBytes?: number;
  /** Takes an entry of `startUrls` that is no URL. Without it, the entry is logged as an error. */
  failStart?(entry: string, error: Error): void;
}

/** From `-a name=value`, or a job's `args`. */
export type SpiderArgs = Readonly<Record<string, string | undefined>>;
export type SpiderClass<S extends Spider = Spider> = new (args?: SpiderArgs) => S;

/** Gives the object that a spider's subclasses are built on, in place of the spider itself. */
export type SpiderWrapper = (spider: Spider) => Spider;

const MAKING = Symbol('making');
const HOST = Symbol('host');
/** The method that takes a response whose request names no callback. */
export const DEFAULT_CALLBACK: unique symbol = Symbol('default callback');

/** Outside a crawl, as in a unit test, what matters goes to stderr. */
function standaloneLogger(name: string): Logger {
  const writer =
    (level: string): Logger['info'] =>
    (message, ...values) =>
      void process.stderr.write(`[${name}] ${level}: ${format(message, ...values)}\n`);
  return { debug() {}, info() {}, warning: writer('WARNING'), error: writer('ERROR'), critical: writer('CRITICAL') };
}

function hostOf(spider: Spider, member: string): SpiderHost {
  const host = spider[HOST];
  if (host) return host;
  throw new Error(
    `${spider.constructor.name} read this.${member} before its crawl began. ` +
      'Read it in startRequests or a callback; a field can use only this.args.',
  );
}

/** Declared apart from the class, where TypeScript lets a subclass give each as a field or as a getter. */
export interface Spider {
  /** Requests to other domains are dropped. A domain includes its subdomains; an empty list allows all. */
  allowedDomains: readonly string[];
  startUrls: readonly string[];
  /** Settings for this spider alone. The command line's and a job's still win. */
  customSettings: FromCrawler<'customSettings'>;
  /** Statuses outside 2xx that reach the callbacks. */
  handleHttpstatusList: readonly number[];
  /** Whether the site refused the request. Such a response is asked for again, and never reaches a callback. */
  isBlocked?(response: Response): boolean | Promise<boolean>;
}

/** Says where a crawl starts, and turns each response into items and further requests. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the constructor sets the interface's members.
export abstract class Spider {
  /** Unique in the project. */
  abstract name: string;
  /** Set before a subclass's fields are, so those can use it. */
  readonly args: SpiderArgs;
  /** Validates every item that was not made by `defineItem`. */
  itemSchema: StandardSchemaV1 | undefined = undefined;
  /** Stored with each commit and put back on a resume, so it holds only JSON's values, dates and bigints. */
  state: Record<string, unknown> = {};
  declare [HOST]?: SpiderHost;

  constructor(args: SpiderArgs = {}) {
    const making = (new.target as { [MAKING]?: { args: SpiderArgs; wrap?: SpiderWrapper } })[MAKING];
    this.args = making?.args ?? args;
    setDefaults<Spider>(this, { allowedDomains: [], startUrls: [], customSettings: {}, handleHttpstatusList: [] });
    // biome-ignore lint/correctness/noConstructorReturn: this is the only way to see what a subclass's fields read.
    if (making?.wrap) return making.wrap(this);
  }

  get crawler(): FromCrawler<'crawler'> {
    return hostOf(this, 'crawler').crawler;
  }

  get settings(): FromCrawler<'settings'> {
    return hostOf(this, 'settings').settings;
  }

  get logger(): Logger {
    return this[HOST]?.logger ?? standaloneLogger(this.name);
  }

  /** The first requests. They are taken as the crawl has room, so they may be endless. A resume runs this again. */
  startRequests(): CallbackResult {
    return requestsForStartUrls(this);
  }

  /** The callback of requests that name none. */
  parse(response: Response, _cbKwargs?: object): CallbackResult {
    throw new Error(`${this.constructor.name} has no parse method for ${response.url}. Add one, or name a callback.`);
  }

  /** Called when the crawl ends, with its finish reason. */
  closed(_reason: string): unknown {
    return undefined;
  }

  [DEFAULT_CALLBACK](response: Response, cbKwargs: object): CallbackResult {
    return this.parse(response, cbKwargs);
  }
}

/** A field that lists URLs. A lone string would be read letter by letter, so it is refused. */
export function urlList(spider: Spider, field: string, urls: readonly string[]): readonly string[] {
  if (typeof urls !== 'string') return urls;
  throw new TypeError(`${spider.constructor.name}.${field} is a string. Make it a list: ${field} = ['${urls}'].`);
}

/** A request for each URL that a field lists. A bad entry fails alone, unless there is no good one. */
export function* startRequestsFor(
  spider: Spider,
  field: string,
  urls: readonly string[],
  options: RequestOptions,
): Generator<Request> {
  let firstError: unknown;
  let hasGood = false;
  for (const entry of entriesOf(urlList(spider, field, urls))) {
    let request: Request;
    try {
      request = new Request(entry, options);
    } catch (error) {
      firstError ??= error;
      const failStart = spider[HOST]?.failStart;
      if (failStart) failStart(String(entry), error as Error);
      else spider.logger.error('An entry of %s is left out: %s', field, (error as Error).message);
      continue;
    }
    hasGood = true;
    yield request;
  }
  if (firstError && !hasGood) throw firstError;
}

function* requestsForStartUrls(spider: Spider): Generator<Request> {
  const Class = spider.constructor;
  const urls = spider.startUrls;
  const start: unknown = Reflect.get(spider, 'start');
  // A field of this name may hold a date, and a callback takes a response.
  if (typeof start === 'function' && start.length === 0) {
    if (urls.length === 0 || start.constructor.name.endsWith('GeneratorFunction')) {
      throw new Error(`${Class.name} has a method "start". Name it startRequests.`);
    }
  }
  if (urls.length === 0) {
    if ('startUrls' in Class) throw new Error(`${Class.name}.startUrls is static. Leave out the word "static".`);
    const misspelt = ['startUrl', 'start_urls', 'start_requests'].find((name) => name in spider);
    if (misspelt) throw new Error(`${Class.name} has "${misspelt}". Name it startUrls or startRequests.`);
  }
  yield* startRequestsFor(spider, 'startUrls', urls, { dontFilter: true });
}

/** Makes a spider whose `args` are set even if its class has a constructor that does not pass them on. */
export function createSpider<S extends Spider>(Class: SpiderClass<S>, args: SpiderArgs = {}, wrap?: SpiderWrapper): S {
  const target = new Proxy(Class, { get: (inner, key) => (key === MAKING ? { args, wrap } : Reflect.get(inner, key)) });
  return Reflect.construct(Class, [args], target);
}

/** By subject, each warning that a spider has had, or that waits for its crawl to begin. */
const warnings = new WeakMap<Spider, Map<string, string>>();

/** Logs the first warning about a subject. One that comes before the crawl has a log waits for it. */
export function warnOnce(spider: Spider, subject: string, message: string): void {
  const given = warnings.get(spider) ?? new Map<string, string>();
  if (given.has(subject)) return;
  warnings.set(spider, given.set(subject, message));
  spider[HOST]?.logger.warning('%s', message);
}

/** Gives a spider its `crawler`, `settings` and `logger`. */
export function attachSpider(spider: Spider, host: SpiderHost): void {
  Object.defineProperty(spider, HOST, { value: host, configurable: true });
  for (const message of warnings.get(spider)?.values() ?? []) host.logger.warning('%s', message);
}

export function bodyLimitOf(spider: Spider): number {
  return spider[HOST]?.maxBodyBytes ?? 1 << 30;
}
