import type { Crawler } from '../crawler.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';

declare module '../../spider/http/meta.js' {
  interface RequestMeta {
    /** Counts the depth from 0 again at this request. */
    depthReset?: boolean;
  }
}

/** Records `meta.depth`, and applies `DEPTH_LIMIT` and `DEPTH_PRIORITY`. */
export function depth({ settings, stats, getLogger }: Crawler): SpiderMiddleware {
  const logger = getLogger('depth');
  const limit = settings.get('DEPTH_LIMIT');
  const priority = settings.get('DEPTH_PRIORITY');
  const verbose = settings.get('DEPTH_STATS_VERBOSE');
  return {
    processSpiderInput({ meta }) {
      if (meta.depth !== undefined) return;
      meta.depth = 0;
      if (verbose) stats.incValue('request_depth_count/0');
    },
    processRequest(request, response) {
      if (!response) return request;
      const level = request.meta.depthReset ? 0 : (response.meta.depth ?? 0) + 1;
      if (request.meta.depthReset) delete request.meta.depthReset;
      request.meta.depth = level;
      request.priority = Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, request.priority - level * priority));
      if (limit > 0 && level > limit) {
        stats.incValue('depth/request_ignored_count');
        logger.debug(`Ignored ${request}: it is deeper than DEPTH_LIMIT, ${limit}`);
        return null;
      }
      if (verbose) stats.incValue(`request_depth_count/${level}`);
      stats.maxValue('request_depth_max', level);
      return request;
    },
  };
}
