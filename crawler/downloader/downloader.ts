import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import type { DownloaderMiddleware, PluginSource } from '../plugins/interfaces.js';
import { buildPlugins } from '../plugins/order.js';
import { render } from '../rendering/middleware.js';
import type { Network } from '../rendering/options.js';
import { MiddlewareChain } from './chain.js';
import { DownloadLimits } from './limits.js';
import { compression } from './middleware/compression.js';
import { cookies } from './middleware/cookies.js';
import { defaultHeaders } from './middleware/default-headers.js';
import { httpAuth } from './middleware/http-auth.js';
import { httpProxy } from './middleware/http-proxy.js';
import { metaRefresh } from './middleware/meta-refresh.js';
import { redirect } from './middleware/redirect.js';
import { retry } from './middleware/retry.js';
import { robotsTxt } from './middleware/robots-txt.js';
import { slowdown } from './middleware/slowdown.js';
import { downloaderStats } from './middleware/stats.js';
import { userAgent } from './middleware/user-agent.js';
import { Routes } from './proxies/routes.js';
import { Transfers } from './transfers.js';

export interface Downloader {
  /** A request in place of a response is a redirect, a retry or a middleware's own, for the caller to schedule. */
  fetch(request: Request): Promise<Response | Request>;
  /** Fails the downloads in flight at once, and closes every connection. `crawler.abandoned` does so too. */
  close(): void;
}

/** From the engine's side to the network's. A user's middleware goes before `retry` unless it names a place. */
function builtIns(limits: DownloadLimits, network: Network): Record<string, PluginSource<DownloaderMiddleware>> {
  return {
    robotsTxt,
    httpAuth,
    defaultHeaders,
    userAgent,
    retry,
    render: (crawler: Crawler) => render(crawler, network),
    metaRefresh,
    compression: (crawler: Crawler) => compression(crawler, limits),
    redirect,
    cookies,
    httpProxy,
    stats: downloaderStats,
    httpCache: async (crawler: Crawler) =>
      crawler.settings.get('HTTPCACHE_ENABLED')
        ? (await import('./middleware/http-cache.js')).httpCache(crawler)
        : undefined,
    slowdown,
  };
}

/** Call it before `spiderOpened` is sent, which opens its plugins. */
export async function createDownloader(crawler: Crawler): Promise<Downloader> {
  const limits = new DownloadLimits(crawler);
  const transfers = await Transfers.build(crawler, limits);
  const routes = new Routes(crawler, limits, (request) => transfers.send(request));
  const middleware = await buildPlugins(crawler, {
    setting: 'DOWNLOADER_MIDDLEWARES',
    entries: crawler.settings.get('DOWNLOADER_MIDDLEWARES'),
    builtIns: builtIns(limits, { routes, dialer: transfers.dialer }),
    defaultBefore: 'retry',
  });
  const close = (): void => transfers.close();
  crawler.abandoned.addEventListener('abort', close);
  const chain = new MiddlewareChain(middleware, (request) => routes.send(request));
  return { fetch: (request) => chain.fetch(request), close };
}
