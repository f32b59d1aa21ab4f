import type { Feed } from './interfaces.js';
import { openSink, type Sink } from './sinks.js';

const BATCH_CHARACTERS = 64 * 1024;
const BATCH_WAIT_MS = 200;

export interface FeedEvents {
  /** The feed will be written at the end, and its items wait in this file. */
  spooling?(path: string): void;
  failed?(error: Error): void;
}

/**
 * Passes items to a feed as they come, in batches. The feed is left untouched until the first one.
 * After a failure it takes no more, and `close` throws that failure.
 */
export class FeedStream {
  count = 0;
  #sink: Sink | undefined;
  #batch: string[] = [];
  #batchCharacters = 0;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #failure: Error | undefined;

  constructor(
    private readonly feed: Feed,
    private readonly events: FeedEvents = {},
  ) {}

  get failure(): Error | undefined {
    return this.#failure;
  }

  /** Where the items wait, for a feed that is written at the end. */
  get spool(): string | undefined {
    return this.#sink?.spool;
  }

  /** Returns a promise when the caller should wait before it adds more. */
  add(json: string): Promise<void> | undefined {
    const { filter } = this.feed.options;
    if (filter && !filter(JSON.parse(json))) return undefined;
    this.count++;
    this.#batch.push(json);
    this.#batchCharacters += json.length;
    if (this.#batchCharacters >= BATCH_CHARACTERS) return this.#flush();
    this.#timer ??= setTimeout(() => this.#flush(), BATCH_WAIT_MS);
    return undefined;
  }

  /** False if nothing was written, as `storeEmpty` can ask. */
  async close(): Promise<boolean> {
    await this.#flush();
    if (this.#failure) throw this.#failure;
    if (this.feed.options.storeEmpty) this.#sink ??= await openSink(this.feed);
    await this.#sink?.close();
    return this.#sink !== undefined;
  }

  async #open(): Promise<Sink> {
    const sink = await openSink(this.feed);
    if (sink.spool) this.events.spooling?.(sink.spool);
    return sink;
  }

  #flush(): Promise<void> {
    const batch = this.#batch;
    clearTimeout(this.#timer);
    [this.#batch, this.#batchCharacters, this.#timer] = [[], 0, undefined];
    this.#writing = this.#writing.then(async () => {
      if (batch.length === 0 || this.#failure) return;
      try {
        this.#sink ??= await this.#open();
        await this.#sink.write(batch);
      } catch (error) {
        this.#failure = error as Error;
        this.events.failed?.(this.#failure);
      }
    });
    return this.#writing;
  }
}
