import { fstatSync, ftruncateSync, writeSync } from 'node:fs';
import { FeedEncoder } from './encoder.js';
import { isBlank, readTail, withFileEncoding } from './existing-feed.js';
import type { ExportOptions, FeedFormat } from './exporter.js';

/** Writes all the bytes, at `position` or else where the descriptor stands. */
export function writeAll(fd: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(fd, bytes, done, bytes.length - done, position === undefined ? null : position + done);
  }
}

/**
 * Adds items to a feed in a regular file, new or not. Each write puts the format's ending after the items and the next
 * one overwrites it, so the file is valid whenever a reader looks, or the process dies, between two writes.
 */
export class FeedFile {
  /** Where the items end and the ending begins. */
  #position = 0;
  #size = 0;

  private constructor(
    private readonly fd: number,
    private readonly encoder: FeedEncoder,
  ) {}

  /** Throws, with the file unchanged, if what it holds cannot be continued. The caller closes `fd`. */
  static async open(
    fd: number,
    format: FeedFormat,
    options: ExportOptions,
    columns: readonly string[],
  ): Promise<FeedFile> {
    const isNew = isBlank(fd, format);
    const encoder = await FeedEncoder.create(format, isNew ? options : withFileEncoding(fd, format, options), columns);
    const file = new FeedFile(fd, encoder);
    if (isNew) ftruncateSync(fd, 0);
    file.#put(isNew ? encoder.start() : file.#resume());
    return file;
  }

  /** Throws what `open` would for a file that is not blank, and writes nothing. */
  static async check(fd: number, format: FeedFormat, options: ExportOptions): Promise<void> {
    new FeedFile(fd, await FeedEncoder.create(format, withFileEncoding(fd, format, options), [])).#resume();
  }

  /** The file's length without its ending. */
  get contentLength(): number {
    return this.#position;
  }

  write(items: readonly string[]): void {
    // Several crawls may take turns at appending to one file.
    if (fstatSync(this.fd).size !== this.#size) this.#put(this.#resume());
    this.#put(this.encoder.items(items));
  }

  #resume(): Uint8Array {
    this.#position = this.#size = fstatSync(this.fd).size;
    if (this.#size === 0) return this.encoder.start();
    const { cut, write } = this.encoder.resume(readTail(this.fd, this.#size));
    this.#position -= cut;
    return write;
  }

  #put(bytes: Uint8Array): void {
    const whole = Buffer.concat([bytes, this.encoder.finish()]);
    writeAll(this.fd, whole, this.#position);
    const size = this.#position + whole.length;
    if (size < this.#size) ftruncateSync(this.fd, size);
    this.#size = size;
    this.#position += bytes.length;
  }
}
