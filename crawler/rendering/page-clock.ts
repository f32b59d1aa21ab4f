/** Slowed and not stopped, so that a page which asks for more than the budget gives still comes to an end. */
const SLOWED_RATE = 1 / 20;

/** The milliseconds by which a page's limits are measured. They run slowly while it waits for a host's budget. */
export class PageClock {
  #waits = 0;
  #reading = 0;
  #readAt = performance.now();

  readonly now = (): number => {
    const at = performance.now();
    this.#reading += (at - this.#readAt) * (this.#waits > 0 ? SLOWED_RATE : 1);
    this.#readAt = at;
    return this.#reading;
  };

  async slowedFor<T>(wait: Promise<T>): Promise<T> {
    this.now();
    this.#waits++;
    try {
      return await wait;
    } finally {
      this.now();
      this.#waits--;
    }
  }
}
