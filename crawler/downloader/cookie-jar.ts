import { isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import type * as ToughCookie from 'tough-cookie';
import { spelledPath } from '../../spider/http/url.js';
import { lazyPackage } from '../../spider/lazy.js';
import { detach } from '../../spider/text/detach.js';
import { trimmed } from './whitespace.js';

/** A cookie as it is kept, and as it is stored for a resume. Its text is bytes, one character each. */
export interface Cookie {
  name: string;
  value: string;
  domain: string;
  path: string;
  /** For a cookie with no `Domain`, which goes to its own host alone: the port that set it, or '' for the default. */
  port?: string;
  secure?: boolean;
  /** These two concern only a rendered page. */
  httpOnly?: boolean;
  sameSite?: 'Strict' | 'Lax' | 'None';
  /** Milliseconds since the epoch. */
  expires?: number;
  /** Its place in the order of first setting, which the jar gives it. Cookies of equally long paths are sent in that order. */
  order?: number;
}

/** The limits of browsers. */
const MAX_COOKIE_BYTES = 4096;
const MAX_ATTRIBUTE_BYTES = 1024;
const MAX_COOKIES_PER_DOMAIN = 180;
const MAX_AGE_SECONDS = 400 * 24 * 3600;
const SAME_SITE = ['Strict', 'Lax', 'None'] as const;
const CONTROL = /[^\t\x20-\x7e\x80-\uffff]/;

/** For its date parser and its list of public suffixes, which a crawl of session cookies never loads. */
const toughCookie = lazyPackage<typeof ToughCookie>('tough-cookie');

/** Reads a `Set-Cookie` line as RFC 6265bis does. Undefined for a cookie that a browser would refuse from that URL. */
export function parseSetCookie(line: string, url: URL, now: number): Cookie | undefined {
  if (CONTROL.test(line)) return undefined;
  const [pair, ...rest] = detach(line).split(';') as [string, ...string[]];
  const [name, value] = pair.includes('=') ? splitPair(pair) : ['', trimmed(pair)];
  if (name.length + value.length === 0 || name.length + value.length > MAX_COOKIE_BYTES) return undefined;
  // Sent back, such a value would pass for a cookie of another name.
  if (name === '' && /=|^__(?:secure|host|http)-/i.test(value)) return undefined;
  const attributes = new Map(
    rest
      .map(splitPair)
      .filter(([, text]) => text.length <= MAX_ATTRIBUTE_BYTES)
      .map(([key, text]) => [key.toLowerCase(), text]),
  );
  const scope = scopeOf(url, attributes.get('domain'));
  const secure = attributes.has('secure');
  if (!scope || (secure && !isTrustworthy(url))) return undefined;
  const stated = attributes.get('path');
  const path = stated?.startsWith('/') ? stated : url.pathname.slice(0, url.pathname.lastIndexOf('/')) || '/';
  if (/^__(?:secure|host|http)-/i.test(name) && !secure) return undefined;
  if (/^__(?:host-)?http-/i.test(name) && !attributes.has('httponly')) return undefined;
  if (/^__host-/i.test(name) && (scope.port === undefined || stated !== '/')) return undefined;
  const sameSite = SAME_SITE.find((each) => each.toLowerCase() === attributes.get('samesite')?.toLowerCase());
  const flags = { secure: secure || undefined, httpOnly: attributes.has('httponly') || undefined, sameSite };
  return { name, value, ...scope, path, ...flags, expires: expiryOf(attributes, now) };
}

/** Where a cookie that `url` sets for `domain` goes. Undefined when the domain is not that URL's to name. */
export function scopeOf(
  { hostname, port }: URL,
  domain: string | undefined,
): Pick<Cookie, 'domain' | 'port'> | undefined {
  if (!domain) return { domain: hostname, port };
  const name = domainToASCII(domain.replace(/^\./, ''));
  if (!domainsOf(hostname).includes(name)) return undefined;
  if (
    !isIP(name) &&
    name.includes('.') &&
    toughCookie().getPublicSuffix(name, { allowSpecialUseDomain: true, ignoreError: true })
  )
    return { domain: name };
  return name === hostname ? { domain: hostname, port } : undefined;
}

/** The cookies of one session, by domain. */
export class CookieJar {
  readonly #byDomain = new Map<string, Cookie[]>();
  #lastOrder = 0;

  all(now: number): Cookie[] {
    return [...this.#byDomain.values()].flat().filter((cookie) => isAlive(cookie, now));
  }

  of(domain: string): readonly Cookie[] {
    return this.#byDomain.get(domain) ?? [];
  }

  /** Keeps the cookie in place of its like, or removes that one when it has expired. Gives the like. */
  set(cookie: Cookie, now: number): Cookie | undefined {
    const cookies = [...this.of(cookie.domain)];
    const index = cookies.findIndex((other) => isLike(other, cookie));
    const like = cookies[index];
    const order = like ? like.order : (cookie.order ?? this.#lastOrder + 1);
    this.#lastOrder = Math.max(this.#lastOrder, order ?? 0);
    cookies[index < 0 ? cookies.length : index] = { ...cookie, order };
    const alive = cookies.filter((each) => isAlive(each, now)).slice(-MAX_COOKIES_PER_DOMAIN);
    if (alive.length > 0) this.#byDomain.set(cookie.domain, alive);
    else this.#byDomain.delete(cookie.domain);
    return like;
  }

  /** The cookies to send, longest path first. `samePort` holds back those that another port of the host set. */
  matching(url: URL, now: number, samePort: boolean): Cookie[] {
    const { hostname, port } = url;
    const path = spelledPath(url.pathname);
    return domainsOf(hostname)
      .reverse()
      .flatMap((domain) => this.of(domain))
      .filter(
        (cookie) => cookie.port === undefined || (cookie.domain === hostname && (!samePort || cookie.port === port)),
      )
      .filter(
        (cookie) =>
          isAlive(cookie, now) && pathMatches(path, spelledPath(cookie.path)) && (!cookie.secure || isTrustworthy(url)),
      )
      .sort((a, b) => b.path.length - a.path.length || (a.order ?? 0) - (b.order ?? 0));
  }
}

function isLike(a: Cookie, b: Cookie): boolean {
  return a.name === b.name && a.path === b.path && (a.port === undefined) === (b.port === undefined);
}

function isAlive({ expires }: Cookie, now: number): boolean {
  return expires === undefined || expires > now;
}

/** The host, then each domain above it. */
function domainsOf(hostname: string): string[] {
  if (isIP(hostname)) return [hostname];
  return hostname.split('.').map((_, index, labels) => labels.slice(index).join('.'));
}

function pathMatches(path: string, scope: string): boolean {
  return path.startsWith(scope) && (path.length === scope.length || scope.endsWith('/') || path[scope.length] === '/');
}

/** Browsers count their own machine as secure. */
function isTrustworthy({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || /^(?:127\.[\d.]+|\[::1\]|(?:.*\.)?localhost)$/.test(hostname);
}

function expiryOf(attributes: Map<string, string>, now: number): number | undefined {
  const maxAge = attributes.get('max-age');
  if (maxAge && /^[+-]?\d+$/.test(maxAge)) return now + Math.max(0, Math.min(Number(maxAge), MAX_AGE_SECONDS)) * 1000;
  const date = attributes.get('expires');
  // The standard has no year before 1601. Chromium takes one, and sites remove a cookie with the year 1.
  return date
    ? toughCookie()
        .parseDate(date.replace(/\b(?:0\d|1[0-6])\d\d(?= +\d\d?:)/, '1970'))
        ?.getTime()
    : undefined;
}

function splitPair(text: string): [string, string] {
  const equals = text.indexOf('=');
  return equals < 0 ? [trimmed(text), ''] : [trimmed(text.slice(0, equals)), trimmed(text.slice(equals + 1))];
}
