import type { Socket } from 'node:net';
import { Fault } from '../errors.js';
import { type Carrier, type Exchange, IDLE_TIMEOUT_MS, Unsent } from '../http/exchange.js';
import { headersTooLarge } from '../http/head.js';
import * as h2 from './frames.js';
import { Link, type LinkListener } from './link.js';
import { Stream } from './stream.js';

const LAST_STREAM_ID = 2 ** 31 - 1;

export interface Http2Options {
  maxHeaderSize: number;
  /** The server's HTTP/2 is of no use, and its next connections should not offer it. */
  onUnfit(): void;
  /** The connection has no request left, and can take more. */
  onIdle(): void;
}

/**
 * The streams of one HTTP/2 connection (RFC 9113). Node's own client drops a header whose value ends in a space
 * without a word, and undici's, which is built on it, also takes a reset stream for a finished one.
 */
export class Http2Connection implements Carrier, LinkListener {
  readonly #socket: Socket;
  readonly #link: Link;
  readonly #options: Http2Options;
  readonly #ipAddress: string | undefined;
  readonly #streams = new Map<number, Stream>();
  /** Requests beyond the number that the server takes at once. */
  readonly #waiting = new Set<Exchange>();
  #maxStreams = 100;
  #nextId = 1;
  /** How many bytes of bodies the server takes: in all, and at the start of a stream. */
  #window = h2.DEFAULT_WINDOW_BYTES;
  #streamWindow = h2.DEFAULT_WINDOW_BYTES;
  #proven = false;
  #closing = false;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(socket: Socket, options: Http2Options) {
    this.#socket = socket;
    this.#options = options;
    this.#ipAddress = socket.remoteAddress;
    this.#link = new Link(socket, options.maxHeaderSize, this);
  }

  get isOpen(): boolean {
    return !this.#closing && !this.#socket.destroyed;
  }

  send(exchange: Exchange): void {
    if (this.#streams.size >= this.#maxStreams) {
      this.#waiting.add(exchange);
      exchange.cancel = () => this.#waiting.delete(exchange);
      return;
    }
    const stream = new Stream(this.#nextId, exchange, this.#streamWindow, this.#link.write);
    this.#nextId += 2;
    this.#streams.set(stream.id, stream);
    exchange.cancel = () => this.#cancel(stream);
    stream.sendHead();
    if (stream.isUploading) this.onDrain();
    if (this.#nextId > LAST_STREAM_ID) this.#windDown();
  }

  destroy(): void {
    this.#socket.destroy();
  }

  onFields(id: number, fields: string[] | undefined, endsStream: boolean): void {
    const stream = this.#streams.get(id);
    if (!stream) return;
    try {
      if (!fields) throw headersTooLarge(this.#options.maxHeaderSize);
      stream.onFields(fields, this.#ipAddress);
    } catch (error) {
      if (!(error instanceof Fault) || (fields && error.code !== 'bad-response')) throw error;
      // A response that cannot be read is its own stream's fault, and the others go on (RFC 9113, 8.1.1).
      this.#proven = true;
      stream.exchange.abort(error);
    }
    this.#proven ||= stream.answered;
    if (endsStream) this.#onEnd(stream);
  }

  onFrame(frame: h2.Frame): void {
    const stream = this.#streams.get(frame.stream);
    switch (frame.type) {
      case h2.DATA:
        stream?.onData(h2.contentOf(frame), frame.payload.length);
        if (stream && frame.flags & h2.END_STREAM) this.#onEnd(stream);
        break;
      case h2.RST_STREAM:
        if (stream) this.#onReset(stream, h2.numberAt(frame, 0));
        break;
      case h2.SETTINGS:
        this.#onSettings(frame);
        break;
      case h2.GOAWAY:
        this.#onGoAway(h2.numberAt(frame, 0) & LAST_STREAM_ID, h2.numberAt(frame, 4));
        break;
      case h2.WINDOW_UPDATE:
        if (stream) stream.window += h2.numberAt(frame, 0) & LAST_STREAM_ID;
        else if (frame.stream === 0) this.#window += h2.numberAt(frame, 0) & LAST_STREAM_ID;
        this.onDrain();
    }
  }

  /** Sends what the server and the socket take of the bodies, oldest first. */
  onDrain(): void {
    for (const stream of this.#streams.values()) {
      for (let sent = 1; sent > 0 && !this.#socket.writableNeedDrain; this.#window -= sent) {
        sent = stream.sendPiece(this.#window);
      }
    }
  }

  onClose(fault: Fault, isBroken: boolean): void {
    clearTimeout(this.#idleTimer);
    const streams = [...this.#streams.values()];
    if (isBroken || (streams.length > 0 && !this.#proven)) this.#options.onUnfit();
    this.#windDown();
    for (const stream of streams) this.#fail(stream, fault, false);
  }

  #onSettings(frame: h2.Frame): void {
    for (let at = 0; at < frame.payload.length; at += 6) {
      const value = h2.numberAt(frame, at + 2);
      const id = frame.payload.readUInt16BE(at);
      if (id === h2.MAX_CONCURRENT_STREAMS) this.#maxStreams = Math.max(1, value);
      if (id !== h2.INITIAL_WINDOW_SIZE) continue;
      for (const stream of this.#streams.values()) stream.window += value - this.#streamWindow;
      this.#streamWindow = value;
    }
    this.#sendWaiting();
    this.onDrain();
  }

  #onEnd(stream: Stream): void {
    if (!this.#streams.has(stream.id)) return;
    if (!stream.answered) throw h2.garbled('a stream ended with no response');
    // A server that has answered need not read the rest of an upload.
    if (stream.isUploading) this.#link.write(h2.numberFrame(h2.RST_STREAM, stream.id, h2.CANCEL));
    this.#release(stream);
    stream.exchange.onEnd();
  }

  #onReset(stream: Stream, code: number): void {
    if (code !== h2.REFUSED_STREAM) this.#giveUp();
    const fault = new Fault('connection', `the server reset the HTTP/2 stream with ${h2.errorName(code)}`);
    this.#fail(stream, fault, code === h2.REFUSED_STREAM || code === h2.HTTP_1_1_REQUIRED);
  }

  #onGoAway(lastId: number, code: number): void {
    if (code === h2.NO_ERROR) this.#windDown();
    else this.#giveUp();
    const fault = new Fault('connection', `the server ended the HTTP/2 connection with ${h2.errorName(code)}`);
    for (const stream of this.#streams.values()) if (stream.id > lastId) this.#fail(stream, fault, true);
  }

  #cancel(stream: Stream): void {
    this.#link.write(h2.numberFrame(h2.RST_STREAM, stream.id, h2.CANCEL));
    // Silence may mean that the connection is dead, and later requests would wait on it in vain.
    if (!this.#proven && !stream.answered) this.#giveUp();
    else if (!stream.answered) this.#windDown();
    this.#release(stream);
  }

  #fail(stream: Stream, fault: Fault, isUntouched: boolean): void {
    this.#release(stream);
    const mayGoAgain = !stream.answered && (isUntouched || stream.exchange.isIdempotent);
    stream.exchange.onError(mayGoAgain ? new Unsent(fault.code, fault.message) : fault);
  }

  #giveUp(): void {
    this.#options.onUnfit();
    this.#windDown();
  }

  /** Takes no more requests, and closes once those under way have ended. */
  #windDown(): void {
    this.#closing = true;
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const exchange of waiting) exchange.onError(new Unsent('connection', 'the server closed the connection'));
    if (this.#streams.size === 0) this.destroy();
  }

  #release(stream: Stream): void {
    this.#streams.delete(stream.id);
    stream.exchange.cancel = undefined;
    this.#sendWaiting();
    if (this.#streams.size > 0) return;
    if (this.isOpen) this.#rest();
    else this.destroy();
  }

  #sendWaiting(): void {
    for (const exchange of this.#waiting) {
      if (this.#streams.size >= this.#maxStreams || !this.isOpen) return;
      this.#waiting.delete(exchange);
      this.send(exchange);
    }
  }

  #rest(): void {
    this.#idleTimer?.refresh();
    this.#idleTimer ??= setTimeout(() => this.#streams.size === 0 && this.destroy(), IDLE_TIMEOUT_MS).unref();
    this.#options.onIdle();
  }
}
