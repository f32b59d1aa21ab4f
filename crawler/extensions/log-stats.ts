import type { Crawler } from '../crawler.js';
import type { Extension } from '../plugins/interfaces.js';
import { every } from './every.js';

/** Logs the crawl's progress every `LOGSTATS_INTERVAL` seconds. */
export function logStats(crawler: Crawler): Extension | undefined {
  const interval = crawler.settings.get('LOGSTATS_INTERVAL');
  if (interval === 0) return undefined;
  const logger = crawler.getLogger('logstats');
  let last = crawler.state();
  return every(interval, () => {
    const now = crawler.state();
    const rate = (key: 'pages' | 'items'): number => Math.round(((now[key] - last[key]) * 60) / interval);
    logger.info(
      `Crawled ${now.pages} pages (at ${rate('pages')} pages/min), ` +
        `scraped ${now.items} items (at ${rate('items')} items/min), ${now.queued} requests queued`,
    );
    last = now;
  });
}
