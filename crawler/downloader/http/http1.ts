import type { Socket } from 'node:net';
import type { Client, Dispatcher } from 'undici';
// @ts-expect-error The package's entry point loads fetch, caches and mocks too: 100 ms of CPU and 9 MB in every job.
import UntypedClient from 'undici/lib/dispatcher/client.js';
import { Fault } from '../errors.js';
import { type Carrier, type Exchange, Unsent } from './exchange.js';
import { toFault } from './faults.js';
import { ReplyReader } from './reply-reader.js';

export const IDLE_TIMEOUT_MS = 30_000;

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
  readonly #push: (bytes: Buffer | null) => boolean;
  #exchange: Exchange | undefined;
  #reader: ReplyReader | undefined;
  #fault: Fault | undefined;
  #wantsMore = true;
  #reused = false;
  #written = false;
  #answered = false;

  constructor(socket: Socket, options: Http1Options) {
    this.#socket = socket;
    this.#options = options;
    this.#ipAddress = socket.remoteAddress;
    this.#push = socket.push.bind(socket);
    socket.push = (bytes: Buffer | null) => this.#receive(bytes);
    socket.on('error', (error) => {
      this.#fault ??= toFault(error);
    });
    // The origin is never used: the socket is open already, and every request states its host.
    this.#client = new (UntypedClient as typeof Client)('http://origin.invalid', {
      connect: (_, done) => queueMicrotask(() => (this.isOpen ? done(null, socket) : done(closed(), null))),
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: IDLE_TIMEOUT_MS,
    });
  }

  get isOpen(): boolean {
    return !this.#socket.destroyed && !this.#fault;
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
    this.#socket.destroy();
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
    this.#wantsMore = this.#push(bytes);
  };

  /** All that the socket reads passes here before undici sees it. */
  #receive(bytes: Buffer | null): boolean {
    if (this.#fault) return false;
    if (!this.#reader || !this.#written) {
      // Nothing was asked for, so whatever this is must not pass for the next reply.
      this.#fault = closed();
      return this.#push(null);
    }
    try {
      this.#wantsMore = true;
      if (bytes) {
        this.#answered = true;
        this.#reader.write(bytes);
        return this.#wantsMore;
      }
      this.#reader.end();
    } catch (error) {
      this.#fault = toFault(error);
    }
    return this.#push(null);
  }
}

/** Not undici's own socket error, at which its client would ask for a new socket without end. */
function closed(): Fault {
  return new Fault('connection', 'the server closed the connection');
}

/** The path and query. A lone `?` is kept, as browsers keep it. */
export function requestTarget(url: URL): string {
  const { pathname, search, href, hash } = url;
  return pathname + (search || (href[href.length - hash.length - 1] === '?' ? '?' : ''));
}
