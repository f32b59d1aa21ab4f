/// <reference lib="es2024.arraybuffer" />
import { constants } from 'node:buffer';

const MIB = 1024 * 1024;
/** Up to this size a body is a list of chunks, and never waits for its turn. */
const SMALL_BYTES = MIB / 2;

/**
 * Keeps the large bodies that are being received or decompressed within one allowance. Past it only the oldest goes
 * on, so memory holds the allowance plus one body, however many large ones arrive at once.
 */
export class BodyBudget {
  readonly #allowance: number;
  readonly #sizes = new Map<BodySpool, number>();
  #waiting: (() => void)[] = [];
  #used = 0;

  constructor(allowance: number) {
    this.#allowance = allowance;
  }

  /** Records a body's size, and tells whether it may grow further. */
  record(body: BodySpool): boolean {
    this.#used += body.size - (this.#sizes.get(body) ?? 0);
    this.#sizes.set(body, body.size);
    return this.#used <= this.#allowance || this.#sizes.keys().next().value === body;
  }

  /** Calls `resume` once, when some body has left. */
  wait(resume: () => void): void {
    this.#waiting.push(resume);
  }

  release(body: BodySpool): void {
    this.#used -= this.#sizes.get(body) ?? 0;
    this.#sizes.delete(body);
    // Not at once: the caller may be inside the parser that a resumed download would enter again.
    for (const resume of this.#waiting) queueMicrotask(resume);
    this.#waiting = [];
  }
}

/**
 * Collects a body of unknown size. A large one grows in a resizable buffer, because that gives its memory back at
 * once: a refused body does not linger until a collection, and a finished one is never held twice.
 */
export class BodySpool {
  size = 0;
  readonly limit: number;
  readonly #budget: BodyBudget;
  #chunks: Uint8Array[] = [];
  #large: ArrayBuffer | undefined;

  /** A `limit` of 0 stands for the most that a Buffer can hold. */
  constructor(limit: number, budget: BodyBudget) {
    this.limit = Math.floor(Math.min(limit || Infinity, constants.MAX_LENGTH, 4096 * MIB));
    this.#budget = budget;
  }

  fits(bytes: number): boolean {
    return this.size + bytes <= this.limit;
  }

  /** Adds a chunk that `fits`. False asks the caller to pause until `wait` calls back. */
  add(chunk: Uint8Array): boolean {
    if (this.size + chunk.length <= SMALL_BYTES) {
      this.#chunks.push(chunk);
      this.size += chunk.length;
      return true;
    }
    if (!this.#large) {
      this.#large = new ArrayBuffer(this.size, { maxByteLength: this.limit });
      new Uint8Array(this.#large).set(Buffer.concat(this.#chunks.splice(0)));
    }
    const end = this.size + chunk.length;
    if (end > this.#large.byteLength) this.#large.resize(Math.min(this.limit, end + MIB));
    new Uint8Array(this.#large).set(chunk, this.size);
    this.size = end;
    return this.#budget.record(this);
  }

  wait(resume: () => void): void {
    this.#budget.wait(resume);
  }

  /** Hands the body over and empties the spool. */
  take(): Buffer {
    const body = this.#large ? drain(this.#large, this.size) : join(this.#chunks, this.size);
    this.discard();
    return body;
  }

  discard(): void {
    if (this.#large) {
      this.#large.resize(0);
      this.#large = undefined;
      this.#budget.release(this);
    }
    this.#chunks = [];
    this.size = 0;
  }
}

function join(chunks: Uint8Array[], size: number): Buffer {
  return chunks.length === 1 && Buffer.isBuffer(chunks[0]) ? chunks[0] : Buffer.concat(chunks, size);
}

/** Moves the bytes into an ordinary buffer from the end, shrinking the source on the way. */
function drain(source: ArrayBuffer, size: number): Buffer {
  const body = Buffer.allocUnsafeSlow(size);
  for (let end = size; end > 0; end -= MIB) {
    const start = Math.max(0, end - MIB);
    body.set(new Uint8Array(source, start, end - start), start);
    source.resize(start);
  }
  return body;
}

export function formatBytes(bytes: number): string {
  return bytes < MIB ? `${bytes} bytes` : `${Number((bytes / MIB).toFixed(1))} MiB`;
}

/** The reason with which a body above the limit is refused. */
export function tooLarge(subject: string, limit: number): string {
  return `${subject} is over the limit of ${formatBytes(limit)}; raise DOWNLOAD_MAXSIZE or meta.downloadMaxsize to take it`;
}
