const FIRST_DELAY = 0.1;
const MAX_DELAY = 30;
/** Below this a slowed host is let go. */
const NEGLIGIBLE_DELAY = 0.005;
/** Seconds of good replies in which a long delay falls to about a third. */
const RECOVERY_SECONDS = 120;
/** How many 503s in a row, with no `Retry-After`, mean an overloaded host and not a broken page. */
const OVERLOAD_RUN = 3;

/**
 * The search for the pace that one host will take. A refusal widens the delay, and good replies narrow it, slowly at
 * first, so it settles under a rate limit, and goes back to nothing when the refusals end.
 */
export class Strain {
  /** Seconds between requests. */
  delay = 0;
  /** Slowdowns in a row with no good reply between them. */
  fruitless = 0;
  /** The host's `minDelay` before it was slowed, such as its `Crawl-delay`. */
  readonly floor: number;
  #slowedAt = -Infinity;
  #successes = 0;
  #earlierSuccesses = 0;
  readonly #unavailable = new Set<string>();

  constructor(floor: number) {
    this.floor = floor;
  }

  /** Whether the host has lately given good replies between its refusals. */
  get isServing(): boolean {
    return this.#successes + this.#earlierSuccesses > 0;
  }

  /** Notes a 503 with no `Retry-After`, and tells whether it speaks for the whole host. */
  isOverloaded(url: string): boolean {
    if (this.#unavailable.size < OVERLOAD_RUN) this.#unavailable.add(url);
    return this.#unavailable.size === OVERLOAD_RUN;
  }

  /** False when the request was sent before the last slowdown: it was refused for the same cause, and changes nothing. */
  refused(sentAt: number, now: number, hostDelay: number): boolean {
    if (sentAt < this.#slowedAt) return false;
    // The more good replies came first, the nearer the pace was to the limit.
    const factor = 1 + Math.min(0.5, Math.max(0.15, 1.5 / this.#successes));
    const widened = factor * Math.max(this.delay, hostDelay, this.floor);
    this.delay = Math.min(MAX_DELAY, this.delay === 0 ? Math.max(FIRST_DELAY, widened) : widened);
    this.fruitless = this.#successes > 0 || this.#slowedAt === -Infinity ? 0 : this.fruitless + 1;
    this.#earlierSuccesses = this.#successes;
    this.#successes = 0;
    this.#slowedAt = now;
    return true;
  }

  served(): void {
    this.#unavailable.clear();
    this.delay *= 1 - Math.min(0.025, ++this.#successes / 1000) - this.delay / RECOVERY_SECONDS;
    if (this.delay < NEGLIGIBLE_DELAY) this.delay = 0;
  }
}
