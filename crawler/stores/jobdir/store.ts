import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Checkpoint, Commit, Output, PendingQuery, SeenKey, StoredRequest } from '../../../protocol/commit.js';
import { type FailedPage, type FailureGroup, START_CALLBACK, savedForRetry } from '../../../protocol/failures.js';
import { SetupError, toError } from '../../errors.js';
import { FailureGroups, lineOf } from '../../failures/groups.js';
import { KeySet } from '../../frontier/key-set.js';
import { makeFolder } from '../../make-folder.js';
import { firstPending } from '../pending.js';
import type { CrawlStore } from '../store.js';
import { Contents, type Entry, type Failed, type Located, type Segment } from './contents.js';
import { DataFile, type Extent } from './data-file.js';
import { damaged, Journal } from './journal.js';
import { lockFolder } from './lock.js';

const DATA_FILES = ['items', 'requests', 'seen', 'failures'] as const;
/** The journal is rewritten when it is this long, and has doubled since the last time. */
const COMPACT_FROM = 4 * 1024 * 1024;
/** Requests whose texts lie within this many bytes are read together. */
const READ_SPAN = 256 * 1024;

type Files = Record<(typeof DATA_FILES)[number], DataFile>;

/**
 * A crawl in a folder. Items, requests, seen keys and failures are appended to a file each, and a commit takes effect when the
 * journal has the record that says where they are. Every write is synced, so a crawl also survives a power cut.
 */
export class JobDirStore implements CrawlStore {
  /** Has `open` put the failed pages back into the frontier. */
  retriesFailed = false;
  #contents = new Contents();
  #seen = new KeySet();
  #files!: Files;
  #journal!: Journal<Entry>;
  #sequence = 0;
  #compactAt: number;
  /** What `close` has to undo. */
  #opened: (() => unknown)[] = [];

  constructor(
    private readonly folder: string,
    private readonly compactFrom: number = COMPACT_FROM,
  ) {
    this.#compactAt = compactFrom;
  }

  async open(): Promise<Checkpoint> {
    await this.close();
    try {
      await this.#load();
    } catch (error) {
      await this.close();
      if (error instanceof SetupError) throw error;
      throw new SetupError(`The JOBDIR ${this.folder} cannot be opened: ${toError(error).message}`, { cause: error });
    }
    return this.checkpoint();
  }

