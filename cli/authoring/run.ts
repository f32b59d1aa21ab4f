import { constants } from 'node:os';
import { type GuardOptions, handleStrays, type Strays, tellSinking } from '../../crawler/failures/process-guard.js';
import type { Settings } from '../../crawler/settings/settings.js';
import { type CrawlResult, type RunningCrawl, type StartOptions, startCrawl } from '../../crawler/start.js';
import { tuneForCrawling } from '../../crawler/tuning.js';
import { onParentsSignal, tellEnd } from './seat.js';
import { ECHO_MS, EXIT_SUNK, STOP_SIGNALS } from './supervisor.js';

const FAILED_REASONS = ['closespider_errorcount', 'memusage_exceeded', 'uncaught_exception'];
/** The least time for which something other than a step may block a crawl, as closing a large feed may. */
const OTHER_BLOCK_SECONDS = 15;
/** Without a `JOBDIR`, ending the process loses the crawl, so a block is first given this many timeouts to pass. */
const PATIENCE = 4;

const signalCode = (signal: NodeJS.Signals): number => 128 + constants.signals[signal];

/** The first signal lets the requests in flight finish, the second abandons them, and the third just exits. */
function stopOnSignals(crawl: RunningCrawl, isWorker: boolean): () => NodeJS.Signals | undefined {
  const received: NodeJS.Signals[] = [];
  let lastTime = -Infinity;
  const handle = (signal: NodeJS.Signals): void => {
    if (performance.now() - lastTime < ECHO_MS) return;
    lastTime = performance.now();
    const count = received.push(signal);
    if (count > 2) process.exit(signalCode(signal));
    if (count === 2) {
      crawl.stop('shutdown');
      return;
    }
    if (crawl.crawler.worker.number === 1)
      crawl.logger.warning('Received %s: finishing the requests in flight. Send it again to leave them.', signal);
    crawl.shutdown('shutdown');
  };
  if (isWorker) onParentsSignal(handle);
  else for (const signal of STOP_SIGNALS) process.on(signal, () => handle(signal));
  return () => received[0];
}

/** After an exception that belongs to no page, nothing can be trusted but what is done. */
function stopOnStrays(crawl: () => RunningCrawl, file: string | undefined): Strays {
  return handleStrays({
    rejection: (error) => crawl().logger.error('Unhandled rejection:', error),
    exception(error) {
      crawl().logger.critical('Uncaught exception:', error);
      if (file) tellSinking({ cause: 'crash', message: `Nothing caught ${error}` }, file);
      crawl().stop('uncaught_exception');
    },
  });
}

/** `file` is set under a supervisor. */
function watchdogOf(settings: Settings, file: string | undefined): GuardOptions['watchdog'] {
  const timeout = settings.get('CALLBACK_TIMEOUT');
  const stepSeconds = file ? timeout : timeout * PATIENCE;
  const limits = { stepSeconds, otherSeconds: timeout && Math.max(stepSeconds, OTHER_BLOCK_SECONDS) };
  if (file) {
    const limitMb = settings.get('MEMUSAGE_ENABLED') ? settings.get('MEMUSAGE_LIMIT_MB') : 0;
    return { ...limits, limitBytes: limitMb * 2 ** 20, parent: process.ppid };
  }
  const advice = 'With -s JOBDIR=FOLDER such a page is set aside, and the crawl goes on.';
  return timeout > 0 ? { ...limits, limitBytes: 0, advice } : undefined;
}

/** An error on some pages is part of crawling. Errors with not one item to show for the run are a failure. */
function failureOf({ reason, stats }: CrawlResult, hasOutput: boolean): string | undefined {
  if (FAILED_REASONS.includes(reason)) return `The crawl ended early: ${reason}.`;
  const errors = Number(stats['log_count/ERROR'] ?? 0);
  if (errors === 0 || hasOutput || stats.item_scraped_count) return undefined;
  return `The crawl scraped no item, and logged ${errors === 1 ? 'an error' : `${errors} errors`}.`;
}

interface Foreground {
  /** Whether the run has given something other than items. Such a run shows no table of failed pages. */
  hasOutput?(): boolean;
  /** Where to leave word of a sinking, when a supervisor or a crew's parent has started this process. */
  file?: string | undefined;
}

/** Runs a crawl in the foreground, and gives the command's exit code. */
export async function runInForeground(options: StartOptions, { hasOutput, file }: Foreground = {}): Promise<number> {
  tuneForCrawling();
  const isWorker = options.store?.isLocal === true;
  const guard = (settings: Settings): GuardOptions => ({
    file,
    watchdog: watchdogOf(settings, file),
    strays: stopOnStrays(() => crawl, file),
  });
  const crawl: RunningCrawl = await startCrawl({
    ...options,
    guard,
    onAlone: () => file && !isWorker && process.send?.('alone'),
  });
  const interruption = stopOnSignals(crawl, isWorker);
  const isWatched = process.stderr.isTTY && process.env.TERM !== 'dumb' && crawl.crawler.settings.get('LOG_ENABLED');
  const hideProgress =
    isWatched && crawl.crawler.worker.number === 1
      ? (await import('./progress.js')).showProgress(() => crawl.state())
      : undefined;
  const result = await crawl.finished.finally(hideProgress);
  if (result.failures.length > 0 && !hasOutput && crawl.crawler.settings.get('LOG_ENABLED'))
    console.error(
      (await import('./failure-table.js')).failureTable(result.failures, crawl.crawler.settings.get('JOBDIR') !== null),
    );
  if (file && result.reason === 'memusage_exceeded' && crawl.leftPagesOpen())
    tellSinking({ cause: 'memory', message: 'The crawl reached MEMUSAGE_LIMIT_MB' }, file);
  if (isWorker) await tellEnd({ ends: crawl.crawler.worker.isLast ? 'crawl' : 'itself' });
  const signal = interruption() ?? (isWorker && result.reason === 'shutdown' ? 'SIGINT' : undefined);
  if (signal && result.resumable) return signalCode(signal);
  if (file && result.reason === 'uncaught_exception') return EXIT_SUNK;
  const failure = crawl.crawler.worker.isLast ? failureOf(result, hasOutput?.() ?? false) : undefined;
  if (failure) console.error(`error: ${failure}`);
  return failure ? 1 : 0;
}
