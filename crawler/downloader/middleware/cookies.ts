import type { Request } from '../../../spider/http/request.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { type Cookie, CookieJar, parseSetCookie } from '../cookie-jar.js';
import { givenCookies } from '../cookie-jars.js';
import { CookieNews, type CookieSource } from '../cookie-news.js';
import { printableUrl } from '../errors.js';

/** Keeps the cookies that sites set and sends them back, in one jar or in those that `meta.cookiejar` or `meta.session` names. */
export function cookies(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings, cookies: jars, stats } = crawler;
  if (!jars.enabled) return undefined;
  const logger = settings.get('COOKIES_DEBUG') ? crawler.getLogger('cookies') : undefined;
  const news = new CookieNews(crawler.saved);

  function keep(request: Request, cookie: Cookie, source: CookieSource): void {
    news.note(request, cookie, jars.of(request).keep(cookie), source);
  }

  return {
    // Cookies that cannot be read stop the crawl before its first page.
    openSpider: () => void jars.isEmpty,

    processRequest(request) {
      if ((jars.isEmpty && !request.cookies) || !request.url.startsWith('http')) return;
      const url = new URL(request.url);
      const { dontMergeCookies, redirectUrls } = request.meta;
      const given = givenCookies(request.cookies ?? [], url);
      const apart = dontMergeCookies ? new CookieJar() : undefined;
      for (const cookie of given) {
        if (apart) apart.set(cookie, Date.now());
        else keep(request, cookie, 'spider');
      }
      const samePort = redirectUrls !== undefined;
      const found = apart?.matching(url, Date.now(), samePort) ?? jars.of(request).matching(url, samePort);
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
        if (cookie)
          keep(
            request,
            cookie,
            request.method !== 'GET' ? 'spider' : status < 300 || status >= 400 ? 'page' : 'redirect',
          );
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

/** A `Cookie` header that the request came with is kept, but for the names to which the jar gives a newer value. */
function cookieHeader(own: string[], found: Cookie[]): string {
  const names = new Set(found.map(({ name }) => name));
  const kept = own
    .flatMap((line) => line.split(/; */))
    .filter((pair) => pair && !names.has(pair.includes('=') ? pair.split('=', 1)[0]! : ''));
  return [...kept, ...found.map(({ name, value }) => (name ? `${name}=${value}` : value))].join('; ');
}
