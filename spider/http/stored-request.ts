import { isUtf8 } from 'node:buffer';
import { assertStorable, bigintsAsText, NotStorable, revive, type TypedPlace } from '../storable.js';
import { UTF8 } from '../text/codecs.js';
import { type Callback, type Errback, Request, type RequestOptions } from './request.js';

const FORMAT_VERSION = 1;

/** A request's options, without those that have their default. */
interface Stored extends Omit<RequestOptions, 'body'> {
  v: number;
  url: string;
  /** The body, when it is UTF-8. */
  text?: string;
  base64?: string;
  /** The strings that stand for dates and bigints. */
  types?: TypedPlace[];
}

function findProperty(owner: object, value: unknown): string | undefined {
  for (let holder: object | null = owner; holder; holder = Object.getPrototypeOf(holder)) {
    for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (property.value === value && Reflect.get(owner, name) === value) return name;
    }
  }
  return undefined;
}

function methodName(callback: Callback | Errback, option: string, request: Request, spider: object): string {
  const given = typeof callback === 'string' ? callback : callback.name;
  const member: unknown = Reflect.get(spider, given);
  if (typeof callback === 'string' ? typeof member === 'function' : member === callback) return given;
  const name = typeof callback === 'string' ? undefined : findProperty(spider, callback);
  if (name !== undefined) return name;
  throw new NotStorable(
    `The ${option} "${given}" of ${request} is not a public method of ${spider.constructor.name}. ` +
      'A request is stored with the name of its callback, so make it one.',
  );
}

function unlessEmpty<T extends object>(values: T, name: string, request: Request, stored: Stored): T | undefined {
  for (const _ in values) {
    for (const [type, ...keys] of assertStorable(values, name, request)) {
      stored.types ??= [];
      stored.types.push([type, name, ...keys]);
    }
    return values;
  }
  return undefined;
}

/** The request as JSON text. Throws `NotStorable`, naming the key, for what would not come back the same. */
export function requestToJson(request: Request, spider: object): string {
  const { body, callback, errback, headers } = request;
  const stored: Stored = { v: FORMAT_VERSION, url: request.url };
  if (callback !== undefined) stored.callback = methodName(callback, 'callback', request, spider);
  if (errback !== undefined) stored.errback = methodName(errback, 'errback', request, spider);
  if (request.method !== 'GET') stored.method = request.method;
  if (headers.size > 0) stored.headers = headers.toJSON();
  if (body.length > 0 && isUtf8(body)) stored.text = body.toString();
  else if (body.length > 0) stored.base64 = body.toString('base64');
  if (request.cookies) stored.cookies = unlessEmpty(request.cookies, 'cookies', request, stored);
  stored.meta = unlessEmpty(request.meta, 'meta', request, stored);
  stored.cbKwargs = unlessEmpty(request.cbKwargs, 'cbKwargs', request, stored);
  if (request.encoding !== UTF8) stored.encoding = request.encoding;
  if (request.priority !== 0) stored.priority = request.priority;
  if (request.dontFilter) stored.dontFilter = true;
  if (request.flags.length > 0) stored.flags = request.flags;
  if (request.render !== undefined) stored.render = request.render;
  return stored.types ? JSON.stringify(stored, bigintsAsText) : JSON.stringify(stored);
}

/** The request that `requestToJson` wrote, with its callbacks as names. */
export function requestFromJson(json: string): Request {
  const { v, text, base64, types, ...options } = JSON.parse(json) as Stored & RequestOptions;
  if (v !== FORMAT_VERSION) {
    throw new Error(`A stored request has format ${v}, and this Dragline reads ${FORMAT_VERSION}. Upgrade it.`);
  }
  if (types) revive(options, types);
  if (text !== undefined) options.body = Buffer.from(text);
  else if (base64 !== undefined) options.body = Buffer.from(base64, 'base64');
  return new Request(options.url, options);
}
