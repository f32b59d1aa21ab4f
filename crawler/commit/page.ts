import type { SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { FailureCause } from '../../protocol/failures.js';
import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import type { EarlierTry } from '../failures/earlier-try.js';
import type { PageCrash } from '../failures/errors.js';
import type { Unheld } from '../frontier/frontier.js';
import { Roster } from '../roster.js';
import type { CrawlStats, Tally } from '../stats.js';

/** A yielded request that has yet to pass the duplicate filter. */
export interface Candidate extends Pick<StoredRequest, 'host' | 'priority' | 'data'> {
  request: Request;
  /** Undefined for one that skips the filter. */
  key: SeenKey | undefined;
}

/** The request that a page stands for. */
export interface Visit {
  stored: StoredRequest;
  request: Request;
  response: Response | undefined;
}

export interface PageFailure {
  cause: FailureCause;
  error: Error;
  /** For a start URL that gave no request. */
  url?: string;
  /** What the page yielded cannot be replaced, so a retry would double it. */
  isFinal?: boolean;
}

/** Counts promises that never reject, for one waiter. */
export class Pending {
  count = 0;
  #onSettled: (() => void) | undefined;

  add(work: PromiseLike<unknown>): void {
    this.count++;
    work.then(() => {
      this.count--;
      this.#onSettled?.();
    });
  }

  async below(limit: number): Promise<void> {
    while (this.count >= limit) {
      await new Promise<void>((resolve) => {
        this.#onSettled = resolve;
      });
    }
  }
}

/**
 * What is stored together or not at all: the outcome of one request, a batch of start requests, or a request that a
 * plugin scheduled. It is open from its first output until it is handed to the committer.
 */
export class Page {
  readonly openedAt: number = performance.now();
  items: string[] = [];
  /** What it has yielded so far, and the items among that which have passed the pipelines. */
  outputCount = 0;
  itemCount = 0;
  /** Keys that are claimed already, for this page's items and for its start requests. */
  seen: SeenKey[] = [];
  startMarks: SeenKey[] = [];
  /** Characters in `items` and `seen`. */
  itemSize = 0;
  candidates: Candidate[] = [];
  readonly candidateKeys = new Set<SeenKey>();
  /** Characters in `candidates`. */
  candidateSize = 0;
  unheld: Unheld | undefined;
  /** Items in the pipelines, and parts on their way to the store. */
  readonly itemsInFlight: Pending = new Pending();
  readonly partsInFlight: Pending = new Pending();
  /** Keys of its items that a crew's store is deciding on. */
  claimsInFlight: Pending | undefined;
  /** Whether the store knows this page, as a request or by its parts. */
  needsMark = true;
  /** The finish reason, if this page threw `CloseSpider`. */
  closes: string | undefined;
  visit: Visit | undefined;
  /** The first thing that went wrong. */
  failure: PageFailure | undefined;
  /** What kept its callback from running to its end, even if that was handled. */
  setback: PageFailure | undefined;
  /** The requests that it yielded and that could not be stored. */
  refused: Request[] | undefined;
  crash: PageCrash | undefined;
  /** Set on the retry of a failed page, with the test for requests that its earlier try has already given. */
  earlier: EarlierTry | undefined;
  isRepeat: ((request: Request) => boolean) | undefined;
  /** Its requests that skip the duplicate filter, as far as they have been admitted. */
  unfiltered: (Request | string)[] = [];
  /** Nothing more can be added to it. */
  isSealed = false;

  constructor(
    readonly id: number,
    /** The rank of the requests that it yields. Undefined puts them before all that wait. */
    public rank: number | undefined,
    readonly tally: Tally,
  ) {}
}

/** The open pages. New ones can be held back, so that a moment comes when there is none. */
export class OpenPages {
  readonly #pages = new Roster<Page>();
  #hold: { over: Promise<void>; end(): void } | undefined;

  constructor(
    private readonly stats: CrawlStats,
    private readonly onNone: () => void,
  ) {}

  get size(): number {
    return this.#pages.members.length;
  }

  get oldestAgeMs(): number {
    const oldest = this.#pages.members[0];
    return oldest ? performance.now() - oldest.openedAt : 0;
  }

  /** While new pages are held back: resolves when that is over. */
  get held(): Promise<void> | undefined {
    return this.#hold?.over;
  }

  tallies(): Tally[] {
    return this.#pages.members.map((page) => page.tally);
  }

  open(id: number, rank: number | undefined): Page {
    const page = new Page(id, rank, this.stats.openTally());
    this.#pages.add(page);
    return page;
  }

  close(page: Page): void {
    this.#pages.delete(page);
    if (this.size === 0 && this.#hold) this.onNone();
  }

  hold(): void {
    if (this.#hold) return;
    let end = (): void => {};
    const over = new Promise<void>((resolve) => {
      end = resolve;
    });
    this.#hold = { over, end };
  }

  release(): void {
    this.#hold?.end();
    this.#hold = undefined;
  }
}
