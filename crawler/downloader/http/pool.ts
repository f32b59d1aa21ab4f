import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { BoundedMap } from '../bounded-map.js';
import { Http2Connection } from '../http2/connection.js';
import { type Dialer, isForwarded } from './dialer.js';
import { type Carrier, type Exchange, Unsent } from './exchange.js';
import { toFault } from './faults.js';
import { Http1Connection } from './http1.js';
import type { Message } from './message.js';

export interface PoolOptions {
  dialer: Dialer;
  maxHeaderSize: number;
  http2: boolean;
  /** Past this many connections, those that have been idle longest are closed. */
  maxConnections(): number;
}

/** How often a request that no server acted on is sent again before that counts as a failure. */
const MAX_RESENDS = 4;

/** The connections of one crawl, by route: an origin and the proxy that leads to it. It never queues a request. */
export class ConnectionPool {
  readonly #options: PoolOptions;
  readonly #open = new Map<Carrier, string>();
  /** Those that carry nothing, in the order in which they fell idle. */
  readonly #resting = new Set<Carrier>();
  readonly #idle = new Map<string, Carrier[]>();
  readonly #sessions = new Map<string, Carrier>();
  readonly #http1Only = new BoundedMap<string, true>(4096);
  #dialing = 0;

  constructor(options: PoolOptions) {
    this.#options = options;
  }

  /** Sends the request. Whatever happens then settles `exchange.reply`. */
  send(exchange: Exchange): void {
    const route = routeOf(exchange.message);
    let resends = 0;
    exchange.resend = () => {
      if (resends++ === MAX_RESENDS) return false;
      if (resends === MAX_RESENDS) this.#http1Only.set(route, true);
      this.#sendOn(this.#session(route), route, exchange);
      return true;
    };
    this.#sendOn(this.#session(route) ?? this.#takeIdle(route), route, exchange);
  }

  close(): void {
    for (const connection of this.#open.keys()) connection.destroy();
  }

  #sendOn(carrier: Carrier | undefined, route: string, exchange: Exchange): void {
    if (carrier) {
      this.#resting.delete(carrier);
      carrier.send(exchange);
      return;
    }
    const isFallback = this.#options.http2 && this.#http1Only.has(route);
    this.#connectAndSend(route, exchange, this.#options.http2 && !isFallback).catch((error) => {
      const fault = toFault(error);
      if (isFallback && fault.code === 'tls') {
        // The server may speak nothing but HTTP/2.
        this.#http1Only.delete(route);
        exchange.onError(new Unsent(fault.code, fault.message));
      } else exchange.abort(fault);
    });
  }

  #session(route: string): Carrier | undefined {
    const session = this.#sessions.get(route);
    return session?.isOpen && !this.#http1Only.has(route) ? session : undefined;
  }

  #takeIdle(route: string): Carrier | undefined {
    const idle = this.#idle.get(route);
    let connection = idle?.pop();
    while (connection && !connection.isOpen) connection = idle!.pop();
    return connection;
  }

  async #connectAndSend(route: string, exchange: Exchange, offerHttp2: boolean): Promise<void> {
    const { message } = exchange;
    const watch = (socket: Socket): void => {
      exchange.cancel = () => socket.destroy();
      if (exchange.settled) socket.destroy();
    };
    this.#makeRoom();
    this.#dialing++;
    const socket = await this.#options.dialer.open({ ...message, offerHttp2, watch }).finally(() => this.#dialing--);
    if (exchange.settled) return;
    const speaksHttp2 = message.url.protocol === 'https:' && (socket as TLSSocket).alpnProtocol === 'h2';
    // Requests that set out together each dial, since only the handshake tells that one session can carry them all.
    const shared = speaksHttp2 ? this.#session(route) : undefined;
    if (shared) socket.destroy();
    this.#sendOn(shared ?? this.#adopt(socket, route, message, speaksHttp2), route, exchange);
  }

  #adopt(socket: Socket, route: string, message: Message, speaksHttp2: boolean): Carrier {
    const connection = speaksHttp2 ? this.#http2(socket, route) : this.#http1(socket, route, message);
    this.#open.set(connection, route);
    socket.once('close', () => this.#forget(connection));
    return connection;
  }

  #http1(socket: Socket, route: string, { url, proxy }: Message): Carrier {
    const login = proxy?.authorization;
    return new Http1Connection(socket, {
      maxHeaderSize: this.#options.maxHeaderSize,
      proxyHeaders: isForwarded(url, proxy) ? (login ? ['Proxy-Authorization', login] : []) : undefined,
      onIdle: (connection) => {
        this.#resting.add(connection);
        const idle = this.#idle.get(route);
        if (idle) idle.push(connection);
        else this.#idle.set(route, [connection]);
      },
    });
  }

  #http2(socket: Socket, route: string): Carrier {
    const session: Carrier = new Http2Connection(socket, {
      maxHeaderSize: this.#options.maxHeaderSize,
      onUnfit: () => this.#http1Only.set(route, true),
      onIdle: () => this.#resting.add(session),
    });
    this.#sessions.set(route, session);
    return session;
  }

  #makeRoom(): void {
    for (const connection of this.#resting) {
      if (this.#open.size + this.#dialing < this.#options.maxConnections()) return;
      connection.destroy();
      this.#forget(connection);
    }
  }

  #forget(connection: Carrier): void {
    const route = this.#open.get(connection);
    this.#resting.delete(connection);
    if (route === undefined) return;
    this.#open.delete(connection);
    if (this.#sessions.get(route) === connection) this.#sessions.delete(route);
    const others = this.#idle.get(route)?.filter((idle) => idle !== connection);
    if (others?.length) this.#idle.set(route, others);
    else this.#idle.delete(route);
  }
}

/** A request that is held to public addresses cannot share a connection that was not. */
function routeOf({ url, proxy, publicOnly }: Message): string {
  return proxy || publicOnly ? `${url.origin} ${proxy?.identity} ${publicOnly}` : url.origin;
}
