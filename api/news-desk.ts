import { setTimeout as sleep } from 'node:timers/promises';
import { type AttemptNews, readNews } from '../db/crawl/news.js';
import type { Db } from '../db/database.js';
import type { AttemptRef } from '../protocol/job.js';

const LOOK_MS = 400;
/** Less than a job waits for an answer, and than proxies let a call idle. */
const LONGEST_WAIT_MS = 25_000;

interface Waiter {
  ref: AttemptRef;
  mark: string;
  until: number;
  resolve(news: AttemptNews | undefined): void;
  reject(error: unknown): void;
}

export const markOf = ({ stop, isWatched, budgetsVersion, pausesMark }: AttemptNews): string =>
  JSON.stringify([stop, isWatched, budgetsVersion, pausesMark]);

/** Holds the calls of running jobs until there is news. It asks Postgres once for all of them, however many they are. */
export class NewsDesk {
  readonly #waiters = new Set<Waiter>();

  constructor(
    private readonly db: Db,
    private readonly closing: AbortSignal,
  ) {}

  /** Resolves with nothing if the attempt has ended. Without the mark of what is known, the next look answers. */
  next(ref: AttemptRef, mark: string = ''): Promise<AttemptNews | undefined> {
    return new Promise((resolve, reject) => {
      if (this.#waiters.add({ ref, mark, until: Date.now() + LONGEST_WAIT_MS, resolve, reject }).size === 1)
        void this.#serve();
    });
  }

  async #serve(): Promise<void> {
    while (this.#waiters.size > 0) {
      await sleep(LOOK_MS, undefined, { signal: this.closing }).catch(() => {});
      const waiters = [...this.#waiters];
      try {
        const found = await readNews(
          this.db,
          waiters.map(({ ref }) => ref),
        );
        for (const [index, waiter] of waiters.entries()) {
          const news = found[index];
          const isOver = Date.now() >= waiter.until || this.closing.aborted;
          if (news && markOf(news) === waiter.mark && !isOver) continue;
          this.#waiters.delete(waiter);
          waiter.resolve(news);
        }
      } catch (error) {
        for (const waiter of waiters) if (this.#waiters.delete(waiter)) waiter.reject(error);
      }
    }
  }
}
