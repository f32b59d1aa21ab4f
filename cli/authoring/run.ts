import { constants } from 'node:os';
import { type CrawlResult, type RunningCrawl, type StartOptions, startCrawl } from '../../crawler/start.js';
import { tuneForCrawling } from '../../crawler/tuning.js';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const FAILED_REASONS = ['closespider_errorcount', 'memusage_exceeded', 'uncaught_exception'];
/** A terminal signals the whole process group, and npx passes the signal on as well, so one Ctrl-C can arrive twice. */
const ECHO_MS = 100;

const signalCode = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** The first signal lets the requests in flight finish, the second abandons them, and the third just exits. */
function stopOnSignals(crawl: RunningCrawl): () => NodeJS.Signals | undefined {
  const received: NodeJS.Signals[] = [];
  let lastTime = -Infinity;
  for (const signal of STOP_SIGNALS) {
    process.on(signal, () => {
      if (performance.now() - lastTime < ECHO_MS) return;
      lastTime = performance.now();
      const count = received.push(signal);
      if (count > 2) process.exit(signalCode(signal));
      if (count === 2) return crawl.stop('shutdown');
      crawl.logger.warning('Received %s: finishing the requests in flight. Send it again to leave them.', signal);
      crawl.shutdown('shutdown');
    });
  }
  return () => received[0];
}

/** A promise that the user's code forgot is logged, as in a job. After an exception nothing can be trusted but what is done. */
function containStrayErrors(crawl: RunningCrawl): void {
  process.on('unhandledRejection', (error) => crawl.logger.error('Unhandled rejection:', error));
  process.on('uncaughtException', (error) => {
    crawl.logger.critical('Uncaught exception:', error);
    crawl.stop('uncaught_exception');
  });
}

/** An error on some pages is part of crawling. Errors with not one item to show for the run are a failure. */
function failureOf({ reason, stats }: CrawlResult, hasOutput: boolean): string | undefined {
  if (FAILED_REASONS.includes(reason)) return `The crawl ended early: ${reason}.`;
  const errors = Number(stats['log_count/ERROR'] ?? 0);
  if (errors === 0 || hasOutput || stats.item_scraped_count) return undefined;
  return `The crawl scraped no item, and logged ${errors === 1 ? 'an error' : `${errors} errors`}.`;
}

/**
 * Runs a crawl in the foreground, and gives the command's exit code.
 * `hasOutput` says whether the run has given something other than items.
 */
export async function runInForeground(options: StartOptions, hasOutput = (): boolean => false): Promise<number> {
  tuneForCrawling();
  const crawl = await startCrawl(options);
  const interruption = stopOnSignals(crawl);
  containStrayErrors(crawl);
  const isWatched = process.stderr.isTTY && process.env.TERM !== 'dumb' && crawl.crawler.settings.get('LOG_ENABLED');
  const hideProgress = isWatched ? (await import('./progress.js')).showProgress(() => crawl.state()) : undefined;
  const result = await crawl.finished.finally(hideProgress);
  const signal = interruption();
  if (signal && result.resumable) return signalCode(signal);
  const failure = failureOf(result, hasOutput());
  if (failure) console.error(`error: ${failure}`);
  return failure ? 1 : 0;
}
