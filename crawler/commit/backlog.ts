import type { Commit, Fetch, LogLine, Output, Part } from '../../protocol/commit.js';
import type { FailedPage } from '../../protocol/failures.js';
import type { Tally } from '../stats.js';

/** Characters in one commit. As JSON each is at most six bytes, which leaves room for the state. */
const COMMIT_SIZE = 8 * 1024 * 1024;
/** Beyond this, log lines are dropped: nothing slows a spider that only logs. */
const MAX_SIZE_FOR_LOGS = 16 * 1024 * 1024;
const LINE_OVERHEAD = 80;

/** A finished page. */
export interface Finished extends Output {
  id: number;
  /** Whether the store knows this page, as a request or by its parts. */
  needsMark: boolean;
  size: number;
  tally: Tally;
  /** The finish reason, if the page threw `CloseSpider`. */
  closes: string | undefined;
  failure: FailedPage | undefined;
  /** The failed page whose place this one takes. */
  replaces: number | undefined;
}

export interface WaitingPart {
  part: Part;
  size: number;
  stored(): void;
}

/** What one commit takes from the backlog. */
export interface Batch extends Pick<Commit, 'fetches' | 'logs'> {
  parts: WaitingPart[];
  pages: Finished[];
  size: number;
  /** No finished page is left behind. */
  isWhole: boolean;
}

const sizeOf = (entries: readonly { size: number }[]): number => entries.reduce((sum, { size }) => sum + size, 0);
const logSize = (line: LogLine): number => line.message.length + LINE_OVERHEAD;
const fetchSize = (fetch: Fetch): number => fetch.url.length + LINE_OVERHEAD;

/** What waits for a commit, in the order in which it must be stored. */
export class Backlog {
  readonly parts: WaitingPart[] = [];
  readonly pages: Finished[] = [];
  readonly #logs: LogLine[] = [];
  readonly #fetches: Fetch[] = [];
  /** In characters. */
  size = 0;

  get hasLines(): boolean {
    return this.#logs.length + this.#fetches.length > 0;
  }

  addPart(part: WaitingPart): void {
    this.parts.push(part);
    this.size += part.size;
  }

  addPage(page: Finished): void {
    this.pages.push(page);
    this.size += page.size;
  }

  /** False if the line was dropped. */
  addLog(line: LogLine): boolean {
    if (this.size > MAX_SIZE_FOR_LOGS) return false;
    this.#logs.push(line);
    this.size += logSize(line);
    return true;
  }

  addFetch(fetch: Fetch): void {
    this.#fetches.push(fetch);
    this.size += fetchSize(fetch);
  }

  /** Gives up the finished pages, which a resume will do again. */
  dropPages(): Finished[] {
    this.size -= sizeOf(this.pages);
    return this.pages.splice(0);
  }

  /**
   * Whether the next commit can take all finished pages. They go together, because the state is that of them all. If
   * they are too much, their output is turned into parts, which go ahead and leave little more than the done marks.
   */
  makePagesFit(): boolean {
    if (sizeOf(this.parts) + sizeOf(this.pages) <= COMMIT_SIZE) return true;
    for (const page of this.pages.filter(({ size }) => size > 0)) {
      const { id, items, requests, seen, size } = page;
      this.parts.push({ part: { page: id, items, requests, seen }, size, stored() {} });
      Object.assign(page, { items: [], requests: [], seen: [], size: 0, needsMark: true });
    }
    return false;
  }

  /** Takes as much as fits in one commit, and always something. `withPages` needs `makePagesFit` to be true. */
  take(withPages: boolean): Batch {
    const pages = withPages ? this.pages.splice(0) : [];
    let size = sizeOf(pages);
    const takeFrom = <T>(list: T[], weigh: (entry: T) => number): T[] => {
      let count = 0;
      while (count < list.length && (size === 0 || size + weigh(list[count]!) <= COMMIT_SIZE)) {
        size += weigh(list[count++]!);
      }
      return list.splice(0, count);
    };
    const parts = takeFrom(this.parts, (part) => part.size);
    const logs = takeFrom(this.#logs, logSize);
    const fetches = takeFrom(this.#fetches, fetchSize);
    this.size -= size;
    return { parts, pages, logs, fetches, size, isWhole: this.pages.length === 0 };
  }
}
