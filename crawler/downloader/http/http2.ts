import { type ClientHttp2Session, type ClientHttp2Stream, connect, constants } from 'node:http2';
import type { Socket } from 'node:net';
import { Fault } from '../errors.js';
import { type Carrier, type Exchange, Unsent } from './exchange.js';
import { toFault } from './faults.js';
import { IDLE_TIMEOUT_MS, requestTarget } from './http1.js';
import type { Message } from './message.js';

const WINDOW_BYTES = 512 * 1024;

export interface Http2Options {
  maxHeaderSize: number;
  /** The server's HTTP/2 is of no use, and its next connections should not offer it. */
  onUnfit(): void;
}

/**
 * One HTTP/2 session, on Node's own client. undici's drops the streams in flight when a server winds a session down,
 * and takes a reset stream for a finished one.
 */
export class Http2Connection implements Carrier {
  readonly #socket: Socket;
  readonly #session: ClientHttp2Session;
  readonly #options: Http2Options;
  readonly #ipAddress: string | undefined;
  #streams = 0;
  #proven = false;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(socket: Socket, origin: string, options: Http2Options) {
    this.#socket = socket;
    this.#options = options;
    this.#ipAddress = socket.remoteAddress;
    this.#session = connect(origin, {
      createConnection: () => socket,
      maxHeaderListPairs: 4096,
      maxSendHeaderBlockLength: options.maxHeaderSize,
      settings: { enablePush: false, initialWindowSize: WINDOW_BYTES, maxHeaderListSize: options.maxHeaderSize },
    });
    this.#session.once('connect', () => this.isOpen && this.#session.setLocalWindowSize(4 * WINDOW_BYTES));
    // Each stream gets the session's error as its own.
    this.#session.on('error', () => {});
    this.#session.once('close', () => {
      clearTimeout(this.#idleTimer);
      socket.destroy();
    });
  }

  get isOpen(): boolean {
    return !this.#session.closed && !this.#session.destroyed;
  }

  get isIdle(): boolean {
    return this.#streams === 0;
  }

  send(exchange: Exchange): void {
    const { message } = exchange;
    let stream: ClientHttp2Stream;
    try {
      stream = this.#session.request(requestFields(message), { endStream: !message.body });
    } catch (error) {
      exchange.onError(new Fault('bad-request', (error as Error).message, { cause: error }));
      if (this.isIdle) this.#rest();
      return;
    }
    if (message.body) stream.end(message.body);
    this.#streams++;
    clearTimeout(this.#idleTimer);
    this.#follow(stream, exchange);
  }

  destroy(): void {
    this.#session.destroy();
    this.#socket.destroy();
  }

  #follow(stream: ClientHttp2Stream, exchange: Exchange): void {
    const reused = this.#proven;
    let answered = false;
    let failure: Error | undefined;
    exchange.cancel = () => {
      stream.close(constants.NGHTTP2_CANCEL);
      stream.resume();
      // Silence may mean that the connection is dead, and later requests would wait on it in vain.
      if (!answered) this.#session.close();
    };
    stream.on('response', (fields, _flags, raw?: string[]) => {
      answered = this.#proven = true;
      const status = fields[':status']!;
      const bodiless = exchange.message.method === 'HEAD' || status === 204 || status === 304;
      const length = bodiless ? 0 : Number(fields['content-length']) || undefined;
      exchange.onHead({ protocol: 'h2', status, headers: raw!.slice(2) }, length, this.#ipAddress);
    });
    stream.on('data', (chunk: Buffer) => {
      if (exchange.onData(chunk)) return;
      stream.pause();
      exchange.wait(() => stream.resume());
    });
    stream.on('error', (error) => {
      failure = error;
    });
    stream.on('end', () => {
      // A server that has answered need not read the rest of an upload.
      if (!stream.closed) stream.close();
    });
    stream.on('close', () => {
      if (--this.#streams === 0) this.#rest();
      if (exchange.settled) return;
      exchange.cancel = undefined;
      if (answered && !failure && !stream.rstCode) exchange.onEnd();
      else if (answered) exchange.onError(describe(stream, failure));
      else exchange.onError(this.#unanswered(stream, failure, exchange.isIdempotent, reused));
    });
  }

  #unanswered(stream: ClientHttp2Stream, failure: Error | undefined, idempotent: boolean, reused: boolean): Fault {
    const fault = describe(stream, failure);
    const declined = stream.rstCode === constants.NGHTTP2_HTTP_1_1_REQUIRED;
    const garbled = stream.rstCode === constants.NGHTTP2_PROTOCOL_ERROR || failure?.message === 'Protocol error';
    if (declined || garbled) {
      this.#options.onUnfit();
      this.#session.close();
    }
    const refused = declined || stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
    const lost = idempotent && (garbled || (reused && !this.isOpen));
    return refused || lost ? new Unsent(fault.code, fault.message) : fault;
  }

  #rest(): void {
    clearTimeout(this.#idleTimer);
    if (this.isOpen) this.#idleTimer = setTimeout(() => this.destroy(), IDLE_TIMEOUT_MS).unref();
    else this.destroy();
  }
}

function describe(stream: ClientHttp2Stream, failure: Error | undefined): Fault {
  return failure ? toFault(failure) : new Fault('connection', `the HTTP/2 stream closed with code ${stream.rstCode}`);
}

function requestFields({ url, method, host, headers, body }: Message): Record<string, string> {
  const fields: Record<string, string> = Object.create(null);
  fields[':method'] = method;
  fields[':authority'] = host;
  fields[':scheme'] = 'https';
  fields[':path'] = requestTarget(url);
  for (let index = 0; index < headers.length; index += 2) {
    const [name, value] = [headers[index]!.toLowerCase(), headers[index + 1]!];
    if (name === 'connection' || name === 'te') continue;
    fields[name] = name in fields ? `${fields[name]}${name === 'cookie' ? ';' : ','} ${value}` : value;
  }
  if (body || method === 'POST' || method === 'PUT') fields['content-length'] = String(body?.length ?? 0);
  return fields;
}
