import { createHash, randomUUID } from 'node:crypto';
import { closeSync, openSync, unlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { isBlank, readChunks } from '../../exporters/existing-feed.js';
import type { ItemSource } from '../../exporters/exporter.js';
import { FeedFile, writeAll } from '../../exporters/feed-file.js';
import { findColumns } from '../../exporters/fields.js';
import { csv } from '../../exporters/formats/csv.js';
import { makeFolder } from '../make-folder.js';
import type { Feed } from './interfaces.js';

/** Tells one content of a feed from another, also after more has been appended to it. */
export interface Digest {
  length: number;
  sha256: string;
}

const RETRY_DELAYS_MS = [1000, 5000];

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

  /** Starts from what the feed holds. False if it holds nothing. */
  async load(): Promise<boolean> {
    const stored = await this.feed.storage.read?.();
    if (!stored) return false;
    try {
      const plain = this.feed.gzip ? pipeline(stored, createGunzip(), ignore) : stored;
      for await (const chunk of plain) writeAll(this.#fd, chunk);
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

  /** Gives the number of items added, and the draft's length without its format's ending. */
  async add(source: ItemSource): Promise<{ count: number; length: number }> {
    const { format, options } = this.feed;
    const columns = format.tabular ? await findColumns(source, options) : [];
    const file = await this.#open(columns).catch((error) =>
      Promise.reject(error.syscall ? error : cannotAppend(error)),
    );
    let count = 0;
    for await (const batch of source()) {
      file.write(batch);
      count += batch.length;
    }
    return { count, length: file.contentLength };
  }

  /** Replaces the feed. A storage that is not on this machine is tried three times. */
  async store(): Promise<void> {
    const { storage, format, gzip, scheme } = this.feed;
    const contentType = gzip ? 'application/gzip' : (format.contentType ?? 'application/octet-stream');
    const delays = scheme === 'file' || scheme === 'stdout' ? [] : [...RETRY_DELAYS_MS];
    for (;;) {
      const plain = Readable.from(readChunks(this.#fd), { objectMode: false });
      try {
        return await storage.write(gzip ? pipeline(plain, createGzip(), ignore) : plain, { contentType });
      } catch (error) {
        plain.destroy();
        if (delays.length === 0) throw error;
        await sleep(delays.shift());
      }
    }
  }

  close(): void {
    closeSync(this.#fd);
  }

  async #open(columns: string[]): Promise<FeedFile> {
    const { format, options, scratch } = this.feed;
    if (format !== csv || options.header === false || isBlank(this.#fd, format)) {
      return FeedFile.open(this.#fd, format, options, columns);
    }
    const table = await (await import('../../exporters/csv-append.js')).continueTable(this.#fd, options, columns);
    if (table.widenInto) {
      const narrow = this.#fd;
      this.#fd = scratchFile(scratch);
      await table.widenInto(this.#fd).finally(() => closeSync(narrow));
    }
    return FeedFile.open(this.#fd, format, table.options, table.columns);
  }
}
