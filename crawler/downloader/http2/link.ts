import type { Socket } from 'node:net';
import { Fault } from '../errors.js';
import { toFault } from '../http/faults.js';
import { headersTooLarge } from '../http/head.js';
import * as h2 from './frames.js';
import { HeaderDecoder } from './hpack.js';
import { STREAM_WINDOW_BYTES } from './stream.js';

const PREFACE = Buffer.from('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
/** Each stream has a window of its own, so the connection's never has to hold anything back. */
const WINDOW_BYTES = 16 * 1024 * 1024;
/** A server that asks for replies and reads none of them is cut off once this many bytes wait. */
const MAX_UNREAD_BYTES = 4 * 1024 * 1024;

export interface LinkListener {
  /** A whole header block. Its fields are undefined when they are over the limit. */
  onFields(stream: number, fields: string[] | undefined, endsStream: boolean): void;
  /** Any other frame that concerns the streams. */
  onFrame(frame: h2.Frame): void;
  /** The socket takes more. */
  onDrain(): void;
  /** `isBroken` tells a breach of the protocol from a connection that was lost. */
  onClose(fault: Fault, isBroken: boolean): void;
}

/** The part of an HTTP/2 connection that knows no streams: framing, header compression and acknowledgements. */
export class Link {
  readonly #decoder = new HeaderDecoder();
  /** A header block whose end has yet to come. */
  #block: { first: h2.Frame; parts: Buffer[]; size: number } | undefined;
  #taken = 0;
  #fault: Fault | undefined;
  #isBroken = false;

  constructor(
    private readonly socket: Socket,
    private readonly maxHeaderSize: number,
    private readonly listener: LinkListener,
  ) {
    const reader = new h2.FrameReader((frame) => socket.destroyed || this.#onFrame(frame));
    socket.on('data', (chunk: Buffer) => {
      try {
        reader.write(chunk);
      } catch (error) {
        this.#fault ??= toFault(error);
        this.#isBroken = true;
        socket.destroy();
      }
    });
    socket.on('error', (error) => {
      this.#fault ??= toFault(error);
    });
    socket.on('drain', () => listener.onDrain()).on('end', () => socket.destroy());
    socket.once('close', () =>
      listener.onClose(this.#fault ?? new Fault('connection', 'the server closed the connection'), this.#isBroken),
    );
    this.write(PREFACE);
    this.write(
      h2.settingsFrame([
        [h2.ENABLE_PUSH, 0],
        [h2.INITIAL_WINDOW_SIZE, STREAM_WINDOW_BYTES],
        [h2.MAX_HEADER_LIST_SIZE, maxHeaderSize],
      ]),
    );
    this.write(h2.numberFrame(h2.WINDOW_UPDATE, 0, WINDOW_BYTES - h2.DEFAULT_WINDOW_BYTES));
  }

  /** The frames of one turn go out together. */
  readonly write = (frame: Buffer): void => {
    const { socket } = this;
    if (!socket.writable) return;
    if (socket.writableCorked === 0) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(frame);
  };

  #onFrame(frame: h2.Frame): void {
    const { type, flags, payload } = frame;
    if ((type === h2.CONTINUATION) !== (this.#block !== undefined)) throw h2.garbled('a header block is torn');
    if (type === h2.PUSH_PROMISE) throw h2.garbled('it pushes, though it was told not to');
    if (type === h2.HEADERS || type === h2.CONTINUATION) {
      this.#onBlockPart(frame);
      return;
    }
    if (type === h2.DATA) this.#giveRoom(payload.length);
    if ((type === h2.PING || type === h2.SETTINGS) && !(flags & h2.ACK)) {
      if (this.socket.writableLength > MAX_UNREAD_BYTES) throw h2.garbled('it does not read');
      this.write(h2.frame(type, h2.ACK, 0, type === h2.PING ? payload : payload.subarray(0, 0)));
    }
    this.listener.onFrame(frame);
  }

  #giveRoom(bytes: number): void {
    this.#taken += bytes;
    if (this.#taken < WINDOW_BYTES / 2) return;
    this.write(h2.numberFrame(h2.WINDOW_UPDATE, 0, this.#taken));
    this.#taken = 0;
  }

  #onBlockPart(frame: h2.Frame): void {
    this.#block ??= { first: frame, parts: [], size: 0 };
    const { first, parts } = this.#block;
    if (frame.stream !== first.stream) throw h2.garbled('a header block is torn');
    parts.push(frame === first ? h2.contentOf(frame) : frame.payload);
    // Empty frames count too, so that they cannot go on for ever.
    this.#block.size += frame.payload.length + 9;
    if (this.#block.size > 2 * this.maxHeaderSize + h2.MAX_FRAME_BYTES) {
      this.listener.onFields(first.stream, undefined, false);
      throw h2.garbled(headersTooLarge(this.maxHeaderSize).message);
    }
    if (!(frame.flags & h2.END_HEADERS)) return;
    this.#block = undefined;
    const fields = this.#decoder.decode(parts.length === 1 ? parts[0]! : Buffer.concat(parts), this.maxHeaderSize);
    this.listener.onFields(first.stream, fields, (first.flags & h2.END_STREAM) !== 0);
  }
}
