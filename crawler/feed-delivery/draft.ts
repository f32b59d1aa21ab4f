import { createHash, randomUUID } from 'node:crypto';
import { closeSync, fstatSync, openSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip } from 'node:zlib';
import { isBlank, readChunks, withFileEncoding } from '../../exporters/existing-feed.js';
import type { ExportOptions, ItemSource } from '../../exporters/exporter.js';
import { FeedFile, writeAll } from '../../exporters/feed-file.js';
import { findColumns } from '../../exporters/fields.js';
import { csv } from '../../exporters/formats/csv.js';
import { makeFolder } from '../make-folder.js';
import { type Block, cutBlock, describeBlock, findBlock, syntaxOf } from './blocks.js';
import type { Feed } from './interfaces.js';

/** Tells one content of a feed from another, also after more has been appended to it. */
export interface Digest {
  length: number;
  sha256: string;
}

export function cannotAppend(cause: unknown): Error {
  const reason = (cause as Error).message;
  return new Error(`the feed that is there cannot be appended to: ${reason}. Mend it, move it, or use -O`, { cause });
}

/** A file with no name, which is gone however the process ends. */
function scratchFile(folder: string): number {
  makeFolder(folder);
  const path = join(folder, `dragline-feed-${randomUUID()}`);
  const fd = openSync(path, 'wx+', 0o600);
  unlinkSync(path);
  return fd;
}

/** Whoever reads the last stream of a pipeline meets its error, so its callback has nothing to do. */
const ignore = (): void => {};

/** The next content of a feed, put together on this machine so that it can be stored in one step. */
export class Draft {
  #fd: number;

  constructor(private readonly feed: Feed) {
    this.#fd = scratchFile(feed.scratch);
  }

  get size(): number {
    return fstatSync(this.#fd).size;
  }

  /** Starts from what the feed holds. False if it holds nothing, or more than `mostBytes`. */
  async load(mostBytes: number = Infinity): Promise<boolean> {
    const stored = await this.feed.storage.read?.();
    if (!stored) return false;
    let size = 0;
    try {
      const plain = this.feed.gzip ? pipeline(stored, createGunzip(), ignore) : stored;
      for await (const chunk of plain) {
        size += chunk.length;
        if (size > mostBytes) return false;
        writeAll(this.#fd, chunk);
      }
    } catch (error) {
      const isDamaged = (error as NodeJS.ErrnoException).code?.startsWith('Z_');
      throw isDamaged ? cannotAppend(new Error('it is no whole gzip file')) : error;
    }
    return !isBlank(this.#fd, this.feed.format);
  }

  async digest(length: number): Promise<Digest> {
    const hash = createHash('sha256');
    for await (const chunk of readChunks(this.#fd, length)) hash.update(chunk);
    return { length, sha256: hash.digest('hex') };
  }

  async startsWith({ length, sha256 }: Digest): Promise<boolean> {
    return (await this.digest(length)).sha256 === sha256;
  }

  async holds(block: Block): Promise<boolean> {
    return (await findBlock(this.#fd, block)) !== undefined;
  }

  /** False if the block is not there. */
  cut(block: Block): Promise<boolean> {
    return cutBlock(this.#fd, block);
  }

  /** The length without the format's ending. Throws if the content cannot be continued. */
  async contentLength(): Promise<number> {
    const { size } = this;
    return Math.min(size, (await this.#open([])).file.contentLength);
  }

  /** Gives the number of items added, the draft's length without its format's ending, and for an append, the block. */
  async add(source: ItemSource): Promise<{ count: number; length: number; block?: Block | undefined }> {
    const { format, append } = this.feed;
    const { file, options } = await this.#open(format.tabular ? await findColumns(source, this.feed.options) : []);
    const start = file.contentLength;
    let count = 0;
    for await (const batch of source()) {
      file.write(batch);
      count += batch.length;
    }
    const end = file.contentLength;
    const block = append ? await describeBlock(this.#fd, await syntaxOf(format, options), { start, end }) : undefined;
    return { count, length: end, block };
  }

  /** Lends `use` the bytes to store. */
  async send<T>(use: (body: Readable) => Promise<T>): Promise<T> {
    const plain = Readable.from(readChunks(this.#fd), { objectMode: false });
    try {
      return await use(this.feed.gzip ? pipeline(plain, createGzip(), ignore) : plain);
    } catch (error) {
      plain.destroy();
      throw error;
    }
  }

  close(): void {
    closeSync(this.#fd);
  }

  async #open(wanted: string[]): Promise<{ file: FeedFile; options: ExportOptions }> {
    try {
      const { options, columns } = await this.#continuation(wanted);
      return { file: await FeedFile.open(this.#fd, this.feed.format, options, columns), options };
    } catch (error) {
      throw (error as NodeJS.ErrnoException).syscall ? error : cannotAppend(error);
    }
  }

  async #continuation(columns: string[]): Promise<{ options: ExportOptions; columns: string[] }> {
    const { format, options, scratch } = this.feed;
    if (isBlank(this.#fd, format)) return { options, columns };
    if (format !== csv || options.header === false) {
      return { options: withFileEncoding(this.#fd, format, options), columns };
    }
    const table = await (await import('../../exporters/csv-append.js')).continueTable(this.#fd, options, columns);
    if (table.widenInto) {
      const narrow = this.#fd;
      this.#fd = scratchFile(scratch);
      await table.widenInto(this.#fd).finally(() => closeSync(narrow));
    }
    return table;
  }
}
