import { mayHaveLargeInteger } from '../../spider/exact-json.js';
import type { Response } from '../../spider/http/response.js';
import type { Logger } from '../../spider/spider.js';
import { isPlainObject } from '../../spider/storable.js';
import { toError } from '../errors.js';
import type { Settings } from '../settings/settings.js';
import type { CrawlStats } from '../stats.js';
import { lostValueReporter } from './lost-values.js';

/** An item that no store takes. */
export class UnstorableItem extends Error {
  override readonly name = 'UnstorableItem';
}

/** With every character escaped once more, an item of this size still fits in a commit. */
const LARGEST_ITEM = 24 * 1024 * 1024;
const PLAIN_DEPTH = 8;

/** Whether `JSON.stringify` alone gives the value. It is several times as fast without a replacer. */
function isPlain(value: unknown, depth: number, nulls: boolean): boolean {
  if (value === undefined) return !nulls;
  if (typeof value !== 'object' || value === null) return typeof value !== 'bigint' && typeof value !== 'function';
  if (depth === PLAIN_DEPTH) return false;
  if (Array.isArray(value)) return value.every((element) => isPlain(element, depth + 1, nulls));
  if (!isPlainObject(value)) return value instanceof Date;
  for (const key in value) if (!isPlain(value[key], depth + 1, nulls)) return false;
  return true;
}

/** Spells out what `JSON.stringify` would turn into `{}` or leave out, and refuses what has no spelling. */
function replacer(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return Buffer.from(original).toString('base64');
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  if (value instanceof Map) return Object.fromEntries(value);
  if (value instanceof Set) return [...value];
  if (value instanceof RegExp || value instanceof URLSearchParams || value instanceof Error) return String(value);
  if (value instanceof Promise) throw new UnstorableItem(`The field "${key}" holds a promise. Await it.`);
  if (typeof value === 'function') throw new UnstorableItem(`The field "${key}" holds a function. Call it.`);
  const isIterator = typeof value === 'object' && value !== null && 'next' in value && Symbol.iterator in value;
  return isIterator ? [...(value as Iterable<unknown>)] : value;
}

function replacerWithNulls(this: Record<string, unknown>, key: string, value: unknown): unknown {
  return replacer.call(this, key, value) ?? null;
}

/** With `nulls`, a field that is undefined is written as null. Keys of the seen set are made without it. */
export function toJson(value: unknown, nulls: boolean = false): string | undefined {
  if (isPlain(value, 0, nulls)) return JSON.stringify(value);
  return JSON.stringify(value, nulls ? replacerWithNulls : replacer);
}

/** The item as the JSON text of an object, of at most `maxSize` bytes. */
function itemToJson(item: object, maxSize: number, nulls: boolean): string {
  let json: string | undefined;
  try {
    json = toJson(item, nulls);
  } catch (error) {
    throw new UnstorableItem(toError(error).message, { cause: error });
  }
  if (!json?.startsWith('{')) {
    throw new UnstorableItem(`An item must be an object with fields, and this is ${json?.slice(0, 100)}.`);
  }
  const limit = Math.min(maxSize || LARGEST_ITEM, LARGEST_ITEM);
  if (json.length * 3 <= limit || Buffer.byteLength(json) <= limit) return json;
  const remedy = limit < LARGEST_ITEM ? 'Raise ITEM_MAXSIZE, or keep' : 'Keep';
  throw new UnstorableItem(
    `The item is ${Buffer.byteLength(json)} bytes as JSON, and the limit is ${limit}. ${remedy} large values in files.`,
  );
}

/** Gives the function that writes a crawl's items as JSON. That throws `UnstorableItem`. */
export function itemWriter(
  settings: Settings,
  stats: CrawlStats,
  logger: Logger,
): (item: object, response?: Response) => string {
  const maxSize = settings.get('ITEM_MAXSIZE');
  const nulls = settings.get('ITEM_UNDEFINED_AS_NULL');
  const reportLostValues = lostValueReporter(stats, logger);
  return (item, response) => {
    const json = itemToJson(item, maxSize, nulls);
    if (json.includes('null') || mayHaveLargeInteger(json)) reportLostValues(item, response);
    return json;
  };
}
