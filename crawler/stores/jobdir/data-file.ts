import { type FileHandle, open } from 'node:fs/promises';

/** A stretch of a file. */
export type Extent = [offset: number, length: number];

const READ_SIZE = 1024 * 1024;

/** Adds an extent to a list, as part of the last one if it follows that directly. */
export function addExtent(extents: Extent[], [offset, length]: Extent): void {
  const last = extents.at(-1);
  if (last && last[0] + last[1] === offset) last[1] += length;
  else if (length > 0) extents.push([offset, length]);
}

/** Takes the stretches `gone` out of a list whose order stays as it is. */
export function removeExtents(extents: Extent[], gone: readonly Extent[]): Extent[] {
  const holes = gone.toSorted(([a], [b]) => a - b);
  const kept: Extent[] = [];
  for (const [offset, length] of extents) {
    let [low, high] = [0, holes.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (holes[middle]![0] < offset) low = middle + 1;
      else high = middle;
    }
    let from = offset;
    for (; low < holes.length && holes[low]![0] < offset + length; low++) {
      addExtent(kept, [from, holes[low]![0] - from]);
      from = holes[low]![0] + holes[low]![1];
    }
    addExtent(kept, [from, offset + length - from]);
  }
  return kept;
}

/** A file that only grows. Bytes count once the journal names them, so a write that was cut short does no harm. */
export class DataFile {
  #unwritten: Buffer[] = [];

  private constructor(
    readonly path: string,
    private readonly handle: FileHandle,
    public size: number,
  ) {}

  static async open(path: string): Promise<DataFile> {
    const handle = await open(path, 'a+', 0o600);
    return new DataFile(path, handle, (await handle.stat()).size);
  }

  /** The bytes reach the file with the next `sync`. */
  append(bytes: Buffer): Extent {
    if (bytes.length > 0) this.#unwritten.push(bytes);
    this.size += bytes.length;
    return [this.size - bytes.length, bytes.length];
  }

  async sync(): Promise<void> {
    if (this.#unwritten.length === 0) return;
    await this.handle.appendFile(Buffer.concat(this.#unwritten.splice(0)));
    await this.handle.datasync();
  }

  async read([offset, length]: Extent): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(length);
    const { bytesRead } = await this.handle.read(bytes, 0, length, offset);
    if (bytesRead < length) throw new Error(`${this.path} was cut short while the crawl was running.`);
    return bytes;
  }

  /** The extents in order, in pieces of at most a megabyte. */
  async *pieces(extents: readonly Extent[]): AsyncGenerator<Buffer> {
    for (const [offset, length] of extents.map((extent): Extent => [...extent])) {
      for (let at = 0; at < length; at += READ_SIZE) yield this.read([offset + at, Math.min(READ_SIZE, length - at)]);
    }
  }

  /** The lines of the extents, in batches. What follows the last line break is left out. */
  async *lines(extents: readonly Extent[]): AsyncGenerator<Buffer[]> {
    let unfinished: Buffer[] = [];
    for await (const piece of this.pieces(extents)) {
      const lines: Buffer[] = [];
      let start = 0;
      for (let end = piece.indexOf(10); end >= 0; start = end + 1, end = piece.indexOf(10, start)) {
        const tail = piece.subarray(start, end);
        lines.push(unfinished.length > 0 ? Buffer.concat([...unfinished, tail]) : tail);
        unfinished = [];
      }
      unfinished.push(piece.subarray(start));
      if (lines.length > 0) yield lines;
    }
  }

  async truncate(size: number): Promise<void> {
    await this.handle.truncate(size);
    this.size = size;
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
