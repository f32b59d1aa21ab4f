import { createHash } from 'node:crypto';
import type { Logger } from '../../spider/spider.js';
import type { Crawler } from '../crawler.js';
import { deliver, type Ledger } from './delivery.js';
import type { Feed } from './interfaces.js';

/** Writes a crawl's stored items to a feed. Gives their number, or undefined if the feed was left as it was. */
export function exportFromStore(
  feed: Feed,
  storedItems: () => AsyncIterable<string[]>,
  { saved, commit }: Pick<Crawler, 'saved' | 'commit'>,
  logger: Logger,
): Promise<number | undefined> {
  const key = `feeds/${createHash('sha256').update(feed.place).digest('hex').slice(0, 32)}`;
  const ledger: Ledger = {
    revision: saved.get('engine.revision'),
    read: () => JSON.parse(saved.get(key) ?? 'null') ?? undefined,
    write: (progress) => saved.set(key, JSON.stringify(progress)),
    commit,
    missed: () =>
      logger.warning(
        "%s no longer holds this crawl's earlier items as they were written, so they cannot be taken out. " +
          'All its current items are appended. If the feed was edited, look for items that it has twice',
        feed.label,
      ),
  };
  const { filter, storeEmpty } = feed.options;
  return deliver(feed, storedItems, ledger, { storeEmpty, filter: filter && ((json) => filter(JSON.parse(json))) });
}
