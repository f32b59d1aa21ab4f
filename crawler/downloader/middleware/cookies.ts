import type { Request, RequestCookie } from '../../../spider/http/request.js';
import type { Crawler } from '../../crawler.js';
import { SetupError } from '../../errors.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { type Cookie, CookieJar, parseSetCookie, scopeOf } from '../cookie-jar.js';
import { CookieNews } from '../cookie-news.js';
import { DownloadError, printableUrl } from '../errors.js';

/** Saved under `cookies/<version>/<domain>/<jar>`, so that a commit carries only the domains that changed. */
const SAVED = 'cookies/';
const VERSION = '1';

/** Keeps the cookies that sites set and sends them back, in one jar or in those that `meta.cookiejar` names. */
export function cookies(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings, saved, stats } = crawler;
  if (!settings.get('COOKIES_ENABLED')) return undefined;
  const logger = settings.get('COOKIES_DEBUG') ? crawler.getLogger('cookies') : undefined;
  const jars = new Map<string, CookieJar>();
  const news = new CookieNews();

  function jarNamed(name: string): CookieJar {
    if (!jars.has(name)) jars.set(name, new CookieJar());
    return jars.get(name)!;
  }

  function keep(request: Request, cookie: Cookie, byPage: boolean): void {
    const name = jarName(request);
    const jar = jarNamed(name);
    news.note(request, cookie, jar.set(cookie, Date.now()), byPage);
    const text = (): string | null => (jar.of(cookie.domain).length > 0 ? JSON.stringify(jar.of(cookie.domain)) : null);
    saved.set(`${SAVED}${VERSION}/${cookie.domain}/${name}`, text);
  }

  return {
    openSpider() {
      for (const [key, text] of saved.entries(SAVED)) {
        const [, version, , ...name] = key.split('/');
        if (version !== VERSION)
          throw new SetupError("This crawl's cookies were saved by a newer Dragline. Resume it with that.");
        for (const cookie of JSON.parse(text) as Cookie[]) jarNamed(name.join('/')).set(cookie, Date.now());
      }
    },

    processRequest(request) {
      if ((jars.size === 0 && !request.cookies) || !request.url.startsWith('http')) return;
      const url = new URL(request.url);
      const { dontMergeCookies, redirectUrls } = request.meta;
      const given = givenCookies(request, url);
      const apart = dontMergeCookies ? new CookieJar() : undefined;
      for (const cookie of given) {
        if (apart) apart.set(cookie, Date.now());
        else keep(request, cookie, false);
      }
      const found = (apart ?? jars.get(jarName(request)))?.matching(url, Date.now(), redirectUrls !== undefined) ?? [];
      if (found.length === 0) return;
      const header = cookieHeader(request.headers.getList('cookie'), found);
      request.headers.set('Cookie', header);
      logger?.debug('Sending cookies to %s\nCookie: %s', printableUrl(request.url), header);
    },

    processResponse(request, { headers, status }) {
      if (!headers.has('set-cookie') || request.meta.dontMergeCookies) return;
      const url = new URL(request.url);
      for (const line of headers.getList('set-cookie')) {
        const cookie = parseSetCookie(line, url, Date.now());
        if (cookie) keep(request, cookie, request.method === 'GET' && (status < 300 || status >= 400));
        else stats.incValue('cookies/refused');
        logger?.debug(
          '%s a cookie from %s\nSet-Cookie: %s',
          cookie ? 'Received' : 'Refused',
          printableUrl(request.url),
          line,
        );
      }
    },
  };
}

/** As JSON, in which any name is safe to store. */
function jarName({ meta }: Request): string {
  return JSON.stringify(String(meta.cookiejar ?? ''));
}

/** The request's own `cookies`. One with no path is for the whole site. */
function givenCookies({ cookies: given = [], url: href }: Request, url: URL): Cookie[] {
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
      throw new DownloadError('bad-request', href, reason);
    }
    // A list taken from a browser may hold other sites' cookies too. They wait in the jar for those sites.
    const scope = scopeOf(url, domain) ?? { domain: domain!.replace(/^\.|\/.*/g, '').toLowerCase() };
    return { name: nameBytes, value: valueBytes, ...scope, path, secure: secure || undefined };
  });
}

/** A `Cookie` header that the request came with is kept, but for the names to which the jar gives a newer value. */
function cookieHeader(own: string[], found: Cookie[]): string {
  const names = new Set(found.map(({ name }) => name));
  const kept = own
    .flatMap((line) => line.split(/; */))
    .filter((pair) => pair && !names.has(pair.includes('=') ? pair.split('=', 1)[0]! : ''));
  return [...kept, ...found.map(({ name, value }) => (name ? `${name}=${value}` : value))].join('; ');
}
