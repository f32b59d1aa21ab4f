import type { Feed } from './interfaces.js';
import { openSink, type Sink } from './sinks.js';

const BATCH_CHARACTERS = 64 * 1024;
const BATCH_WAIT_MS = 200;

/** Passes items to a feed as they come, in batches. After a failure it takes no more, and `close` throws it. */
export class FeedStream {
  count = 0;
  #sink: Sink | undefined;
  #batch: string[] = [];
  #batchCharacters = 0;
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #failure: Error | undefined;

  private constructor(
    private readonly feed: Feed,
    private readonly onFailure: (error: Error) => void,
  ) {}

  static async open(feed: Feed, onFailure: (error: Error) => void): Promise<FeedStream> {
    const stream = new FeedStream(feed, onFailure);
    if (feed.options.storeEmpty) stream.#sink = await openSink(feed);
    return stream;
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
    await this.#sink?.close();
    return this.#sink !== undefined;
  }

  #flush(): Promise<void> {
    const batch = this.#batch;
    clearTimeout(this.#timer);
    [this.#batch, this.#batchCharacters, this.#timer] = [[], 0, undefined];
    this.#writing = this.#writing.then(async () => {
      if (batch.length === 0 || this.#failure) return;
      try {
        this.#sink ??= await openSink(this.feed);
        await this.#sink.write(batch);
      } catch (error) {
        this.#failure = error as Error;
        this.onFailure(this.#failure);
      }
    });
    return this.#writing;
  }
}
