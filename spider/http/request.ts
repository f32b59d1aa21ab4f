import type { CallbackResult } from '../output.js';
import { refusePythonSwitches } from '../ported.js';
import { encode, statedEncoding, UTF8 } from '../text/codecs.js';
import { Headers, type HeadersInit } from './headers.js';
import type { RequestMeta } from './meta.js';
import { checkRender, type Render } from './rendering.js';
import { checkOptionNames, OWN_OPTIONS, optionsAmong } from './request-options.js';
import { absoluteUrl, type ParsedHref } from './url.js';

/** A method of the spider, or its name. It is called with the response and the request's `cbKwargs`. */
export type Callback = string | ((response: never, cbKwargs: never) => CallbackResult);
/** A method of the spider, or its name. It is called with a `Failure`. */
export type Errback = string | ((failure: never) => CallbackResult);

export interface RequestCookie {
  name: string;
  value: string;
  domain?: string;
  path?: string;
  secure?: boolean;
}
export type RequestCookies = Readonly<Record<string, string>> | readonly RequestCookie[];

export interface RequestOptions {
  /** Defaults to the spider's `parse`. */
  callback?: Callback;
  errback?: Errback;
  method?: string;
  headers?: HeadersInit;
  body?: string | Uint8Array;
  cookies?: RequestCookies;
  meta?: RequestMeta;
  /** The callback's second argument. */
  cbKwargs?: object;
  /** Of the URL's query and of a body that is given as text. Defaults to UTF-8. */
  encoding?: string;
  /** Higher goes first. Defaults to 0. */
  priority?: number;
  /** Passes the duplicate filter and the offsite filter. */
  dontFilter?: boolean;
  /** Labels that show in the log. */
  flags?: readonly string[];
  /** Whether, and how, a browser runs the page's scripts. Defaults to what the setting `RENDER` says. */
  render?: Render;
}

const NO_BODY: Buffer = Buffer.alloc(0);

export function toBuffer(body: string | Uint8Array | undefined, encoding: string): Buffer {
  if (body === undefined || body === null) return NO_BODY;
  if (typeof body === 'string') return encode(body, encoding);
  if (Buffer.isBuffer(body)) return body;
  if (body instanceof Uint8Array) return Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  throw new TypeError('A body must be a string or bytes. To send an object, use JsonRequest or FormRequest.');
}

/** A function written in place takes the name of its option, so only its source tells it from a method. */
function isAnonymous(callback: (...args: never[]) => unknown, option: string): boolean {
  const { name } = callback;
  if (name === option) return !/^(?:async\s*)?\*?\s*(?:call|err)back\s*\(/.test(String(callback));
  return name === '' || name.startsWith('bound ');
}

function checkCallback<T extends Callback | Errback>(
  callback: T | undefined,
  option: string,
  url: string,
): T | undefined {
  if (callback === undefined || callback === null) return undefined;
  if (typeof callback === 'string' || (typeof callback === 'function' && !isAnonymous(callback, option)))
    return callback;
  const what = typeof callback === 'function' ? 'an anonymous or bound function' : `of type ${typeof callback}`;
  throw new TypeError(
    `The ${option} of the request for ${url} is ${what}, which cannot be stored. Pass a method of the spider, ` +
      `as in { ${option}: this.parseItem }, or its name, and hand it values in cbKwargs.`,
  );
}

function checkPriority(priority: number, url: string): number {
  if ((priority | 0) === priority) return priority;
  throw new RangeError(`The priority of the request for ${url} is ${priority}. It must be a 32-bit integer.`);
}

/** After a spread, Node 20 gives an object a hidden class of its own for each key that is added, which is ten times slower. */
function copyToExtend(meta: RequestMeta = {}): RequestMeta {
  return meta && Object.hasOwn(meta, '__proto__') ? { ...meta } : Object.assign({}, meta);
}

/** A page to fetch, and the method that reads it. */
export class Request {
  static readonly [OWN_OPTIONS]: readonly string[] = [];
  readonly url: string;
  readonly method: string;
  readonly body: Buffer;
  readonly encoding: string;
  readonly meta: RequestMeta;
  readonly cbKwargs: Record<string, unknown>;
  readonly flags: string[];
  callback: Callback | undefined;
  errback: Errback | undefined;
  cookies: RequestCookies | undefined;
  priority: number;
  dontFilter: boolean;
  render: Render | undefined;
  // Most requests are dropped as duplicates before anything reads their headers.
  #headers: Headers | undefined;

  constructor(url: string | URL | ParsedHref, options: RequestOptions = {}) {
    this.encoding = options.encoding === undefined ? UTF8 : statedEncoding(options.encoding);
    this.url = absoluteUrl(url, this.encoding);
    if (typeof options !== 'object') {
      throw new TypeError(`The request for ${this.url} takes its options as an object: { callback: this.parseItem }.`);
    }
    checkOptionNames(options, new.target);
    this.method = options.method?.toUpperCase() ?? 'GET';
    this.body = toBuffer(options.body, this.encoding);
    refusePythonSwitches(options.meta, this.url);
    this.meta = copyToExtend(options.meta);
    this.cbKwargs = { ...options.cbKwargs };
    this.flags = options.flags?.slice() ?? [];
    this.callback = checkCallback(options.callback, 'callback', this.url);
    this.errback = checkCallback(options.errback, 'errback', this.url);
    if (typeof options.cookies === 'string') {
      throw new TypeError(
        `The cookies of the request for ${this.url} are a string. Give an object: { name: 'value' }.`,
      );
    }
    this.cookies = options.cookies;
    this.priority = checkPriority(options.priority ?? 0, this.url);
    this.dontFilter = options.dontFilter ?? false;
    this.render = options.render === undefined ? undefined : checkRender(options.render, `The request for ${this.url}`);
    this.#headers = options.headers && new Headers(options.headers);
  }

  get headers(): Headers {
    this.#headers ??= new Headers();
    return this.#headers;
  }

  /** A copy with the given options changed. Its headers, `meta`, `cbKwargs` and flags are its own. */
  replace(changes: RequestOptions & { url?: string | URL } = {}): this {
    const Class = this.constructor as new (url: string | URL, options: RequestOptions) => this;
    return new Class(changes.url ?? this.url, { ...optionsAmong(this, Class), headers: this.#headers, ...changes });
  }

  toString(): string {
    return `<${this.method} ${this.url}>`;
  }
}
