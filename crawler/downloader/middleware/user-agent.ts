import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';

/** Sends `USER_AGENT` with each request that names no other. */
export function userAgent({ settings }: Crawler): DownloaderMiddleware | undefined {
  const name = settings.get('USER_AGENT');
  if (!name) return undefined;
  return { processRequest: (request) => void request.headers.setDefault('User-Agent', name) };
}
