import type { Commit, Part } from '../../protocol/commit.js';
import { SAVED, START_PAGE } from '../../protocol/failures.js';
import { Alarm } from '../alarm.js';
import type { Teammate } from '../crew/teammate.js';
import type { SeenSet } from '../frontier/seen-set.js';
import type { CrawlStats } from '../stats.js';
import type { CrawlStore } from '../stores/store.js';
import type { Backlog, Batch, Finished } from './backlog.js';
import type { SavedTexts } from './saved.js';
import type { SpiderState } from './spider-state.js';

/** How long a finished page, and a line of a log, wait for their commit, unless the store asks for longer. */
const PAGE_INTERVAL_MS = 200;
const LINE_INTERVAL_MS = 800;
/** With neither, a commit still brings the stats and the saved texts, after this many intervals. */
const IDLE_INTERVALS = 4;
/** A longer interval is at most this share of the time so far, so that a crawl that soon dies still gets on. */
const SHARE_OF_AGE = 1 / 4;
/** Characters that are sent without waiting, and characters unstored at which the crawl waits for the store. */
const EAGER_SIZE = 512 * 1024;
const FULL_SIZE = 3 * 1024 * 1024;

export interface CommitterOptions {
  store: Pick<CrawlStore, 'commit' | 'commitIntervalMs'>;
  backlog: Backlog;
  stats: CrawlStats;
  saved: SavedTexts;
  spiderState: SpiderState;
  seen: SeenSet;
  nextId: number;
  teammate?: Teammate | undefined;
  /** Called just before a commit takes the stats. */
  beforeCommit(): void;
  /** Called when the crawl may have room again. */
  wake(): void;
}

interface Flush {
  /** Done with the first commit from this one on that leaves no page behind. */
  sequence: number;
  resolve(): void;
  reject(error: unknown): void;
}

/** Groups finished pages into commits, and sends them behind the crawl, one at a time. */
export class Committer {
  readonly alarm = new Alarm();
  /** Above every id that was given out. */
  nextId: number;
  #sequence = 0;
  #sizeInFlight = 0;
  #flushes: Flush[] = [];
  readonly #began = performance.now();
  #lastSent = this.#began;
  #interval = PAGE_INTERVAL_MS;
  #stateInterval = 0;
  #waitsForState = false;
  #abandoned = false;
  #stopped = false;
  #failure: { error: unknown } | undefined;

  constructor(private readonly options: CommitterOptions) {
    this.nextId = options.nextId;
  }

  /** Whether the crawl should take no new request until the store has caught up. */
  get isFull(): boolean {
    return this.options.backlog.size + this.#sizeInFlight >= FULL_SIZE;
  }

  addPage(page: Finished): void {
    const { backlog } = this.options;
    backlog.addPage(page);
    if (backlog.pages.length === 1 || backlog.size >= EAGER_SIZE) this.alarm.ring();
  }

  /** Resolves when the part is stored, and never if the commits have failed. */
  addPart(part: Part, size: number): Promise<void> {
    this.alarm.ring();
    return new Promise((stored) => this.options.backlog.addPart({ part, size, stored }));
  }

