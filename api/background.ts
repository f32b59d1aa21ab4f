import { setTimeout as sleep } from 'node:timers/promises';
import { describeError, type Log } from '../protocol/log.js';

const MAX_PAUSE_MS = 5000;

/**
 * Tells Temporal of what Postgres has already stored. A reply never waits for that and never fails by it: the call is
 * repeated until it goes through. If the API ends first, the next timed cycle or drift round does the same work.
 */
export class Background {
  readonly #due = new Map<string, boolean>();

  constructor(
    private readonly log: Log,
    private readonly closing: AbortSignal,
  ) {}

  /** Calls with one name share a loop, which runs `task` at least once after the latest of them. */
  run(name: string, task: () => Promise<unknown>): void {
    const isLooping = this.#due.has(name);
    this.#due.set(name, true);
    if (!isLooping) void this.#loop(name, task);
  }

  async #loop(name: string, task: () => Promise<unknown>): Promise<void> {
    for (let failures = 0; this.#due.get(name) && !this.closing.aborted; ) {
      this.#due.set(name, false);
      try {
        await task();
      } catch (error) {
        if (this.closing.aborted) break;
        if (failures === 0) this.log.warn(`Could not ${name}; trying on: ${describeError(error)}`);
        this.#due.set(name, true);
        await sleep(Math.min(250 * 2 ** failures++, MAX_PAUSE_MS), undefined, { ref: false });
      }
    }
    this.#due.delete(name);
  }
}
