import { environmentProxies } from '../../../protocol/proxy-variables.js';
import type { Request } from '../../../spider/http/request.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';

/** Gives a request that names no proxy the one from the environment, as curl reads it. */
export function httpProxy({ settings }: Crawler): DownloaderMiddleware | undefined {
  // A pool takes the environment's place, `no_proxy` included.
  const proxies = settings.get('PROXIES');
  const hasPool = typeof proxies === 'function' || Boolean(proxies?.length);
  const proxyFor = settings.get('HTTPPROXY_ENABLED') && !hasPool ? environmentProxies(process.env) : undefined;
  if (!proxyFor) return undefined;
  const lent = new WeakSet<Request>();
  // Taken back after the attempt: a redirect may need another proxy, and a stored retry must not hold its password.
  const takeBack = (request: Request): void => {
    if (lent.delete(request)) delete request.meta.proxy;
  };
  return {
    processRequest(request) {
      const proxy = request.meta.proxy === undefined ? proxyFor(new URL(request.url)) : undefined;
      if (!proxy) return;
      request.meta.proxy = proxy;
      lent.add(request);
    },
    processResponse: takeBack,
    processException: takeBack,
  };
}
