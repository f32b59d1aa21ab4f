import { CloseSpider, DontCloseSpider } from '../errors.js';
import type { Core } from './core.js';
import type { StartRequests } from './start-requests.js';
import type { Visits } from './visits.js';

/** The loop looks around at least this often, whatever wakes it in between. */
const TICK_MS = 250;
/** Between two `spiderIdle` signals when a handler keeps the crawl open. */
const IDLE_INTERVAL_MS = 1000;

/** Keeps the downloader busy until the crawl is to end. */
export class Engine {
  #nextIdleAt = 0;

  constructor(
    private readonly core: Core,
    private readonly starts: StartRequests,
    private readonly visits: Visits,
  ) {}

  /** Resolves when no page will finish any more. The lifecycle says why. */
  async run(): Promise<void> {
    const { life, alarm } = this.core;
    while (!life.ending) {
      const sleepMs = this.#dispatchRequests();
      this.#readStartRequests();
      this.#refillWindow();
      this.#announceIdle();
      await alarm.sleep(Math.min(sleepMs, TICK_MS));
    }
    await this.#awaitPagesInFlight();
    this.#abandonTheRest();
  }

  /** Returns the milliseconds until a delayed host is due. */
  #dispatchRequests(): number {
    const { frontier, life } = this.core;
    while (this.visits.hasRoom && !life.ending) {
      const request = frontier.take(performance.now());
      if (!request) return frontier.nextDueMs;
      this.visits.begin(request);
    }
    return Infinity;
  }

  #readStartRequests(): void {
    // A page that runs alone must not be blamed for what `startRequests` does.
    if (!this.core.search.isOn || this.visits.isIdle) this.starts.topUp(this.visits.hasRoom);
  }

  #refillWindow(): void {
    const { frontier, life, teammate, committer } = this.core;
    if (!teammate) return void frontier.refill()?.catch((error) => life.ending || life.fail(error));
    teammate.supply.hasFreeSlots = this.visits.hasRoom;
    if (teammate.dueInMs < TICK_MS) committer.alarm.ring();
  }

  get #isIdle(): boolean {
    const { frontier, pages, teammate } = this.core;
    return this.starts.isExhausted && frontier.isEmpty && pages.size === 0 && (teammate?.isDrained ?? true);
  }

  #announceIdle(): void {
    const { life, signals, spider, alarm } = this.core;
    if (!this.#isIdle || performance.now() < this.#nextIdleAt) return;
    this.#nextIdleAt = Infinity;
    const enqueued = this.core.stats.getValue('scheduler/enqueued', 0);
    let keptOpen = false;
    const isAnswer = (error: unknown): boolean => {
      if (error instanceof CloseSpider) life.close(error.reason);
      keptOpen ||= error instanceof DontCloseSpider;
      return error instanceof CloseSpider || error instanceof DontCloseSpider;
    };
    void signals.sendAndWait('spiderIdle', { spider }, isAnswer).then(() => {
      const wasFed = !this.#isIdle || this.core.stats.getValue('scheduler/enqueued', 0) !== enqueued;
      if (!wasFed && !keptOpen) life.close('finished');
      this.#nextIdleAt = wasFed ? 0 : performance.now() + IDLE_INTERVAL_MS;
      alarm.ring();
    });
  }

  /** Requests that still wait for their host are not worth waiting for: they stay in the frontier. */
  async #awaitPagesInFlight(): Promise<void> {
    const { life, pages, hosts, alarm } = this.core;
    const { visits } = this;
    const isFetching = (): boolean => visits.scraping + hosts.sending > 0 || visits.downloading > hosts.parked;
    while (performance.now() < life.deadline && (pages.size > 0 || (!life.isHalted && isFetching()))) {
      await alarm.sleep(Math.min(life.deadline - performance.now(), TICK_MS));
    }
  }

  #abandonTheRest(): void {
    const { life, frontier } = this.core;
    frontier.close();
    this.starts.close();
    // Otherwise the downloader stays usable for the plugins that are yet to be closed.
    if (life.isHalted || this.visits.downloading > 0) life.abandon();
  }
}
