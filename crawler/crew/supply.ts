import type { StoredRequest } from '../../protocol/commit.js';
import type { Report } from '../../protocol/crew.js';
import type { Frontier } from '../frontier/frontier.js';
import type { Settings } from '../settings/settings.js';

/** A worker holds requests for about this long, and asks for more when half are gone. */
const STOCK_MS = 1000;
const MAX_CHARACTERS = 4 * 1024 * 1024;
const MEASURING_MS = 250;
/** A worker whose thread is fuller than this has no use for more hosts. */
const BUSY = 0.9;
const COUNT_LIMITS = ['CLOSESPIDER_ITEMCOUNT', 'CLOSESPIDER_PAGECOUNT', 'CLOSESPIDER_ERRORCOUNT'] as const;

/** The requests that a worker has been handed and has not finished, and how many more it could use. */
export class Supply {
  /** Whether the engine had a free slot and nothing to send, when it last looked. */
  hasFreeSlots = true;
  pagesPerSecond = 0;
  readonly #inHand = new Map<number, StoredRequest>();
  #characters = 0;
  #typicalSize = 500;
  #finished = 0;
  #measuredAt = performance.now();
  #loop = performance.eventLoopUtilization();
  #isBusy = false;
  readonly #concurrency: number;
  /** Workers learn each other's counts as they commit, so a large stock would overshoot a limit by as much. */
  readonly #isCounted: boolean;

  constructor(
    private readonly settings: Settings,
    private readonly frontier: Frontier,
  ) {
    this.#concurrency = settings.get('CONCURRENT_REQUESTS');
    this.#isCounted = COUNT_LIMITS.some((name) => settings.get(name) > 0);
  }

  get isEmpty(): boolean {
    return this.#inHand.size === 0;
  }

  isLow(spacingMs: number): boolean {
    return this.frontier.queued < this.#target(spacingMs) / 2;
  }

  add(requests: readonly StoredRequest[]): void {
    for (const request of requests) {
      this.#inHand.set(request.id, request);
      this.#characters += request.data.length;
      this.#typicalSize += (request.data.length - this.#typicalSize) / 16;
    }
    this.frontier.add(requests);
  }

  finish(id: number): void {
    const request = this.#inHand.get(id);
    if (!request) return;
    this.#inHand.delete(id);
    this.#characters -= request.data.length;
    this.#finished++;
  }

  /** `spacingMs` is the least time between two commits. */
  needs(spacingMs: number): Pick<Report, 'want' | 'skipHosts' | 'load' | 'isHungry'> {
    this.#measure();
    const hosts = new Set(Array.from(this.#inHand.values(), ({ host }) => host));
    const target = this.#target(spacingMs);
    const isHungry = this.hasFreeSlots && !this.#isBusy;
    const room = Math.min(
      this.settings.get('FRONTIER_WINDOW') - this.#inHand.size,
      Math.ceil((MAX_CHARACTERS - this.#characters) / this.#typicalSize),
    );
    const want = Math.max(target - this.frontier.queued, isHungry ? this.#concurrency : 0);
    return {
      want: Math.max(0, Math.min(want, room)),
      skipHosts: this.frontier.hostsWithAtLeast(Math.ceil(target / Math.max(1, hosts.size))),
      load: this.settings.get('SPLIT_BY') === 'site' ? hosts.size : this.#inHand.size,
      isHungry,
    };
  }

  #target(spacingMs: number): number {
    const stock = this.#isCounted ? 0 : (this.pagesPerSecond * (STOCK_MS + 4 * spacingMs)) / 1000;
    return Math.min(2 * this.#concurrency + Math.ceil(stock), Math.ceil(this.settings.get('FRONTIER_WINDOW') / 2));
  }

  #measure(): void {
    const elapsed = performance.now() - this.#measuredAt;
    if (elapsed < MEASURING_MS) return;
    const weight = Math.min(1, elapsed / (2 * STOCK_MS));
    this.pagesPerSecond += ((this.#finished * 1000) / elapsed - this.pagesPerSecond) * weight;
    this.#isBusy = performance.eventLoopUtilization(this.#loop).utilization > BUSY;
    [this.#finished, this.#measuredAt, this.#loop] = [0, performance.now(), performance.eventLoopUtilization()];
  }
}
