import { createHash } from 'node:crypto';
import type { Headers } from '../../../spider/http/headers.js';
import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import { parseHttpDate } from '../http-date.js';
import type { Entry } from './storage.js';

export interface CachePolicy {
  mayUse(request: Request): boolean;
  mayStore(response: Response): boolean;
  /** `fresh` answers at once, `stale` asks the server whether it still holds, and `other` is not this request's. */
  judge(entry: Entry, request: Request, now: number): 'fresh' | 'stale' | 'other';
  /** Whether a stale entry may stand in when the server fails. */
  mayRescue(entry: Entry): boolean;
}

/** Keeps everything and never asks again, which replays a crawl exactly. */
export const dummyPolicy: CachePolicy = {
  mayUse: () => true,
  mayStore: () => true,
  judge: () => 'fresh',
  mayRescue: () => false,
};

const PERMANENT = [300, 301, 308];
/** Statuses that may be kept without an explicit lifetime. */
const HEURISTIC = [200, 203, 204, 404, 405, 410, 414, 501];
const YEAR_SECONDS = 365 * 24 * 3600;

type Directives = Map<string, string | undefined>;

/** A private cache by RFC 9111. `ignored` lists response directives to overlook. */
export function rfcPolicy(ignored: readonly string[], alwaysStore: boolean): CachePolicy {
  function controlOf({ headers }: Entry | Response): Directives {
    const found = directives(headers);
    for (const name of ignored) found.delete(name.toLowerCase());
    return found;
  }

  return {
    mayUse: ({ method, headers }) => (method === 'GET' || method === 'HEAD') && !directives(headers).has('no-store'),

    mayStore(response) {
      const { status, headers } = response;
      const control = controlOf(response);
      if (control.has('no-store') || status === 304 || status === 206 || varyNames(headers).includes('*')) return false;
      if (alwaysStore || control.has('max-age') || headers.has('expires') || PERMANENT.includes(status)) return true;
      return HEURISTIC.includes(status) && (headers.has('etag') || headers.has('last-modified'));
    },

    judge(entry, request, now) {
      if (entry.variant !== variantOf(request, entry.headers)) return 'other';
      const [asked, control] = [directives(request.headers), controlOf(entry)];
      if (asked.has('no-cache') || control.has('no-cache')) return 'stale';
      const age = ageOf(entry, now);
      const lifetime = Math.min(lifetimeOf(entry, control), seconds(asked.get('max-age')) ?? Infinity);
      const lenient = asked.has('max-stale') && !control.has('must-revalidate');
      const grace = lenient ? (seconds(asked.get('max-stale')) ?? Infinity) : 0;
      return age + (seconds(asked.get('min-fresh')) ?? 0) < lifetime + grace ? 'fresh' : 'stale';
    },

    mayRescue: (entry) => !controlOf(entry).has('must-revalidate') && !controlOf(entry).has('no-cache'),
  };
}

/** A digest, since the headers may be cookies or a login. */
export function variantOf(request: Request, responseHeaders: Headers): string {
  const values = varyNames(responseHeaders).map((name) => request.headers.getList(name));
  return values.length === 0 ? '' : createHash('sha256').update(JSON.stringify(values)).digest('hex');
}

function varyNames(headers: Headers): string[] {
  return (
    headers
      .getList('vary')
      .join(',')
      .match(/[^\s,]+/g) ?? []
  );
}

function directives(headers: Headers): Directives {
  const found: Directives = new Map();
  const text = headers.getList('cache-control').join(',').toLowerCase();
  for (const [, name, quoted, bare] of text.matchAll(/([\w-]+)(?:=(?:"([^"]*)"?|([^\s,]*)))?/g)) {
    if (!found.has(name!)) found.set(name!, quoted ?? bare);
  }
  return found;
}

function seconds(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) ? Number(text) : undefined;
}

function lifetimeOf({ status, headers, time }: Entry, control: Directives): number {
  if (control.has('max-age')) return seconds(control.get('max-age')) ?? 0;
  const date = parseHttpDate(headers.get('date')) ?? time;
  if (headers.has('expires')) return ((parseHttpDate(headers.get('expires')) ?? date) - date) / 1000;
  if (PERMANENT.includes(status)) return YEAR_SECONDS;
  // The usual guess: a tenth of the time for which the page had not changed.
  return (date - (parseHttpDate(headers.get('last-modified')) ?? date)) / 1000 / 10;
}

function ageOf({ headers, time }: Entry, now: number): number {
  const apparent = (time - (parseHttpDate(headers.get('date')) ?? time)) / 1000;
  return Math.max(0, apparent, seconds(headers.get('age')) ?? 0) + Math.max(0, now - time) / 1000;
}
