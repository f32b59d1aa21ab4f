import { setMaxListeners } from 'node:events';
import type { Ending } from '../signals.js';

/** How long a stop waits for the callbacks and pipelines that are running. */
const GRACE_MS = 300;

/** Whether the crawl is to end, why, and how soon. The first reason stands, and a later call can only hasten the end. */
export class Lifecycle {
  ending: Ending | undefined;
  failure: { error: unknown } | undefined;
  /** When pages that are still open get abandoned, on the clock of `performance.now()`. */
  deadline = Infinity;
  readonly #abandon = new AbortController();
  readonly abandoned: AbortSignal = this.#abandon.signal;

  constructor(private readonly wake: () => void) {
    // Every waiting request may listen.
    setMaxListeners(0, this.abandoned);
  }

  /** No further callback begins, and a long one is cut short. */
  get isHalted(): boolean {
    return this.deadline !== Infinity || this.abandoned.aborted;
  }

  /** Ends the crawl once the requests in flight are done. */
  close(reason: string, resumable: boolean = false): void {
    this.ending ??= { reason, resumable };
    this.wake();
  }

  /** Ends the crawl at once, and leaves the requests in flight to a resume. */
  stop(reason: string): void {
    this.deadline = Math.min(this.deadline, performance.now() + GRACE_MS);
    this.close(reason, true);
  }

  /** Ends the crawl with this error. No page finishes after it. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.ending = { reason: 'error', resumable: true };
    this.deadline = 0;
    this.abandon();
    this.wake();
  }

  abandon(): void {
    this.#abandon.abort(new Error('The crawl has ended.'));
  }
}
