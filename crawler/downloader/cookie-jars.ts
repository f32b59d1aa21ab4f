import type { Request, RequestCookie, RequestCookies } from '../../spider/http/request.js';
import { absoluteUrl } from '../../spider/http/url.js';
import { SetupError } from '../errors.js';
import { type Cookie, CookieJar, scopeOf } from './cookie-jar.js';
import { DownloadError } from './errors.js';

/** Saved under `cookies/<version>/<domain>/<jar>`, so that a commit carries only the domains that changed. */
const SAVED = 'cookies/';
const VERSION = '1';

/** The part of the crawl's saved state that the jars use. */
interface Saved {
  entries(prefix: string): [name: string, text: string][];
  set(name: string, text: () => string | null): void;
}

/** The session that a request belongs to. A `meta.session` of another type is the spider's own value. */
export function sessionOf({ meta: { session } }: Request): string | undefined {
  return typeof session === 'string' || typeof session === 'number' ? String(session) : undefined;
}

/** One session's cookies. What changes here is stored with the next commit. */
export class Jar {
  readonly #cookies: CookieJar;
  readonly #saved: Saved;

  constructor(
    readonly name: string,
    cookies: CookieJar,
    saved: Saved,
  ) {
    this.#cookies = cookies;
    this.#saved = saved;
  }

  /** The names and values that a request for this URL would carry. */
  get(url: string | URL): Record<string, string> {
    const text = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();
    const found = this.matching(new URL(absoluteUrl(url)), false);
    return Object.fromEntries(found.reverse().map(({ name, value }) => [text(name), text(value)]));
  }

  /** Takes cookies as a request's `cookies` option does. */
  set(url: string | URL, cookies: RequestCookies): void {
    for (const cookie of givenCookies(cookies, new URL(absoluteUrl(url)))) this.keep(cookie);
  }

  /** Removes all cookies, or those of a domain and its subdomains. */
  clear(domain?: string): void {
    const isMeant = (cookie: Cookie): boolean => !domain || `.${cookie.domain}`.endsWith(`.${domain.toLowerCase()}`);
    for (const cookie of this.all().filter(isMeant)) this.keep({ ...cookie, expires: 0 });
  }

  all(): Cookie[] {
    return this.#cookies.all(Date.now());
  }

  /** The cookies to send. `samePort` holds back those that another port of the host set. */
  matching(url: URL, samePort: boolean): Cookie[] {
    return this.#cookies.matching(url, Date.now(), samePort);
  }

  /** Adds a cookie, or removes its like if it has expired. Gives the one that it replaces. */
  keep(cookie: Cookie): Cookie | undefined {
    const earlier = this.#cookies.set(cookie, Date.now());
    // The name is stored as JSON, in which any is safe.
    this.#saved.set(`${SAVED}${VERSION}/${cookie.domain}/${JSON.stringify(this.name)}`, () => {
      const kept = this.#cookies.of(cookie.domain);
      return kept.length > 0 ? JSON.stringify(kept) : null;
    });
    return earlier;
  }
}

/** The cookie jars of a crawl. */
export class CookieJars {
  readonly #saved: Saved;
  #jars: Map<string, Jar> | undefined;

  constructor(
    saved: Saved,
    /** Whether requests use the jars: `COOKIES_ENABLED`. */
    readonly enabled: boolean,
  ) {
    this.#saved = saved;
  }

  get isEmpty(): boolean {
    return this.#load().size === 0;
  }

  /** The jar that `meta.session` or `meta.cookiejar` names, or the usual one. */
  jar(name: string | number = ''): Jar {
    const jars = this.#load();
    const key = String(name);
    if (!jars.has(key)) jars.set(key, new Jar(key, new CookieJar(), this.#saved));
    return jars.get(key)!;
  }

  of(request: Request): Jar {
    return this.jar(request.meta.cookiejar ?? sessionOf(request));
  }

  #load(): Map<string, Jar> {
    if (this.#jars) return this.#jars;
    const stored = new Map<string, CookieJar>();
    for (const [key, text] of this.#saved.entries(SAVED)) {
      const [, version, , ...rest] = key.split('/');
      if (version !== VERSION) {
        throw new SetupError("This crawl's cookies were saved by a newer Dragline. Resume it with that.");
      }
      const name = JSON.parse(rest.join('/')) as string;
      const jar = stored.get(name) ?? new CookieJar();
      stored.set(name, jar);
      for (const cookie of JSON.parse(text) as Cookie[]) jar.set(cookie, Date.now());
    }
    this.#jars = new Map(Array.from(stored, ([name, jar]) => [name, new Jar(name, jar, this.#saved)]));
    return this.#jars;
  }
}

/** Cookies as a spider gives them. One with no path is for the whole site. */
export function givenCookies(given: RequestCookies, url: URL): Cookie[] {
  const list: readonly RequestCookie[] = Array.isArray(given)
    ? given
    : Object.entries(given).map(([name, value]) => ({ name, value }));
  return list.map(({ name, value, domain, path = '/', secure }) => {
    const [nameBytes, valueBytes] = [name, value].map((text) => Buffer.from(String(text)).toString('latin1')) as [
      string,
      string,
    ];
    if (/[;=]/.test(nameBytes) || /[^\t\x20-\x3a\x3c-\x7e\x80-\xff]/.test(nameBytes + valueBytes)) {
      const reason = `its cookie ${JSON.stringify(name)} holds a semicolon or a control character; percent-encode it`;
      throw new DownloadError('bad-request', url.href, reason);
    }
    // A list taken from a browser may hold other sites' cookies too. They wait in the jar for those sites.
    const scope = scopeOf(url, domain) ?? { domain: domain!.replace(/^\.|\/.*/g, '').toLowerCase() };
    return { name: nameBytes, value: valueBytes, ...scope, path, secure: secure || undefined };
  });
}
