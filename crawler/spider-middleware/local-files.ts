import type { Crawler } from '../crawler.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';

/** Keeps a page's links from reading this machine's files. Only a start request, or another file, leads to `file:`. */
export function localFiles({ stats, getLogger }: Crawler): SpiderMiddleware {
  const logger = getLogger('localfiles');
  return {
    processRequest(request, response) {
      if (!response || !request.url.startsWith('file:') || response.url.startsWith('file:')) return request;
      stats.incValue('localfiles/request_ignored_count');
      logger.warning(`Ignored ${request} from ${response}: a page from the network cannot lead to a local file`);
      return null;
    },
  };
}
