import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';

/** The lines that undici writes itself, in lower case. Old servers know only a browser's spelling. */
const UNDICI_HEAD = /^(.*\r\n)host:(.*\r\n)connection:(.*\r\n)((?:.*\r\n)*?)(?:content-length:(.*\r\n))?\r\n$/;

function asBrowserHead(_: string, start: string, host: string, connection: string, rest: string, length?: string) {
  return `${start}Host:${host}Connection:${connection}${length ? `Content-Length:${length}` : ''}${rest}\r\n`;
}

/**
 * The stream that undici has for its socket. Requests pass through it to the real one, and get a browser's capitals
 * on the way. What the real one reads is pushed here by its owner, once that has made it fit for undici.
 */
export class Wire extends Duplex {
  readonly #socket: Socket;

  constructor(socket: Socket) {
    // A head comes as one string, and a body as bytes.
    super({ decodeStrings: false, allowHalfOpen: false });
    this.#socket = socket;
    // undici listens only once it has taken the stream.
    this.on('error', () => {});
  }

  override _read(): void {
    this.#socket.resume();
  }

  override _writev(chunks: { chunk: string | Buffer }[], done: () => void): void {
    const socket = this.#socket;
    socket.cork();
    for (const { chunk } of chunks) {
      socket.write(typeof chunk === 'string' ? chunk.replace(UNDICI_HEAD, asBrowserHead) : chunk, 'latin1');
    }
    socket.uncork();
    // The body is in memory already, so holding it back would save nothing.
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#socket.destroy();
    done(error);
  }
}
