import { type Crawler, type DownloaderMiddleware, getRetryRequest, type Request, type Response } from 'dragline';
import { Quotes } from './quotes.js';

const BAN_STATUSES = [403, 407];
const REST_MS = 5 * 60_000;

/** Takes the proxies of the setting `PROXIES` in turn, and rests one that fails or is banned. */
export function rotatingProxies(crawler: Crawler): DownloaderMiddleware | undefined {
  const proxies = crawler.settings.getList('PROXIES');
  if (proxies.length === 0) return undefined;
  const restsUntil = new Map<string, number>();
  let turn = 0;

  /** The proxy leaves `meta` after each attempt, so that no stored retry holds its password. */
  function release(request: Request, failed: boolean): void {
    if (failed && request.meta.proxy) {
      restsUntil.set(request.meta.proxy, Date.now() + REST_MS);
      crawler.stats.incValue('proxies/rested');
    }
    delete request.meta.proxy;
  }

  return {
    processRequest(request) {
      const ready = proxies.filter((proxy) => (restsUntil.get(proxy) ?? 0) <= Date.now());
      const choice = ready.length > 0 ? ready : proxies;
      request.meta.proxy = choice[turn++ % choice.length];
    },
    processResponse(request: Request, response: Response) {
      const banned = BAN_STATUSES.includes(response.status);
      release(request, banned);
      return banned ? getRetryRequest(request, { crawler, reason: 'banned proxy' }) : undefined;
    },
    // The built-in `retry` sees the error next, and its retry gets another proxy.
    processException: (request) => release(request, true),
  };
}

/** `dragline crawl proxied-quotes -s PROXIES=http://one.example:3128,socks5://two.example` */
export class ProxiedQuotes extends Quotes {
  name = 'proxied-quotes';
  customSettings = { DOWNLOADER_MIDDLEWARES: [{ use: rotatingProxies, replace: 'httpProxy' }] };
}
