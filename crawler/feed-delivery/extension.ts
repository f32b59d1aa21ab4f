import type { Logger } from '../../spider/spider.js';
import type { Crawler } from '../crawler.js';
import { SetupError, toError } from '../errors.js';
import { warnIfFleeting } from '../fleeting-folder.js';
import { isOutage, ServiceUnavailable } from '../passing-faults.js';
import type { Ending } from '../signals.js';
import { checkFeed } from './check.js';
import { resolveFeed } from './feed.js';
import { exportFromStore } from './from-store.js';
import type { Feed, FeedOptions } from './interfaces.js';
import { FeedStream } from './stream.js';
import { fillUri, labelOf } from './uri.js';

/** One feed during a crawl. */
interface Export {
  feed: Feed;
  stream?: FeedStream;
  /** Gives the number of items written, or undefined if the feed was left as it was. */
  finish(ending: Ending): Promise<number | undefined>;
}

/** The reader of stdout has seen enough, as `head` does. */
const isClosedPipe = (error: unknown): boolean => (error as NodeJS.ErrnoException).code === 'EPIPE';
const reasonOf = (error: unknown): string =>
  (toError(error).message || String((error as NodeJS.ErrnoException).code)).replace(/\.$/, '');

/** What a URI can refer to. The time is that of the crawl's first run, so that a resume writes to the same place. */
function uriValues({ spider, saved, stats }: Crawler): Record<string, unknown> {
  const time =
    saved.get('feeds/time') ?? stats.getValue('start_time', new Date().toISOString()).slice(0, 19).replaceAll(':', '-');
  saved.set('feeds/time', time);
  const fields = Object.entries(spider).filter(([, value]) => typeof value === 'string' || typeof value === 'number');
  return { ...spider.args, ...Object.fromEntries(fields), time };
}

/** A fault in the user's `filter` or a serializer costs no item: that one is written as it was stored. */
function withSafeCallbacks(options: FeedOptions, crawler: Crawler, logger: Logger): FeedOptions {
  const safe =
    <Args extends unknown[], Result>(
      what: string,
      run: (...args: Args) => Result,
      fallback: (...args: Args) => Result,
    ) =>
    (...args: Args): Result => {
      try {
        return run(...args);
      } catch (error) {
        crawler.stats.incValue('feedexport/callback_error_count');
        logger.error('%s failed on %s:', what, JSON.stringify(args[0]).slice(0, 200), error);
        return fallback(...args);
      }
    };
  const { filter, serializers } = options;
  const safeSerializers = Object.entries(serializers ?? {}).map(([field, serialize]) => [
    field,
    safe(`The serializer of the field "${field}"`, serialize, (value) => value),
  ]);
  return {
    ...options,
    filter: filter && safe("A feed's filter", filter, () => true),
    serializers: serializers && Object.fromEntries(safeSerializers),
  };
}

function startExport(feed: Feed, crawler: Crawler, logger: Logger): Export {
  const { storedItems, settings, signals } = crawler;
  if (storedItems) {
    // A job that is interrupted has only seconds left, and its next attempt writes the feed.
    const isDue = ({ resumable, reason }: Ending): boolean =>
      crawler.worker.isLast &&
      (!resumable || (reason !== 'error' && (settings.get('JOBDIR') !== null || !crawler.takeTurn)));
    return {
      feed,
      finish: async (ending) => (isDue(ending) ? exportFromStore(feed, storedItems, crawler, logger) : undefined),
    };
  }
  const stream = new FeedStream(feed, {
    spooling: (path) => logger.info('%s is written when the crawl ends; its items wait in %s', feed.label, path),
    failed: (error) => crawler.close(isClosedPipe(error) ? 'output_closed' : 'feed_error'),
  });
  signals.connect('itemScraped', ({ json }) => stream.add(json));
  async function finish({ reason }: Ending): Promise<number | undefined> {
    // A crawl that fails to start must not replace the last run's items with none.
    if (reason === 'error' && stream.count === 0) return undefined;
    return (await stream.close()) ? stream.count : undefined;
  }
  return { feed, stream, finish };
}

/** Gives what went wrong, if anything did. */
async function finishExport(
  { feed, stream, finish }: Export,
  ending: Ending,
  { stats }: Crawler,
  logger: Logger,
): Promise<Error[]> {
  try {
    const count = await finish(ending);
    if (count === undefined) return [];
    stats.incValue(`feedexport/success_count/${feed.scheme}`);
    logger.info('Stored %d %s in %s', count, count === 1 ? 'item' : 'items', feed.label);
    return [];
  } catch (error) {
    if (isClosedPipe(error)) return [];
    stats.incValue(`feedexport/failed_count/${feed.scheme}`);
    const kept = stream ? stream.spool && ` Its items are kept in ${stream.spool}.` : ' A resume writes it again.';
    return [new Error(`The feed ${feed.label} was not stored: ${reasonOf(error)}.${kept ?? ''}`, { cause: error })];
  }
}

async function checkedFeeds(crawler: Crawler, logger: Logger): Promise<Feed[]> {
  const values = uriValues(crawler);
  const feeds: Feed[] = [];
  for (const [uri, options] of Object.entries(crawler.settings.get('FEEDS'))) {
    try {
      const feed = await resolveFeed(fillUri(uri, values), options, crawler);
      if (feeds.some(({ place }) => place === feed.place)) throw new Error('another feed goes to the same place');
      await checkFeed(feed, crawler);
      if (feed.path) warnIfFleeting(feed.path, logger);
      feeds.push({ ...feed, options: withSafeCallbacks(feed.options, crawler, logger) });
    } catch (cause) {
      throw new SetupError(`The feed ${labelOf(uri)} cannot be written: ${reasonOf(cause)}.`, { cause });
    }
  }
  return feeds;
}

/** The extension that writes `FEEDS`: from the store at the end where there is one, and otherwise as items come. */
export function feedExports(crawler: Crawler): void {
  const logger = crawler.getLogger('feeds');
  let exports: Export[] = [];

  crawler.signals.connect('spiderOpened', async () => {
    exports = (await checkedFeeds(crawler, logger)).map((feed) => startExport(feed, crawler, logger));
  });

  crawler.signals.connect('spiderClosed', async (ending) => {
    const failures: Error[] = [];
    for (const each of exports) failures.push(...(await finishExport(each, ending, crawler, logger)));
    if (failures.length === 0) return;
    const message = failures.map((failure) => failure.message).join('\n');
    // The crawl fails with this, so that neither a script nor a job passes for done. Its stack would tell nothing.
    throw Object.assign(new (failures.every(isOutage) ? ServiceUnavailable : Error)(message), { stack: message });
  });
}
