import type { Request } from '../../spider/http/request.js';
import { canonicalizeHref, resolveUrl } from '../../spider/http/url.js';
import type { Crawler } from '../crawler.js';
import { markAsRevisit } from '../fingerprint.js';
import { changedCookies } from './cookie-news.js';
import { isCredentialHeader } from './credentials.js';
import { DownloadError, printableUrl } from './errors.js';

export interface Redirection {
  /** The new address as the page gave it. */
  location: string;
  /** A status, or `meta refresh`. */
  reason: number | string;
  /** Whether the request turns into a GET with no body. */
  asGet: boolean;
}

const BODY_HEADERS = /^(?:content-|digest$|origin$)/i;

/** A header's text is bytes, which a URL holds percent-encoded, whatever their encoding. */
export function headerToReference(value: string): string {
  return /[\u0100-\uffff]/.test(value)
    ? value
    : value.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The request that follows a redirect. Throws a `DownloadError` for one that must not be followed. */
export function redirected(crawler: Crawler, request: Request, { location, reason, asGet }: Redirection): Request {
  const from = new URL(request.url);
  const to = target(crawler, request, location);
  to.hash ||= from.hash;
  const { meta } = request;
  const redirectUrls = [...(meta.redirectUrls ?? []), request.url];
  // Sites send a visitor round and back to set a cookie. That return is no duplicate.
  const address = canonicalizeHref(to.href);
  const returns = redirectUrls.some((url) => canonicalizeHref(url) === address);
  const unfiltered = request.dontFilter && meta.repeatedUrl !== request.url;
  const next = request.replace({
    url: to,
    ...(asGet && { method: 'GET', body: '' }),
    priority: shifted(request.priority, crawler.settings.get('REDIRECT_PRIORITY_ADJUST')),
    dontFilter: unfiltered || returns,
  });
  next.meta.redirectUrls = redirectUrls;
  next.meta.redirectReasons = [...(meta.redirectReasons ?? []), reason];
  next.meta.redirectTimes = redirectUrls.length;
  if (returns && !unfiltered) next.meta.repeatedUrl = next.url;
  else delete next.meta.repeatedUrl;
  if (changesState(request)) {
    markAsRevisit(next);
    next.meta.revisitedUrl = next.url;
  } else delete next.meta.revisitedUrl;
  // The jar has them, and the reply may have changed them there.
  if (!meta.dontMergeCookies) next.cookies = undefined;
  if (asGet) dropHeaders(next, (name) => BODY_HEADERS.test(name));
  if (from.origin !== to.origin) leaveOrigin(next, from, to);
  crawler
    .getLogger('redirect')
    .debug('Redirecting (%s) to %s from %s', reason, printableUrl(next.url), printableUrl(request.url));
  return next;
}

/** After a login or a choice of language, the page that a site leads to is not the one that was seen before. */
function changesState(request: Request): boolean {
  const { method, meta, url } = request;
  return (method !== 'GET' && method !== 'HEAD') || meta.revisitedUrl === url || changedCookies(request);
}

/** The web leads only to the web. A local file may lead to another. */
export function mayLeadTo(request: Request, { protocol }: URL): boolean {
  return protocol === 'http:' || protocol === 'https:' || (protocol === 'file:' && request.url.startsWith('file:'));
}

/** A priority moved by `change`, within the 32 bits that it may take. */
export function shifted(priority: number, change: number): number {
  return Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, priority + change));
}

function target({ settings, stats }: Crawler, request: Request, location: string): URL {
  const refuse = (stat: string, reason: string): never => {
    stats.incValue(`redirect/${stat}`);
    throw new DownloadError('redirect', request.url, reason);
  };
  const url = resolveUrl(location, request.url);
  if (!url) return refuse('invalid', `it redirects to ${JSON.stringify(printableUrl(location))}, which is no URL`);
  if (!mayLeadTo(request, url)) {
    refuse('refused', `it redirects to ${printableUrl(url.href)}, and only http and https are followed`);
  }
  const visited = request.meta.redirectUrls ?? [];
  const limit = settings.get('REDIRECT_MAX_TIMES');
  if (visited.length >= limit) {
    const remedy = visited.includes(url.href) ? 'they go in a circle' : 'raise REDIRECT_MAX_TIMES to follow more';
    refuse('max_reached', `it still redirects after ${limit} redirects from ${printableUrl(visited[0]!)}; ${remedy}`);
  }
  return url;
}

function leaveOrigin(next: Request, from: URL, to: URL): void {
  dropHeaders(next, isCredentialHeader);
  next.headers.delete('host');
  // A form that a site sends on to another is not the first page's to vouch for.
  if (next.method === 'POST' && next.headers.get('origin')) next.headers.set('Origin', 'null');
  if (from.protocol === 'https:' && to.protocol === 'http:') next.headers.delete('referer');
  next.cookies = undefined;
  delete next.meta.httpUser;
  delete next.meta.httpPass;
}

function dropHeaders({ headers }: Request, matches: (name: string) => boolean): void {
  for (const [name] of [...headers]) if (matches(name)) headers.delete(name);
}
