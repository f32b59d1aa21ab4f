import type { Commit, Stats, StoredRequest } from '../../../protocol/commit.js';
import type { FailureCause } from '../../../protocol/failures.js';
import { applyState } from '../memory.js';
import { addExtent, type Extent, removeExtents } from './data-file.js';

/** A waiting request, with the place of its text in the file of requests. */
export interface Located extends Omit<StoredRequest, 'data'> {
  offset: number;
  length: number;
}

type Row = [id: number, host: string, priority: number, rank: number, offset: number, length: number];

/** Where some output is in the data files. */
export interface Segment {
  items: Extent[];
  seen: Extent[];
  requests: Row[];
}

/** A failed page: where its record is in the file of failures, and where its items and their seen keys are. */
export interface Failed {
  page: number;
  cause: FailureCause;
  inherits?: number | undefined;
  record: Extent;
  items: Extent[];
  keys: Extent[];
  /** It is back in the frontier, and is kept until its retry is finished. */
  isRetried?: true;
}

/** A record of the journal: one commit, or a piece of the sum of all earlier ones. */
export interface Entry extends Partial<Pick<Commit, 'done' | 'replaced' | 'stats' | 'state' | 'nextId'>> {
  /** Parts from before this record belong to a run that has died. */
  reopened?: true;
  parts?: [page: number, segment: Segment][];
  output?: Segment;
  /** Without the items and keys of the page's parts, which are added when it is applied. */
  failures?: Failed[];
  /** Failed pages that go back into the frontier, and whose keys are set free. */
  retried?: number[];
}

const ROWS_PER_ENTRY = 50_000;

/** What the journal's records add up to. */
export class Contents {
  readonly waiting = new Map<number, Located>();
  items: Extent[] = [];
  seen: Extent[] = [];
  readonly failed = new Map<number, Failed>();
  readonly state = new Map<string, string>();
  stats: Stats = {};
  nextId = 1;
  readonly #parts = new Map<number, Segment[]>();

  get hasParts(): boolean {
    return this.#parts.size > 0;
  }

  apply(entry: Entry): void {
    const {
      reopened,
      retried,
      replaced,
      parts = [],
      failures = [],
      output,
      done = [],
      state = {},
      stats,
      nextId,
    } = entry;
    if (reopened) this.#parts.clear();
    if (retried) this.#retry(retried);
    if (replaced) this.#replace(replaced);
    for (const [page, segment] of parts) if (!this.#parts.get(page)?.push(segment)) this.#parts.set(page, [segment]);
    for (const failure of failures) this.#fail(failure);
    for (const page of done) for (const segment of this.#parts.get(page) ?? []) this.#show(segment);
    if (output) this.#show(output);
    for (const page of done) {
      this.#parts.delete(page);
      this.waiting.delete(page);
    }
    applyState(this.state, state);
    this.stats = stats ?? this.stats;
    this.nextId = nextId ?? this.nextId;
  }

  /** The fewest records that add up to the same. */
  *entries(): Generator<Entry> {
    const { items, seen, stats, nextId } = this;
    const parts = [...this.#parts].flatMap(([page, segments]) =>
      segments.map((each): [number, Segment] => [page, each]),
    );
    yield { parts, output: { items, seen, requests: [] }, state: Object.fromEntries(this.state), stats, nextId };
    const failures = [...this.failed.values()];
    while (failures.length > 0) yield { failures: failures.splice(0, ROWS_PER_ENTRY) };
    const requests: Row[] = [];
    for (const { id, host, priority, rank, offset, length } of this.waiting.values()) {
      if (requests.push([id, host, priority, rank, offset, length]) < ROWS_PER_ENTRY) continue;
      yield { output: { items: [], seen: [], requests: requests.splice(0) } };
    }
    yield { output: { items: [], seen: [], requests } };
    // The last record of a journal is forgiven a bad checksum, so it is one whose loss costs nothing.
    yield {};
  }

  #fail({ inherits, ...failure }: Failed): void {
    const inherited = inherits === undefined ? [] : (this.failed.get(inherits)?.items ?? []);
    if (inherits !== undefined) this.failed.delete(inherits);
    const segments = this.#parts.get(failure.page)?.filter(({ requests }) => requests.length === 0) ?? [];
    const items = [...inherited, ...failure.items, ...segments.flatMap((segment) => segment.items)];
    const keys = [...failure.keys, ...segments.flatMap((segment) => segment.seen)];
    this.failed.set(failure.page, { ...failure, items, keys });
  }

  #retry(pages: number[]): void {
    const failures = pages.flatMap((page) => this.failed.get(page) ?? []);
    this.seen = removeExtents(
      this.seen,
      failures.flatMap(({ keys }) => keys),
    );
    for (const failure of failures) Object.assign(failure, { keys: [], isRetried: true });
  }

  #replace(pages: number[]): void {
    const gone = pages.flatMap((page) => this.failed.get(page)?.items ?? []);
    if (gone.length > 0) this.items = removeExtents(this.items, gone);
    for (const page of pages) this.failed.delete(page);
  }

  #show({ items, seen, requests }: Segment): void {
    for (const extent of items) addExtent(this.items, extent);
    for (const extent of seen) addExtent(this.seen, extent);
    let lastHost = '';
    for (const [id, host, priority, rank, offset, length] of requests) {
      // Neighbours mostly have the same host, and then share one string.
      if (host !== lastHost) lastHost = host;
      this.waiting.set(id, { id, host: lastHost, priority, rank, offset, length });
    }
  }
}
