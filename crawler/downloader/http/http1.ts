import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Client, Dispatcher } from 'undici';
// @ts-expect-error The package's entry point loads fetch, caches and mocks too: 100 ms of CPU and 9 MB in every job.
import UntypedClient from 'undici/lib/dispatcher/client.js';
import { Fault } from '../errors.js';
import { type Carrier, type Exchange, IDLE_TIMEOUT_MS, Unsent } from './exchange.js';
import { toFault } from './faults.js';
import { requestTarget } from './message.js';
import { ReplyReader } from './reply-reader.js';
import { Wire } from './wire.js';

export interface Http1Options {
  maxHeaderSize: number;
  /** Set when the socket leads to a proxy that is asked for whole URLs: the header lines that it needs. */
  proxyHeaders: string[] | undefined;
  /** The connection has carried its exchange to the end, and can take another. */
  onIdle(connection: Http1Connection): void;
}

/** One HTTP/1 connection, driven by an undici client of its own, with one exchange at a time. */
export class Http1Connection implements Carrier, Dispatcher.DispatchHandler {
  readonly #socket: Socket;
  readonly #client: Client;
  readonly #options: Http1Options;
  readonly #ipAddress: string | undefined;
  readonly #wire: Wire;
  #exchange: Exchange | undefined;
  #reader: ReplyReader | undefined;
  #fault: Fault | undefined;
  #ended = false;
  #reused = false;
  #written = false;
  #answered = false;

  constructor(socket: Socket, options: Http1Options) {
    this.#socket = socket;
    this.#options = options;
    this.#ipAddress = socket.remoteAddress;
    this.#wire = new Wire(socket);
    socket.on('data', (bytes: Buffer) => this.#receive(bytes)).on('end', () => this.#receive(null));
    socket.on('close', () => this.#end());
    socket.on('error', (error) => {
      this.#fault ??= toFault(error);
    });
    // The origin is never used: the socket is open already, and every request states its host.
    this.#client = new (UntypedClient as typeof Client)('http://origin.invalid', {
      connect: (_, done) =>
        queueMicrotask(() => (this.isOpen ? done(null, this.#wire as Duplex as Socket) : done(closed(), null))),
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: IDLE_TIMEOUT_MS,
    });
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed && !this.#ended;
  }

  send(exchange: Exchange): void {
    const { url, method, host, headers, body } = exchange.message;
    const { maxHeaderSize, proxyHeaders } = this.#options;
    this.#exchange = exchange;
    this.#written = this.#answered = false;
    exchange.cancel = () => this.destroy();
    const path = (proxyHeaders ? url.origin : '') + requestTarget(url);
    this.#reader = new ReplyReader(method, maxHeaderSize, this.#emit);
    this.#client.dispatch({ path, method, body, headers: ['host', host, ...headers, ...(proxyHeaders ?? [])] }, this);
  }

  destroy(): void {
    this.#wire.destroy();
  }

  onRequestStart(): void {
    this.#written = true;
  }

  onResponseStart(): void {
    this.#exchange!.onHead(this.#reader!.head!, this.#reader!.length, this.#ipAddress);
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    if (this.#exchange!.onData(chunk)) return;
    controller.pause();
    this.#exchange!.wait(() => controller.resume());
  }

  onResponseEnd(): void {
    // undici takes a reset for the end of a body that has no stated length.
    const broken = this.#reader!.endsWithConnection ? this.#fault : undefined;
    const exchange = this.#release();
    this.#reused = true;
    // undici decides whether to keep the socket after this call.
    queueMicrotask(() => this.isOpen && this.#options.onIdle(this));
    if (broken) exchange.onError(broken);
    else exchange.onEnd();
  }

  onResponseError(_: Dispatcher.DispatchController, error: Error): void {
    const fault = this.#fault ?? toFault(error);
    const exchange = this.#release();
    this.destroy();
    // A server may close an idle connection just as a request sets out on it.
    const stale = this.#reused && !this.#answered && (!this.#written || exchange.isIdempotent);
    exchange.onError(stale && fault.code === 'connection' ? new Unsent(fault.code, fault.message) : fault);
  }

  #release(): Exchange {
    const exchange = this.#exchange!;
    exchange.cancel = this.#exchange = this.#reader = undefined;
    return exchange;
  }

  readonly #emit = (bytes: Buffer): void => {
    if (!this.#wire.push(bytes)) this.#socket.pause();
  };

  /** All that the socket reads passes here before undici sees it. Null is its end. */
  #receive(bytes: Buffer | null): void {
    if (this.#ended) return;
    try {
      // What was not asked for must not pass for the next reply.
      if (!this.#reader || !this.#written) throw closed();
      if (bytes) {
        this.#answered = true;
        this.#reader.write(bytes);
        return;
      }
      this.#reader.end();
    } catch (error) {
      this.#fault ??= toFault(error);
    }
    this.#end();
  }

  /** undici still reads what has come, and then closes the wire and with it the socket. */
  #end(): void {
    if (!this.#ended) this.#wire.push(null);
    this.#ended = true;
  }
}

/** Not undici's own socket error, at which its client would ask for a new socket without end. */
function closed(): Fault {
  return new Fault('connection', 'the server closed the connection');
}
