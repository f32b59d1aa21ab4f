import type { Crawler } from '../crawler.js';
import type { Extension } from '../plugins/interfaces.js';
import { every } from './every.js';

/** The counts at which a `JOBDIR`'s crawl last ended by itself. Its next run has the same limits afresh. */
const BASELINE = 'closespider.baseline';
const CHECK_SECONDS = 0.1;

const COUNTS = [
  { setting: 'CLOSESPIDER_ITEMCOUNT', stat: 'item_scraped_count', signal: 'itemScraped' },
  { setting: 'CLOSESPIDER_PAGECOUNT', stat: 'response_received_count', signal: 'responseReceived' },
  { setting: 'CLOSESPIDER_ERRORCOUNT', stat: 'spider_exceptions/count', signal: 'spiderError' },
] as const;
const ELAPSED = 'elapsed_time_seconds';

/** Ends the crawl at the `CLOSESPIDER_` limits. Counts and time go on across a resume. */
export function closeSpider(crawler: Crawler): Extension | undefined {
  const { settings, signals, stats, saved } = crawler;
  const baseline: Record<string, number> = JSON.parse(saved.get(BASELINE) ?? '{}');
  const since = (stat: string): number => stats.getValue(stat, 0) - (baseline[stat] ?? 0);

  for (const { setting, stat, signal } of COUNTS.filter((count) => settings.get(count.setting) > 0)) {
    const check = (): void => {
      if (since(stat) >= settings.get(setting)) crawler.close(setting.toLowerCase());
    };
    signals.connect(signal, check);
    signals.connect('engineStarted', check);
  }
  signals.connect('spiderClosed', ({ resumable }) => {
    const counts = [ELAPSED, ...COUNTS.map(({ stat }) => stat)].map((stat) => [stat, stats.getValue(stat, 0)]);
    if (!resumable && crawler.worker.isLast) saved.set(BASELINE, JSON.stringify(Object.fromEntries(counts)));
  });

  const pagesWithoutItem = settings.get('CLOSESPIDER_PAGECOUNT_NO_ITEM');
  const timeWithoutItem = settings.get('CLOSESPIDER_TIMEOUT_NO_ITEM');
  const timeout = settings.get('CLOSESPIDER_TIMEOUT');
  const count = (stat: string): number => stats.getValue(stat, 0);
  const mark = () => ({
    at: performance.now(),
    items: count('item_scraped_count'),
    pages: count('response_received_count'),
  });
  let last = mark();
  /** Read from the stats, which count the items of other workers too. */
  const lastItem = (): typeof last => {
    if (count('item_scraped_count') !== last.items) last = mark();
    return last;
  };
  if (pagesWithoutItem > 0 || timeWithoutItem > 0) signals.connect('itemScraped', () => void lastItem());
  if (pagesWithoutItem > 0) {
    signals.connect('responseReceived', () => {
      if (count('response_received_count') - lastItem().pages >= pagesWithoutItem)
        crawler.close('closespider_pagecount_no_item');
    });
  }

  if (timeout === 0 && timeWithoutItem === 0) return undefined;
  const deadline = timeout > 0 ? performance.now() + (timeout - since(ELAPSED)) * 1000 : Infinity;
  return every(CHECK_SECONDS, () => {
    const now = performance.now();
    if (now >= deadline) crawler.close('closespider_timeout');
    if (timeWithoutItem > 0 && now - lastItem().at >= timeWithoutItem * 1000)
      crawler.close('closespider_timeout_no_item');
  });
}
