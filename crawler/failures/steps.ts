import { AsyncLocalStorage } from 'node:async_hooks';
import type { Page } from '../commit/page.js';
import { Roster } from '../roster.js';
import type { CrawlStats } from '../stats.js';
import { CallbackTimeout, type PageCrash } from './errors.js';
import type { Watchdog } from './watchdog.js';

const MAX_TICK_MS = 250;
/** A step that overran with less than this share of the time on a processor was frozen from outside. */
const BUSY_SHARE = 0.1;

export interface StepsOptions {
  stats: CrawlStats;
  /** `CALLBACK_TIMEOUT`. */
  limitSeconds: number;
  /** Whether the store is being waited for, which is no fault of any page. */
  isWaitingForStore(): boolean;
}

interface Wait {
  page: Page;
  isPipeline: boolean;
  /** Undefined until the first tick. */
  waitedMs: number | undefined;
  reject(error: Error): void;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Runs the user's code a step at a time: knows which page each step is for, and holds it to `CALLBACK_TIMEOUT`. */
export class Steps {
  watchdog: Watchdog | undefined;
  /** Requests on the side. A pipeline may wait long for its host's turn, so its time stands still meanwhile. */
  sideDownloads = 0;
  #current: Page | undefined;
  #storage: AsyncLocalStorage<Page> | undefined;
  readonly #limitMs: number;
  readonly #waits = new Roster<Wait>();
  #ticker: NodeJS.Timeout | undefined;
  #cpu = { at: -Infinity, ms: 0 };

  constructor(private readonly options: StepsOptions) {
    this.#limitMs = options.limitSeconds * 1000;
  }

  /** The page whose code is running, as far as that is known. */
  get page(): Page | undefined {
    return this.#current ?? this.#storage?.getStore();
  }

  /** From now on, what a step leaves to run later still has its page. On Node 20 that slows every promise. */
  follow(): AsyncLocalStorage<Page> {
    this.#storage ??= new AsyncLocalStorage();
    return this.#storage;
  }

  /** Runs `start`, which sets a timer, so that the timer has the page of the step that is running. */
  withPage<T>(start: () => T): T {
    return this.#current ? this.follow().run(this.#current, start) : start();
  }

  /** Throws if the page has crashed, or if the step took too long. */
  run<T>(page: Page, work: () => T): T {
    if (page.crash) throw page.crash;
    const [outer, storage] = [this.#current, this.#storage];
    const began = this.#limitMs && this.#now();
    this.#current = page;
    this.watchdog?.enter(page);
    let result: T;
    try {
      result = this.options.stats.charge(page.tally, storage ? () => storage.run(page, work) : work);
    } finally {
      this.#current = outer;
      this.watchdog?.leave();
    }
    if (page.crash) throw page.crash;
    if (began && performance.now() - began > this.#limitMs && cpuMs() - this.#cpu.ms > this.#limitMs * BUSY_SHARE)
      throw new CallbackTimeout(this.options.limitSeconds);
    return result;
  }

  /** The step's promise, which is given up when its time is over or its page crashes. */
  wait<T>(page: Page, promise: PromiseLike<T>, isPipeline: boolean = false): Promise<T> {
    if (this.#limitMs) this.#ticker ??= this.#startTicking();
    return new Promise((resolve, reject) => {
      const wait: Wait = { page, isPipeline, waitedMs: undefined, reject };
      this.#waits.add(wait);
      promise.then(
        (value) => {
          this.#waits.delete(wait);
          resolve(value);
        },
        (error) => this.#giveUp(wait, error),
      );
    });
  }

  /** Ends the page's steps, those that are waited for and those to come. */
  abort(page: Page, crash: PageCrash): void {
    page.crash ??= crash;
    for (const wait of this.#waits.members.filter((each) => each.page === page)) this.#giveUp(wait, page.crash);
  }

  close(): void {
    clearInterval(this.#ticker);
    this.#storage?.disable();
    this.watchdog?.close();
  }

  #now(): number {
    const at = performance.now();
    if (at - this.#cpu.at > MAX_TICK_MS) this.#cpu = { at, ms: cpuMs() };
    return at;
  }

  #giveUp(wait: Wait, error: Error): void {
    this.#waits.delete(wait);
    wait.reject(error);
  }

  /** Counts ticks, not the clock, so that a frozen process or another page's block is charged to no one. */
  #startTicking(): NodeJS.Timeout {
    const tickMs = Math.min(MAX_TICK_MS, Math.ceil(this.#limitMs / 10));
    const tick = (): void => {
      if (this.options.isWaitingForStore()) return;
      for (const wait of [...this.#waits.members]) {
        if (wait.isPipeline && this.sideDownloads > 0) continue;
        wait.waitedMs = wait.waitedMs === undefined ? 0 : wait.waitedMs + tickMs;
        if (wait.waitedMs >= this.#limitMs) this.#giveUp(wait, new CallbackTimeout(this.options.limitSeconds));
      }
    };
    return setInterval(tick, tickMs).unref();
  }
}
