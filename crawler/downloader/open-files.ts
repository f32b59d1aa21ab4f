import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Crawler } from '../crawler.js';

/** Kept free for the store, the feeds, name look-ups and modules that are yet to be loaded. */
const RESERVE = 48;
const PAUSE_MS = 100;
/** How often a download that is alone, and still finds no descriptor, is tried before it fails. */
const MAX_LONE_TRIES = 20;

/** How many more files the process may open, where the system tells. */
function freeDescriptors(): number {
  try {
    const limit = /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
    return limit ? Number(limit) - readdirSync('/proc/self/fd').length : Infinity;
  } catch {
    return Infinity;
  }
}

function isOutOfFiles(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { code } = error as NodeJS.ErrnoException;
  if (code === 'EMFILE' || code === 'ENFILE') return true;
  return error instanceof AggregateError ? error.errors.some(isOutOfFiles) : isOutOfFiles(error.cause);
}

/** Keeps a crawl's sockets within the process's limit of open files. A download that finds none left waits for one. */
export class OpenFiles {
  readonly #crawler: Crawler;
  readonly #waiting: (() => void)[] = [];
  #allowance: number | undefined;
  #running = 0;
  #warned = false;

  constructor(crawler: Crawler) {
    this.#crawler = crawler;
  }

  /** The most sockets, idle ones included. It is first asked for when the spider and its plugins have opened their files. */
  get allowance(): number {
    if (this.#allowance === undefined) {
      const free = freeDescriptors();
      this.#allowance = Math.max(1, free - RESERVE, Math.floor(free / 4));
    }
    return this.#allowance;
  }

  async run<T>(download: () => Promise<T>): Promise<T> {
    for (let loneTries = 0; ; await sleep(PAUSE_MS)) {
      if (this.#running < this.allowance) this.#running++;
      else await this.#turn();
      try {
        return await download();
      } catch (error) {
        if (!isOutOfFiles(error) || (this.allowance === 1 && ++loneTries === MAX_LONE_TRIES)) throw error;
        // Something else holds files too, or the system does not tell its limit.
        this.#allowance = Math.max(1, Math.min(this.allowance, Math.max(this.#running - RESERVE, this.#running >> 1)));
        this.#warn();
      } finally {
        this.#running--;
        for (; this.#waiting.length > 0 && this.#running < this.allowance; this.#running++) this.#waiting.shift()!();
      }
    }
  }

  #turn(): Promise<void> {
    if (this.allowance < this.#crawler.settings.get('CONCURRENT_REQUESTS')) this.#warn();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #warn(): void {
    if (this.#warned) return;
    this.#warned = true;
    this.#crawler
      .getLogger('downloader')
      .warning(
        'The limit on open files leaves room for %d connections, so requests take turns. Raise it with ulimit -n, or lower CONCURRENT_REQUESTS',
        this.allowance,
      );
  }
}