  /** Resolves when every page that has finished so far is stored, with the stats and the saved texts of this moment. */
  flush(): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure.error);
    if (this.#stopped) return Promise.reject(new Error('The crawl has ended, and commits nothing more.'));
    this.alarm.ring();
    return new Promise((resolve, reject) => {
      this.#flushes.push({ sequence: this.#sequence + 1, resolve, reject });
    });
  }

  /**
   * The open pages will never finish. If one of them may have changed `spider.state`, the pages that wait for a commit
   * are left to a resume too, and returned, unless `keepPages` says that progress matters more.
   */
  abandonOpenPages(keepPages: boolean): Finished[] {
    const { backlog, spiderState } = this.options;
    this.#abandoned = true;
    if (backlog.pages.length === 0) return [];
    if (keepPages) spiderState.save();
    return keepPages || spiderState.saveWithPages(false) ? [] : backlog.dropPages();
  }

  /** Sends commits until `stop`. Rejects with the first error, which is final. */
  async run(): Promise<void> {
    try {
      for (;;) {
        // Lines do not ring the alarm.
        await this.alarm.sleep(Math.min(this.#dueInMs(), LINE_INTERVAL_MS));
        if (this.#stopped) return;
        if (this.#waitsForState || this.#dueInMs() <= 0) await this.#commit();
      }
    } catch (error) {
      this.#failure = { error };
      for (const flush of this.#flushes.splice(0)) flush.reject(error);
      throw error;
    }
  }

  stop(): void {
    this.#stopped = true;
    this.alarm.ring();
  }

  get #isUrgent(): boolean {
    return this.#flushes.length > 0 || this.options.backlog.size >= EAGER_SIZE;
  }

  #dueInMs(): number {
    const { pages, parts, hasLines } = this.options.backlog;
    if (this.#stopped || parts.length > 0) return 0;
    if (this.#waitsForState) return PAGE_INTERVAL_MS;
    if (this.#isUrgent) return 0;
    const { teammate } = this.options;
    const least =
      pages.length > 0 ? this.#stateInterval : hasLines ? LINE_INTERVAL_MS : this.#interval * IDLE_INTERVALS;
    // The store may have come to want commits sooner.
    const interval = Math.min(this.#interval, this.options.store.commitIntervalMs ?? Infinity);
    const usual = this.#lastSent + Math.max(least, interval, teammate?.spacingMs ?? 0) - performance.now();
    return Math.min(usual, teammate?.dueInMs ?? Infinity);
  }

  async #commit(): Promise<void> {
    const { backlog, spiderState, store, teammate } = this.options;
    const began = performance.now();
    if (backlog.pages.length === 0) spiderState.saveIfQuiet();
    const hasPages = backlog.pages.length > 0 && backlog.makePagesFit();
    this.#waitsForState = hasPages && !this.#abandoned && !spiderState.saveWithPages(this.#isUrgent);
    const nothingElse = backlog.parts.length === 0 && performance.now() - this.#lastSent < LINE_INTERVAL_MS;
    if (this.#waitsForState && nothingElse) return;

    const batch = backlog.take(hasPages && !this.#waitsForState);
    const commit = this.#toCommit(batch);
    if (teammate) commit.report = teammate.report(commit, batch.isWhole);
    this.#sizeInFlight = batch.size;
    this.#lastSent = performance.now();
    // A large state is costly to store, so it is stored less often.
    this.#stateInterval = Math.min((this.#lastSent - began) * 20, LINE_INTERVAL_MS);
    const allowed = Math.min(store.commitIntervalMs ?? 0, (this.#lastSent - this.#began) * SHARE_OF_AGE);
    // Other workers may be waiting for what this one has found.
    this.#interval = Math.max(PAGE_INTERVAL_MS, teammate ? Math.min(allowed, LINE_INTERVAL_MS) : allowed);
    const handout = await store.commit(teammate ? { ...commit, stats: {} } : commit);
    if (handout) teammate?.hear(commit, handout);
    this.#acknowledge(batch, commit);
  }

  #toCommit({ parts, pages, fetches, logs, isWhole }: Batch): Commit {
    const { stats, saved } = this.options;
    for (const page of pages) {
      stats.settle(page.tally);
      if (page.closes !== undefined && saved.get(SAVED.closing) === undefined)
        saved.set(SAVED.closing, JSON.stringify(page.closes));
      if (page.replaces !== undefined && page.replaces !== START_PAGE) saved.set(SAVED.revision, String(page.id));
    }
    this.options.beforeCommit();
    const done = pages.flatMap((page) => (page.needsMark ? page.id : []));
    const isDone = new Set(done);
    const failures = pages.flatMap((page) => page.failure ?? []);
    const replaced = pages.flatMap((page) => page.replaces ?? []);
    return {
      sequence: ++this.#sequence,
      parts: parts.map(({ part }) => part),
      items: pages.flatMap((page) => page.items),
      // A request that came and went since the last commit would only be stored to be deleted.
      requests: pages.flatMap((page) => page.requests.filter(({ id }) => !isDone.has(id))),
      seen: pages.flatMap((page) => page.seen),
      done,
      ...(failures.length > 0 && { failures }),
      ...(replaced.length > 0 && { replaced }),
      fetches,
      logs,
      stats: stats.settled(),
      // What a plugin has saved may speak of the pages that are left behind.
      state: isWhole ? saved.takeChanges() : {},
      nextId: this.nextId,
    };
  }

  #acknowledge(batch: Batch, commit: Commit): void {
    const { seen, wake } = this.options;
    this.#sizeInFlight = 0;
    for (const { seen: keys } of [...commit.parts, commit]) seen.stored(keys);
    for (const { stored } of batch.parts) stored();
    const isDone = (flush: Flush): boolean => batch.isWhole && flush.sequence <= commit.sequence;
    for (const flush of this.#flushes.filter(isDone)) flush.resolve();
    this.#flushes = this.#flushes.filter((flush) => !isDone(flush));
    wake();
  }
}
