import type { Stats } from '../protocol/commit.js';
import type { StatChange } from '../protocol/crew.js';

/** The crawl's counters. They are stored with each commit and go on from there on a resume. */
export interface StatsCollector {
  getValue<T extends number | string = number>(key: string): T | undefined;
  getValue<T extends number | string>(key: string, fallback: T): T extends number ? number : string;
  getStats(): Stats;
  setValue(key: string, value: number | string): void;
  incValue(key: string, count?: number): void;
  maxValue(key: string, value: number): void;
  minValue(key: string, value: number): void;
}

/** What one unfinished page has added to the counters. */
export type Tally = Map<string, number>;

function checked<T>(key: string, value: T): T {
  if (typeof value === 'string' || Number.isFinite(value)) return value;
  throw new TypeError(`The stat ${key} cannot take ${String(value)}. A stat is a finite number or a string.`);
}

/**
 * Stats that know which counts belong to unfinished pages. Those are left out of a commit, since a resume does the
 * pages again, and would count them twice.
 */
export class CrawlStats implements StatsCollector {
  readonly #values = new Map<string, number | string>();
  readonly #unsettled = new Set<Tally>();
  #charged: Tally | undefined;
  /** How the stats that are no counters were last changed, and the stats as the store last gave them. */
  readonly #kinds = new Map<string, StatChange[1]>();
  #stored = new Map<string, number | string>();

  /** Adds the stats of earlier runs to what has been counted while they were being read. */
  restore(stats: Stats): void {
    this.#stored = new Map(Object.entries(stats));
    for (const [key, value] of Object.entries(stats)) {
      if (typeof value === 'number') this.incValue(key, value);
      else this.#values.set(key, value);
    }
  }

  getValue(key: string, fallback?: number | string): never {
    return (this.#values.get(key) ?? fallback) as never;
  }

  getStats(): Stats {
    return Object.fromEntries(this.#values);
  }

  setValue(key: string, value: number | string): void {
    this.#put(key, value, 'set');
  }

  delete(key: string): void {
    this.#kinds.set(key, 'set');
    this.#values.delete(key);
  }

  incValue(key: string, count: number = 1): void {
    this.#values.set(key, checked(key, Number(this.#values.get(key) ?? 0) + count));
    this.#kinds.delete(key);
    this.#charged?.set(key, (this.#charged.get(key) ?? 0) + count);
  }

  maxValue(key: string, value: number): void {
    const known = this.#values.get(key);
    if (typeof known !== 'number' || value > known) this.#put(key, value, 'max');
  }

  minValue(key: string, value: number): void {
    const known = this.#values.get(key);
    if (typeof known !== 'number' || value < known) this.#put(key, value, 'min');
  }

  openTally(): Tally {
    const tally: Tally = new Map();
    this.#unsettled.add(tally);
    return tally;
  }

  /** Runs `work`, and puts what it counts before it returns on the tally. */
  charge<T>(tally: Tally, work: () => T): T {
    const outer = this.#charged;
    this.#charged = tally;
    try {
      return work();
    } finally {
      this.#charged = outer;
    }
  }

  /** The tally's page is done: its counts are for good. */
  settle(tally: Tally): void {
    this.#unsettled.delete(tally);
  }

  /** The tally's page counts for nothing, now and in whatever is charged to it later. */
  refund(tally: Tally): void {
    if (!this.#unsettled.has(tally)) return;
    for (const [key, count] of tally) subtract(this.#values, key, count);
    tally.clear();
  }

  /** The stats without the counts of unfinished pages. */
  settled(): Stats {
    const values = new Map(this.#values);
    for (const tally of this.#unsettled) for (const [key, count] of tally) subtract(values, key, count);
    return Object.fromEntries(values);
  }

  /** What turns the stats that the store last gave into these, in a way that other workers' changes can join. */
  changesTo(settled: Stats): StatChange[] {
    const now = new Map(Object.entries(settled));
    return [...new Set([...now.keys(), ...this.#stored.keys()])].flatMap((key): StatChange[] => {
      const [value, stored] = [now.get(key), this.#stored.get(key)];
      if (value === stored) return [];
      const how = this.#kinds.get(key) ?? 'add';
      return [how === 'add' ? [key, how, Number(value ?? 0) - Number(stored ?? 0)] : [key, how, value ?? null]];
    });
  }

  /** The store has joined the stats that were `sent` with those of other workers. What has changed here since is kept. */
  rebase(sent: Stats, joined: Stats): void {
    const before = new Map(Object.entries(sent));
    this.#stored = new Map(Object.entries(joined));
    for (const key of new Set([...before.keys(), ...this.#stored.keys()])) {
      const [was, is, own] = [before.get(key), this.#stored.get(key), this.#values.get(key)];
      if (own === was && is === undefined) this.#values.delete(key);
      else if (own === was) this.#values.set(key, is!);
      else if (!this.#kinds.has(key) && typeof is !== 'string')
        this.#values.set(key, Number(own ?? 0) + (is ?? 0) - Number(was ?? 0));
    }
  }

  #put(key: string, value: number | string, how: StatChange[1]): void {
    this.#values.set(key, checked(key, value));
    this.#kinds.set(key, how);
  }
}

function subtract(values: Map<string, number | string>, key: string, count: number): void {
  const value = values.get(key);
  if (value === count) values.delete(key);
  else if (typeof value === 'number') values.set(key, value - count);
}
