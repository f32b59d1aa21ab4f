import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { isCredentialHeader, wasLedAway } from '../credentials.js';

/** Gives each request those of `DEFAULT_REQUEST_HEADERS` that it lacks. Credentials do not follow a redirect away. */
export function defaultHeaders({ settings }: Crawler): DownloaderMiddleware {
  const all = Object.entries(settings.get('DEFAULT_REQUEST_HEADERS'));
  const harmless = all.filter(([name]) => !isCredentialHeader(name));
  return {
    processRequest(request) {
      for (const [name, value] of wasLedAway(request) ? harmless : all) request.headers.setDefault(name, value);
    },
  };
}
