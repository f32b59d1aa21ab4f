import { setImmediate as nextTurn } from 'node:timers/promises';

/** Node runs a timer with a longer delay at once. */
export const MAX_TIMER_MS: number = 2 ** 31 - 1;

/** Lets a loop sleep until something has changed. A ring while the loop is awake ends its next sleep. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.#rung = true;
    this.#wake?.();
  };

  /** Always resumes in a later turn of the event loop: rings come in bursts, and timers must get their turn. */
  async sleep(atMostMs: number): Promise<void> {
    if (!this.#rung && atMostMs > 0) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, Math.min(Math.ceil(atMostMs), MAX_TIMER_MS));
      });
      clearTimeout(timer);
      this.#wake = undefined;
    }
    await nextTurn();
    this.#rung = false;
  }
}