  counts(): Omit<Checkpoint, 'state'> {
    const { nextId, stats, waiting } = this.#contents;
    return { nextId, stats, pendingCount: waiting.size, seenCount: this.#seen.size };
  }

  checkpoint(): Checkpoint {
    return { ...this.counts(), state: Object.fromEntries(this.#contents.state) };
  }

  /** Every waiting request, without its text. */
  waiting(): Iterable<Omit<StoredRequest, 'data'>> {
    return this.#contents.waiting.values();
  }

  async requests(ids: readonly number[]): Promise<StoredRequest[]> {
    const located = ids.map((id) => this.#contents.waiting.get(id)!);
    const texts = await this.#readTexts(located);
    return located.map(({ id, host, priority, rank }) => ({ id, host, priority, rank, data: texts.get(id)! }));
  }

  async commit(commit: Commit): Promise<void> {
    const { sequence, parts, done, replaced, stats, state, nextId } = commit;
    if (sequence <= this.#sequence) return;
    const located = parts.map((part): [number, Segment] => [part.page, this.#append(part)]);
    const entry: Entry = { parts: located, output: this.#append(commit), done, replaced, stats, state, nextId };
    entry.failures = commit.failures?.map((failure) => this.#appendFailure(failure));
    try {
      await this.#write(entry);
      for (const { seen } of [...parts, commit]) for (const key of seen) this.#seen.add(key);
      this.#sequence = sequence;
      if (this.#journal.size < this.#compactAt) return;
      await this.#journal.rewrite(this.#contents.entries());
      this.#compactAt = Math.max(this.compactFrom, this.#journal.size * 2);
    } catch (error) {
      const remedy = 'Once that is mended, the same command goes on from the last commit.';
      throw new Error(`The JOBDIR ${this.folder} cannot be written: ${toError(error).message}. ${remedy}`, {
        cause: error,
      });
    }
  }

  pending(query: PendingQuery): Promise<StoredRequest[]> {
    return this.requests(firstPending(this.waiting(), query).map(({ id }) => id));
  }

  async seen(keys: SeenKey[]): Promise<boolean[]> {
    return keys.map((key) => this.#seen.has(key));
  }

  async *seenKeys(): AsyncIterable<Uint8Array> {
    yield* this.#seen.batches();
  }

  async *items(): AsyncIterable<string[]> {
    for await (const lines of this.#files.items.lines(this.#contents.items)) yield lines.map(String);
  }

  failures(): Promise<FailureGroup[]> {
    const groups = new FailureGroups<Failed>();
    for (const failed of this.#standingFailures()) groups.add(failed);
    return groups.list(async (failed) => lineOf(await this.#readFailure(failed)));
  }

  async close(): Promise<void> {
    for (const undo of this.#opened.splice(0).reverse()) await undo();
  }

  async #load(): Promise<void> {
    const { folder } = this;
    makeFolder(folder);
    this.#opened.push(lockFolder(folder));
    const path = join(folder, 'journal');
    if (!existsSync(path)) await this.#create(path);

    const contents = new Contents();
    this.#journal = await Journal.open<Entry>(path, (entry) => contents.apply(entry));
    this.#opened.push(() => this.#journal.close());
    this.#contents = contents;
    this.#sequence = 0;
    const files: Partial<Files> = {};
    for (const name of DATA_FILES) {
      const file = await DataFile.open(join(folder, name));
      this.#opened.push(() => file.close());
      files[name] = file;
    }
    this.#files = files as Files;
    this.#checkSizes();
    if (this.#journal.isOutdated) await this.#journal.rewrite(contents.entries());
    if (contents.hasParts) await this.#write({ reopened: true });
    if (this.retriesFailed) await this.#retry();
    this.#seen = new KeySet();
    for await (const bytes of this.#files.seen.pieces(contents.seen)) this.#seen.addBytes(bytes);
  }

  async #write(entry: Entry): Promise<void> {
    await Promise.all(Object.values(this.#files).map((file) => file.sync()));
    await this.#journal.append(entry);
    this.#contents.apply(entry);
  }

  #standingFailures(): Failed[] {
    return [...this.#contents.failed.values()].filter(({ isRetried }) => !isRetried);
  }

  #appendFailure(failure: FailedPage): Failed {
    const record = this.#files.failures.append(Buffer.from(`${JSON.stringify(failure)}\n`));
    return { page: failure.page, cause: failure.cause, inherits: failure.inherits, record, items: [], keys: [] };
  }

  async #readFailure({ record }: Failed): Promise<FailedPage> {
    return JSON.parse((await this.#files.failures.read(record)).toString());
  }

  /** What `startRequests` yielded has no retry to replace it, and goes at once. It is yielded again. */
  async #retry(): Promise<void> {
    const failures = this.#standingFailures();
    if (failures.length === 0) return;
    let { nextId } = this.#contents;
    let needsStart = false;
    const [requests, replaced] = [[] as StoredRequest[], [] as number[]];
    for (const failed of failures) {
      const { request, page, callback } = await this.#readFailure(failed);
      needsStart ||= request === null && callback === START_CALLBACK;
      if (request) requests.push({ ...request, id: nextId++ });
      else replaced.push(page);
    }
    const state = savedForRetry(nextId++, { needsStart, hadEnded: this.#contents.stats.finish_reason === 'finished' });
    const output = this.#append({ items: [], requests, seen: [] });
    await this.#write({ retried: failures.map(({ page }) => page), replaced, output, state, nextId });
  }

  async #create(journal: string): Promise<void> {
    const foreign = [...DATA_FILES, 'requests.queue', 'requests.seen'].find((name) =>
      existsSync(join(this.folder, name)),
    );
    if (foreign === undefined) return Journal.write(journal, []);
    throw new SetupError(
      `${this.folder} holds "${foreign}" and no journal, so Dragline cannot resume it. Give JOBDIR an empty folder.`,
    );
  }

  #checkSizes(): void {
    const { items, seen, waiting, failed } = this.#contents;
    const check = (file: DataFile, [offset, length]: Extent): void => {
      if (offset + length > file.size) throw damaged(file.path, 'it is shorter than the journal says');
    };
    for (const extent of items) check(this.#files.items, extent);
    for (const extent of seen) check(this.#files.seen, extent);
    for (const { record } of failed.values()) check(this.#files.failures, record);
    for (const { offset, length } of waiting.values()) check(this.#files.requests, [offset, length]);
  }

  #append({ items, requests, seen }: Output): Segment {
    const files = this.#files;
    return {
      items: items.length > 0 ? [files.items.append(Buffer.from(`${items.join('\n')}\n`))] : [],
      seen: seen.length > 0 ? [files.seen.append(Buffer.from(seen.join(''), 'hex'))] : [],
      requests: requests.map(({ id, host, priority, rank, data }) => [
        id,
        host,
        priority,
        rank,
        ...files.requests.append(Buffer.from(data)),
      ]),
    };
  }

  async #readTexts(requests: readonly Located[]): Promise<Map<number, string>> {
    const texts = new Map<number, string>();
    const sorted = requests.toSorted((a, b) => a.offset - b.offset);
    for (let start = 0, end = 1; start < sorted.length; start = end++) {
      const from = sorted[start]!.offset;
      while (end < sorted.length && sorted[end]!.offset - from < READ_SPAN) end++;
      const last = sorted[end - 1]!;
      const bytes = await this.#files.requests.read([from, last.offset + last.length - from]);
      for (const { id, offset, length } of sorted.slice(start, end)) {
        texts.set(id, bytes.toString('utf8', offset - from, offset - from + length));
      }
    }
    return texts;
  }
}
