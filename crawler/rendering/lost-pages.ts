import { RENDERING } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import { getRetryRequest } from '../downloader/middleware/retry.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';

/** Tries a page again whose browser ended while its callback used it. After an item, that would double the item. */
export function lostPages(crawler: Crawler): SpiderMiddleware {
  const fruitful = new WeakSet<object>();
  return {
    processItem(_, response) {
      const rendering = response?.[RENDERING];
      if (rendering) fruitful.add(rendering);
    },
    processSpiderException({ request, [RENDERING]: rendering }) {
      if (!rendering?.isLost?.() || fruitful.has(rendering)) return undefined;
      if (request.meta.dontRetry || !crawler.settings.get('RETRY_ENABLED')) return undefined;
      const next = getRetryRequest(request, { crawler, reason: 'DownloadError.browser' });
      return next && [next];
    },
  };
}
