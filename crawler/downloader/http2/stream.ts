import type { Exchange } from '../http/exchange.js';
import { statedLength } from '../http/head.js';
import { requestFields, responseHead } from './fields.js';
import * as h2 from './frames.js';
import { encodeHeaders } from './hpack.js';

/** How much of a body the server may send ahead. A stream that has to wait holds no more than this. */
export const STREAM_WINDOW_BYTES: number = 512 * 1024;

/** One request and its response on an HTTP/2 connection. */
export class Stream {
  answered = false;
  /** What is left of the request's body. */
  #upload: Uint8Array | undefined;
  #bodiless = false;
  /** Bytes that have come, and for which the server has not been given room again. */
  #taken = 0;
  #paused = false;

  constructor(
    readonly id: number,
    readonly exchange: Exchange,
    /** How many bytes of the request's body the server takes. */
    public window: number,
    private readonly write: (frame: Buffer) => void,
  ) {
    this.#upload = exchange.message.body;
  }

  get isUploading(): boolean {
    return this.#upload !== undefined;
  }

  sendHead(): void {
    const block = encodeHeaders(requestFields(this.exchange.message));
    for (let start = 0; start < block.length; start += h2.MAX_FRAME_BYTES) {
      const end = start + h2.MAX_FRAME_BYTES;
      const flags = (end >= block.length ? h2.END_HEADERS : 0) | (start === 0 && !this.#upload ? h2.END_STREAM : 0);
      this.write(h2.frame(start === 0 ? h2.HEADERS : h2.CONTINUATION, flags, this.id, block.subarray(start, end)));
    }
  }

  /** Sends one frame of the request's body, of `room` bytes at most, and gives its size. */
  sendPiece(room: number): number {
    const size = Math.min(this.#upload?.length ?? 0, room, this.window, h2.MAX_FRAME_BYTES);
    if (size <= 0) return 0;
    const piece = this.#upload!.subarray(0, size);
    this.#upload = size < this.#upload!.length ? this.#upload!.subarray(size) : undefined;
    this.window -= size;
    this.write(h2.frame(h2.DATA, this.#upload ? 0 : h2.END_STREAM, this.id, piece));
    return size;
  }

  /** Interim replies and trailers are skipped. */
  onFields(fields: string[], ipAddress: string | undefined): void {
    if (this.answered) return;
    const head = responseHead(fields);
    if (head.status < 200) return;
    this.#bodiless = this.exchange.message.method === 'HEAD' || head.status === 204 || head.status === 304;
    const length = this.#bodiless ? 0 : statedLength(head.headers);
    this.answered = true;
    this.exchange.onHead(head, length, ipAddress);
  }

  /** `size` is what the frame takes of the window, padding included. */
  onData(chunk: Buffer, size: number): void {
    if (!this.answered) throw h2.garbled('a body came before its headers');
    this.#taken += size;
    if (this.#taken > 2 * STREAM_WINDOW_BYTES) throw h2.garbled('it sends more than it was given room for');
    if (chunk.length > 0 && !this.#bodiless && !this.exchange.onData(chunk) && !this.#paused) {
      this.#paused = true;
      this.exchange.wait(() => {
        this.#paused = false;
        this.#giveRoom();
      });
    }
    this.#giveRoom();
  }

  #giveRoom(): void {
    if (this.#paused || this.exchange.settled || this.#taken < STREAM_WINDOW_BYTES / 2) return;
    this.write(h2.numberFrame(h2.WINDOW_UPDATE, this.id, this.#taken));
    this.#taken = 0;
  }
}
