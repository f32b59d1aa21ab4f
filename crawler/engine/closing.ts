import type { Stats } from '../../protocol/commit.js';
import { LEFT } from '../../protocol/crew.js';
import { type FailureGroup, SAVED } from '../../protocol/failures.js';
import { toError } from '../errors.js';
import { describeError } from '../log/describe.js';
import { MEMORY_REASON } from '../memory/guard.js';
import type { Ending } from '../signals.js';
import type { Core } from './core.js';

export interface CrawlResult extends Ending {
  stats: Stats;
  /** The pages that stand failed, by cause. */
  failures: FailureGroup[];
}

/** A worker that ends so keeps its requests, among which its successor may have to search. */
const MAY_HAVE_SUNK = [MEMORY_REASON, 'uncaught_exception'];

/** Takes the pages that will never finish out of the stats and the commits. */
function leaveOpenPages({ pages, stats, store, committer, life }: Core): void {
  if (pages.size === 0) return;
  // With no resume to come, what they have scraped has reached the feeds, and counts.
  for (const tally of pages.tallies()) store.items ? stats.refund(tally) : stats.settle(tally);
  // A leak stops every attempt in this way, so each has to keep what it has done.
  for (const page of committer.abandonOpenPages(life.ending?.reason === MEMORY_REASON)) stats.refund(page.tally);
}

function recordEnding({ stats, updateClock, memory }: Core, { reason }: Ending): void {
  updateClock();
  memory.close();
  const minutes = Math.max(stats.getValue('elapsed_time_seconds', 0), 0.001) / 60;
  stats.setValue('finish_reason', reason);
  stats.setValue('finish_time', new Date().toISOString());
  stats.setValue('responses_per_minute', Math.round(stats.getValue('response_received_count', 0) / minutes));
  stats.setValue('items_per_minute', Math.round(stats.getValue('item_scraped_count', 0) / minutes));
}

async function closePlugins({ signals, spider, life, log }: Core, ending: Ending, tellsSpider: boolean): Promise<void> {
  await signals.sendAndWait('spiderClosed', { spider, ...ending }, (error) => {
    life.failure ??= { error };
    return false;
  });
  try {
    if (tellsSpider) await spider.closed(ending.reason);
  } catch (error) {
    log.logger('scraper').error(`Spider error in closed: ${describeError(toError(error))}`);
  }
}

/**
 * A crawl that decided to end has that on record until it has. A job keeps the record, since its attempt can still die
 * before the platform hears of the end. A `JOBDIR` drops it, so that the same command goes on with what is left.
 */
function recordClosing({ saved, life, keepsLines }: Core, { reason, resumable }: Ending, isLast: boolean): void {
  if (!resumable && isLast && !keepsLines) saved.set(SAVED.skipsStart, null);
  if (resumable || reason === 'finished') return;
  saved.set(SAVED.closing, isLast && !keepsLines && !life.failure ? null : JSON.stringify(reason));
}

function logStats({ log, settings, stats }: Core, { reason }: Ending): void {
  const logger = log.logger('engine');
  const sorted = Object.entries(stats.getStats()).sort(([a], [b]) => (a < b ? -1 : 1));
  if (settings.get('STATS_DUMP'))
    logger.info(`Stats:\n${sorted.map(([key, value]) => `  ${key}: ${value}`).join('\n')}`);
  logger.info(`Spider closed (${reason})`);
}

/** On one machine, only a worker that a page has sunk is replaced. */
const endsLocalCrew = ({ store, life }: Core): boolean =>
  store.isLocal === true && life.ending!.reason !== 'uncaught_exception';

/** Commits what is finished, closes the plugins, and commits again. Rejects with the crawl's failure, if it has one. */
export async function closeCrawl(core: Core, opened: boolean): Promise<CrawlResult> {
  const { life, committer, signals, spider, stats, backlog, log, teammate } = core;
  const commit = (stored: Promise<void> = committer.flush()): Promise<boolean> =>
    stored.then(
      () => true,
      (error: unknown) => {
        life.fail(error);
        return false;
      },
    );
  log.logger('engine').info(`Closing spider (${life.ending!.reason})`);
  try {
    leaveOpenPages(core);
  } catch (error) {
    life.fail(error);
  }
  recordClosing(core, life.ending!, false);
  if (!life.ending!.resumable) core.search.end();
  await commit(teammate?.settleEnding(!life.ending!.resumable || endsLocalCrew(core)));

  const isLast = teammate?.isLast ?? true;
  const ending = isLast || life.ending!.resumable ? life.ending! : { reason: LEFT, resumable: true };
  if (isLast) recordEnding(core, ending);
  await closePlugins(core, life.ending!, opened && isLast);
  if (isLast) {
    recordClosing(core, ending, true);
    logStats(core, ending);
  } else if (!MAY_HAVE_SUNK.includes(ending.reason)) teammate!.leave();
  await core.hosts.shares?.close();
  while ((await commit()) && backlog.hasLines);
  await signals.sendAndWait('engineStopped', { spider, ...ending });
  if (life.failure) throw life.failure.error;
  return { ...ending, stats: stats.settled(), failures: (isLast && (await core.store.failures?.())) || [] };
}
