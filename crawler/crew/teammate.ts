import { setTimeout as sleep } from 'node:timers/promises';
import type { Commit, Handout, Seat } from '../../protocol/commit.js';
import type { Closing, Report, Standing } from '../../protocol/crew.js';
import type { SavedTexts } from '../commit/saved.js';
import type { Lifecycle } from '../engine/lifecycle.js';
import type { Search } from '../failures/search.js';
import type { CrawlStats } from '../stats.js';
import type { ItemClaims } from './item-claims.js';
import type { Supply } from './supply.js';

/** Commits of one crawl take turns, so each worker leaves this long for each of the others. */
const SPACING_MS = 20;
const LONGEST_POLL_MS = 1000;

export interface TeammateOptions {
  seat: Seat;
  supply: Supply;
  claims: ItemClaims;
  stats: CrawlStats;
  saved: SavedTexts;
  life: Lifecycle;
  search: Pick<Search, 'isOn'>;
  flush(): Promise<void>;
}

/**
 * A crawl's part in a crew. Every request that it yields goes to the store, which filters duplicates, and every request
 * that it fetches comes from there, in the answer to a commit.
 */
export class Teammate {
  readonly number: number;
  readonly supply: Supply;
  readonly claims: ItemClaims;
  standing: Standing;
  /** Set once this worker has read all of `startRequests`. */
  hasStarted = false;
  /** Set once it is known that this worker ends the crawl. */
  isLast = false;
  #wish: Closing | undefined;
  #leaves = false;
  #more = true;
  #heardAt = performance.now();
  #fedAt = performance.now();
  /** Finished pages, and their requests, that the last hand-out knew nothing of. `sent` are those on their way. */
  #unheard = { pages: 0, requests: 0 };
  #sent = { pages: 0, requests: 0 };

  constructor(private readonly options: TeammateOptions) {
    const { seat, supply, claims } = options;
    [this.number, this.standing, this.supply, this.claims] = [seat.number, seat, supply, claims];
    supply.add(seat.requests);
  }

  /** The least time between two commits. */
  get spacingMs(): number {
    return SPACING_MS * (this.standing.others + 1);
  }

  get queuedStarts(): number {
    return this.standing.starts + this.#unheard.requests;
  }

  /** Whether it falls to this worker to find that nothing is left, and nothing is. */
  get isDrained(): boolean {
    return this.standing.isLead && this.standing.pending === 0 && this.#unheard.pages === 0;
  }

  /** Milliseconds until it needs a commit, to get requests or to learn that none is left. */
  get dueInMs(): number {
    const { supply, spacingMs } = this;
    if (this.options.life.ending) return Infinity;
    if (supply.isEmpty && this.#unheard.pages > 0) return 0;
    const isLow = supply.isLow(spacingMs);
    if (!isLow && !supply.hasFreeSlots) return Infinity;
    const now = performance.now();
    const isWorthwhile = isLow && (this.#more || this.#unheard.requests > 0);
    const pollMs = isLow ? Math.min((now - this.#fedAt) / 4, LONGEST_POLL_MS) : LONGEST_POLL_MS;
    return this.#heardAt + Math.max(spacingMs, isWorthwhile ? 0 : pollMs) - now;
  }

  /** A page has been handed to the committer, with so many requests. */
  finish(id: number, requests: number): void {
    this.supply.finish(id);
    this.#unheard.pages++;
    this.#unheard.requests += requests;
  }

  /** `isWhole` says that the commit leaves no finished page behind. */
  report({ stats }: Commit, isWhole: boolean): Report {
    const { life, search } = this.options;
    const needs = this.supply.needs(this.spacingMs);
    this.#sent = isWhole ? { ...this.#unheard } : { pages: 0, requests: 0 };
    // A page that sinks the process must not get a crowd to hide in.
    const most = life.ending ? 0 : search.isOn ? Number(this.supply.isEmpty) : Infinity;
    return {
      ...needs,
      want: Math.min(needs.want, most),
      stats: this.options.stats.changesTo(stats),
      stateVersion: this.standing.stateVersion,
      ...(isWhole && { hasStarted: this.hasStarted, closing: this.#wish, leaves: this.#leaves }),
    };
  }

  hear(commit: Commit, { requests, more, state, stats, ...standing }: Handout): void {
    const { saved, life } = this.options;
    this.options.stats.rebase(commit.stats, stats);
    // First, so that a request finds the cookies that its parent set.
    saved.adopt(state);
    this.supply.add(requests);
    [this.standing, this.#more, this.#heardAt] = [standing, more, performance.now()];
    if (requests.length > 0 || commit.done.length > 0) this.#fedAt = this.#heardAt;
    this.#unheard.pages -= this.#sent.pages;
    this.#unheard.requests -= this.#sent.requests;
    if (standing.closing) life.close(standing.closing.reason, standing.closing.resumable);
  }

  /**
   * For a worker that finishes no more pages. With `endsAll`, it asks that the whole crawl end as it does. The lead of
   * a crawl that ends waits here for the others, and is then the last.
   */
  async settleEnding(endsAll: boolean): Promise<void> {
    const { life, flush } = this.options;
    const ending = life.ending!;
    if (endsAll) this.#wish = ending;
    await flush();
    const isMine = (): boolean => {
      const { isLead, closing } = this.standing;
      return isLead && closing !== null && (endsAll || closing.resumable);
    };
    while (isMine() && this.standing.others > 0) {
      await sleep(SPACING_MS);
      await flush();
    }
    const { closing, pending } = this.standing;
    // Another worker's plugin may have scheduled a request at the last moment.
    this.isLast = isMine() && !(closing!.reason === 'finished' && pending > 0);
    if (this.isLast && !life.failure) life.ending = closing!;
  }

  /** Has the next commit give back what this worker holds. */
  leave(): void {
    this.#leaves = true;
  }
}
