import type { SpiderArgs, SpiderClass } from '../spider/spider.js';
import type { Crawler } from './crawler.js';
import type { CrawlResult } from './engine/closing.js';
import type { LogSink } from './log/log.js';
import type { SettingsInput } from './settings/known.js';
import type { Item } from './signals.js';

export interface CrawlOptions {
  args?: SpiderArgs;
  /** They win over the spider's `customSettings`. */
  settings?: SettingsInput;
  /** Stops the crawl, which then ends with the reason `cancelled`. */
  signal?: AbortSignal;
  /** Takes the log's lines in place of stderr. */
  log?: LogSink;
}

/** A crawl that begins when it is awaited, for its result, or iterated, for its items. Iterate first to have both. */
export interface Crawl<T = Item> extends PromiseLike<CrawlResult>, AsyncIterable<T> {}

/** Items that wait for the reader before the crawl does. */
const BUFFERED_ITEMS = 100;

/** Hands items from the crawl to one reader. */
class Handover<T> {
  readonly #items: T[] = [];
  readonly #waitingForRoom: (() => void)[] = [];
  #wakeReader: (() => void) | undefined;
  #ended = false;

  put(item: T): Promise<void> | undefined {
    if (this.#ended) return undefined;
    this.#items.push(item);
    this.#wakeReader?.();
    return this.#items.length < BUFFERED_ITEMS
      ? undefined
      : new Promise((resolve) => this.#waitingForRoom.push(resolve));
  }

  end(): void {
    this.#ended = true;
    this.#wakeReader?.();
    for (const resolve of this.#waitingForRoom.splice(0)) resolve();
  }

  async *read(): AsyncGenerator<T> {
    while (this.#items.length > 0 || !this.#ended) {
      if (this.#items.length === 0) {
        await new Promise<void>((resolve) => {
          this.#wakeReader = resolve;
        });
      }
      yield* this.#items.splice(0);
      for (const resolve of this.#waitingForRoom.splice(0)) resolve();
    }
  }
}

async function run<T>(
  spider: SpiderClass,
  options: CrawlOptions,
  left?: AbortSignal,
  items?: Handover<T>,
): Promise<CrawlResult> {
  const { args, settings, log } = options;
  const handOver = ({ signals }: Crawler): void => {
    if (items) signals.connect('itemScraped', ({ item }) => items.put(item as T));
  };
  // A spider's file imports this package too, and has no use for the engine.
  const { startCrawl } = await import('./start.js');
  const running = await startCrawl({ spider, args, settings, log, plugins: { extensions: [handOver] } });
  const stop = (): void => running.stop('cancelled');
  const signals = [options.signal, left].filter((signal) => signal !== undefined);
  for (const signal of signals) signal.aborted ? stop() : signal.addEventListener('abort', stop);
  return running.finished.finally(() => {
    for (const signal of signals) signal.removeEventListener('abort', stop);
  });
}

/**
 * Runs a spider from a program. Crawls share nothing, so several can run at once. The crawl goes no faster than its
 * items are read, and leaving the loop stops it.
 */
export function crawl<T = Item>(spider: SpiderClass, options: CrawlOptions = {}): Crawl<T> {
  let result: Promise<CrawlResult> | undefined;
  return {
    // biome-ignore lint/suspicious/noThenProperty: awaiting is what begins the crawl.
    then(onResult, onError) {
      result ??= run(spider, options);
      return result.then(onResult, onError);
    },
    async *[Symbol.asyncIterator]() {
      if (result)
        throw new Error('This crawl has begun, and its items so far are gone. Iterate it once, before awaiting it.');
      const left = new AbortController();
      const items = new Handover<T>();
      result = run(spider, options, left.signal, items);
      result.finally(() => items.end()).catch(() => {});
      try {
        yield* items.read();
      } finally {
        left.abort();
        items.end();
        await result;
      }
    },
  };
}
