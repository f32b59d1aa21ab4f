import type { Crawler } from '../crawler.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';

/** Drops a followed link that is longer than `URLLENGTH_LIMIT`, which is how most endless URL spaces end. */
export function urlLength({ settings, stats, getLogger }: Crawler): SpiderMiddleware | undefined {
  const logger = getLogger('urllength');
  const limit = settings.get('URLLENGTH_LIMIT');
  if (limit === 0) return undefined;
  return {
    processRequest(request, response) {
      if (request.url.length <= limit || (!response && request.url.startsWith('data:'))) return request;
      stats.incValue('urllength/request_ignored_count');
      logger.info(
        `Ignored ${request.url.slice(0, 200)}…: it has ${request.url.length} characters, and URLLENGTH_LIMIT is ${limit}`,
      );
      return null;
    },
  };
}
