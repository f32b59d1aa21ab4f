import type { Request, RequestCookie, RequestCookies } from '../../spider/http/request.js';
import { absoluteUrl } from '../../spider/http/url.js';
import { SetupError } from '../errors.js';
import { type Cookie, CookieJar, scopeOf } from './cookie-jar.js';
import { DownloadError } from './errors.js';

/**
 * Each cookie is saved by itself, under `cookies/2/<domain>/<jar, name, path and scope>`, so that the cookies which two
 * workers get from one domain are both kept. Version 1 has a list for each domain and jar.
 */
const SAVED = 'cookies/';
const VERSION = '2';

/** The part of the crawl's saved state that the jars use. */
interface Saved {
  entries(prefix: string): [name: string, text: string][];
  set(name: string, text: string | null): void;
  onAdopted?: ((name: string, text: string | null) => void) | undefined;
}

/** The names are stored as JSON, in which any is safe. */
const savedName = (jar: string, { domain, name, path, port }: Cookie): string =>
  `${SAVED}${VERSION}/${domain}/${JSON.stringify([jar, name, path, port !== undefined])}`;

function parseName(key: string): { version: string; domain: string; rest: unknown } {
  const [, version = '', domain = '', ...rest] = key.split('/');
  if (version === '1' || version === VERSION) return { version, domain, rest: JSON.parse(rest.join('/')) };
  throw new SetupError("This crawl's cookies were saved by a newer Dragline. Resume it with that.");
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
    const before = this.#cookies.of(cookie.domain);
    const earlier = this.#cookies.set(cookie, Date.now());
    const after = this.#cookies.of(cookie.domain);
    const changes = new Map(
      before.flatMap((gone) => (after.includes(gone) ? [] : [[savedName(this.name, gone), null as string | null]])),
    );
    for (const kept of after) if (!before.includes(kept)) changes.set(savedName(this.name, kept), JSON.stringify(kept));
    for (const [name, text] of changes) this.#saved.set(name, text);
    return earlier;
  }
}

interface Kept {
  jar: Jar;
  cookies: CookieJar;
}

/** The cookie jars of a crawl. */
export class CookieJars {
  readonly #saved: Saved;
  #jars: Map<string, Kept> | undefined;

  constructor(
    saved: Saved,
    /** Whether requests use the jars: `COOKIES_ENABLED`. */
    readonly enabled: boolean,
  ) {
    this.#saved = saved;
    saved.onAdopted = (key, text) => this.#adopt(key, text);
  }

  get isEmpty(): boolean {
    return this.#load().size === 0;
  }

  /** The jar that `meta.session` or `meta.cookiejar` names, or the usual one. */
  jar(name: string | number = ''): Jar {
    return this.#named(String(name)).jar;
  }

  of(request: Request): Jar {
    return this.jar(request.meta.cookiejar ?? sessionOf(request));
  }

  /** Takes a saved text into its jar, as at a resume or when another worker has changed it. */
  #adopt(key: string, text: string | null): void {
    if (!key.startsWith(`${SAVED}${VERSION}/`)) return;
    const { domain, rest } = parseName(key);
    const [jar, name, path, isHostOnly] = rest as [string, string, string, boolean];
    const gone = { name, value: '', domain, path, port: isHostOnly ? '' : undefined, expires: 0 };
    this.#named(jar).cookies.set(text === null ? gone : JSON.parse(text), Date.now());
  }

  #named(name: string): Kept {
    const jars = this.#load();
    if (!jars.has(name)) {
      const cookies = new CookieJar();
      jars.set(name, { cookies, jar: new Jar(name, cookies, this.#saved) });
    }
    return jars.get(name)!;
  }

  #load(): Map<string, Kept> {
    if (this.#jars) return this.#jars;
    const stored = this.#saved.entries(SAVED).map(([key, text]) => ({ key, text, ...parseName(key) }));
    this.#jars = new Map();
    for (const { key, text, rest } of stored.filter(({ version }) => version !== VERSION)) {
      for (const cookie of JSON.parse(text) as Cookie[]) this.jar(rest as string).keep(cookie);
      this.#saved.set(key, null);
    }
    for (const { key, text } of stored) this.#adopt(key, text);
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
