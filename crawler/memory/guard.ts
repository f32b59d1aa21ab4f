import type { Logger } from '../../spider/spider.js';
import type { Settings } from '../settings/settings.js';
import type { StatsCollector } from '../stats.js';
import type { MemoryGauge } from './measure.js';

export const MEMORY_REASON = 'memusage_exceeded';

const MEGABYTE = 2 ** 20;
/** V8 gives up on a heap that stays fuller than this, so it counts as the heap's limit. */
const HEAP_LIMIT_SHARE = 0.8;
/** Shares of the limit: concurrency starts to fall at the first, and a collection has to get below the second. */
const SHED_FROM = 0.85;
const RELIEF = 0.96;
/** Collections that only forestall shedding take at most one part in this many of the time. */
const COLLECTION_RATIO = 20;

export interface GuardOptions {
  settings: Settings;
  stats: StatsCollector;
  logger: Logger;
  gauge: MemoryGauge;
  /** Whether the gauge measures a container, with the child processes in it. */
  coversChildren?: boolean;
  hosts: { limit: number };
  life: { stop(reason: string): void };
}

/** Sheds concurrency as memory nears its limit, and at the limit ends the crawl in a way that can be resumed. */
export class MemoryGuard {
  /** At the last measurement. */
  usedBytes = 0;
  readonly limitBytes: number;
  #hint = 0;
  #nextCollectionAt = 0;
  #timer: NodeJS.Timeout | undefined;
  #shedding = false;
  readonly #children: (() => number)[] = [];

  constructor(private readonly options: GuardOptions) {
    const { settings } = options;
    this.limitBytes = settings.get('MEMUSAGE_ENABLED') ? Math.floor(settings.get('MEMUSAGE_LIMIT_MB') * MEGABYTE) : 0;
  }

  open(): void {
    const { settings, stats } = this.options;
    if (!settings.get('MEMUSAGE_ENABLED')) return;
    this.#measure();
    stats.setValue('memusage/startup', this.usedBytes);
    this.#timer = setInterval(() => this.#review(), settings.get('MEMUSAGE_CHECK_INTERVAL_SECONDS') * 1000);
  }

  count(bytes: () => number): void {
    if (!this.options.coversChildren) this.#children.push(bytes);
  }

  /** Cheap enough for every page, so that no leak is faster than the guard. */
  check(): void {
    const room = this.limitBytes ? this.limitBytes - this.usedBytes : undefined;
    if (this.#timer && Math.abs(this.options.gauge.hint(room) - this.#hint) >= MEGABYTE) this.#review();
  }

  close(): void {
    if (this.#timer) this.#measure();
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** Returns the share of the nearer limit that is in use: the setting's, or the heap's. */
  #measure(): number {
    const { gauge, stats } = this.options;
    this.#hint = gauge.hint();
    this.usedBytes = this.#children.reduce((sum, bytes) => sum + bytes(), gauge.used());
    stats.maxValue('memusage/max', this.usedBytes);
    return Math.max(this.limitBytes && this.usedBytes / this.limitBytes, gauge.heapShare() / HEAP_LIMIT_SHARE);
  }

  #review(): void {
    const before = this.#measure();
    const began = performance.now();
    let pressure = before;
    // V8 knows nothing of the limit, so much of what is measured may be garbage.
    if (before >= 1 || (before >= SHED_FROM && began >= this.#nextCollectionAt)) {
      this.options.gauge.collectGarbage();
      this.#nextCollectionAt = began + (performance.now() - began) * COLLECTION_RATIO;
      pressure = this.#measure();
    }
    if (before >= 1 && pressure >= RELIEF) this.#stop();
    else this.#shed(pressure);
  }

  #shed(pressure: number): void {
    const { settings, hosts, logger, stats } = this.options;
    const full = settings.get('CONCURRENT_REQUESTS');
    const share = Math.min(1, (RELIEF - pressure) / (RELIEF - SHED_FROM));
    hosts.limit = Math.max(1, Math.ceil(full * share));
    if (hosts.limit === full) return;
    stats.minValue('memusage/min_concurrency', hosts.limit);
    if (!this.#shedding) logger.warning(`${this.#describe()}, so fewer requests are sent at once.`);
    this.#shedding = true;
  }

  #stop(): void {
    const { stats, logger, life } = this.options;
    stats.setValue('memusage/limit_reached', 1);
    logger.warning(`${this.#describe()}, so the crawl commits what is finished and stops.`);
    this.close();
    life.stop(MEMORY_REASON);
  }

  #describe(): string {
    const heapShare = this.options.gauge.heapShare();
    const used = `Memory is at ${Math.round(this.usedBytes / MEGABYTE)} MB`;
    if (this.limitBytes && this.usedBytes / this.limitBytes >= heapShare / HEAP_LIMIT_SHARE) {
      return `${used} of the ${this.limitBytes / MEGABYTE} MB that MEMUSAGE_LIMIT_MB allows`;
    }
    return `${used}, and the heap has ${Math.round(heapShare * 100)}% of what Node's --max-old-space-size allows`;
  }
}
