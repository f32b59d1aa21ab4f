import { Fault } from '../errors.js';

const MAX_FRAMING_BYTES = 64 * 1024;
const CRLF = Buffer.from('\r\n');
const LAST_CHUNK = Buffer.from('0\r\n\r\n');

/** Rewrites chunked framing as browsers take it (bare LF, padded sizes, any trailer) into the strict form. */
export class ChunkTidier {
  readonly #emit: (bytes: Buffer) => void;
  #state: 'size' | 'data' | 'after-data' | 'trailer' | 'done' = 'size';
  #line = '';
  #remaining = 0;
  #framingBytes = 0;

  constructor(emit: (bytes: Buffer) => void) {
    this.#emit = emit;
  }

  write(bytes: Buffer): void {
    let at = 0;
    while (at < bytes.length && this.#state !== 'done') {
      at = this.#state === 'data' ? this.#readData(bytes, at) : this.#readLine(bytes, at);
    }
  }

  /** The connection has closed. A body whose last chunk came is whole, even without the blank line after it. */
  end(): void {
    if (this.#state === 'trailer') this.#finish();
  }

  #readData(bytes: Buffer, at: number): number {
    const end = Math.min(bytes.length, at + this.#remaining);
    this.#emit(bytes.subarray(at, end));
    this.#remaining -= end - at;
    this.#framingBytes = 0;
    if (this.#remaining === 0) this.#state = 'after-data';
    return end;
  }

  #readLine(bytes: Buffer, at: number): number {
    const newline = bytes.indexOf(10, at);
    const end = newline < 0 ? bytes.length : newline + 1;
    this.#framingBytes += end - at;
    if (this.#framingBytes > MAX_FRAMING_BYTES) throw new Fault('dataloss', 'the chunk framing has no end');
    this.#line += bytes.toString('latin1', at, end);
    if (newline >= 0) {
      this.#endLine(this.#line.trim());
      this.#line = '';
    }
    return end;
  }

  #endLine(line: string): void {
    if (this.#state === 'size') this.#startChunk(line);
    else if (this.#state === 'trailer') {
      if (line === '') this.#finish();
    } else {
      if (line !== '') throw new Fault('dataloss', 'a chunk of the body is longer than its stated size');
      this.#emit(CRLF);
      this.#state = 'size';
    }
  }

  #startChunk(line: string): void {
    const size = /^0{0,16}([\da-f]{1,12})[ \t]*(?:;|$)/i.exec(line)?.[1];
    if (!size) throw new Fault('dataloss', `${JSON.stringify(line.slice(0, 40))} is no chunk size`);
    this.#remaining = Number.parseInt(size, 16);
    this.#state = this.#remaining === 0 ? 'trailer' : 'data';
    if (this.#remaining > 0) this.#emit(Buffer.from(`${size}\r\n`));
  }

  #finish(): void {
    this.#state = 'done';
    this.#emit(LAST_CHUNK);
  }
}
