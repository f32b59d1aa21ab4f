import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { BoundedMap } from '../bounded-map.js';
import { Dialer, type DialerOptions, isForwarded } from './dialer.js';
import type { Carrier, Exchange } from './exchange.js';
import { toFault } from './faults.js';
import { Http1Connection } from './http1.js';
import { Http2Connection } from './http2.js';
import type { Message } from './message.js';

export interface PoolOptions extends DialerOptions {
  http2: boolean;
  /** Past this many open connections, the oldest idle ones are closed. */
  maxConnections: number;
}

/** How often a request that no server acted on is sent again before that counts as a failure. */
const MAX_RESENDS = 3;

/** The connections of one crawl, by route: an origin and the proxy that leads to it. It never queues a request. */
export class ConnectionPool {
  readonly #options: PoolOptions;
  readonly #dialer: Dialer;
  readonly #open = new Map<Http1Connection | Http2Connection, string>();
  readonly #idle = new Map<string, Http1Connection[]>();
  readonly #sessions = new Map<string, Http2Connection>();
  readonly #http1Only = new BoundedMap<string, true>(1024);

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#dialer = new Dialer(options);
  }

  /** Sends the request. Whatever happens then settles `exchange.reply`. */
  send(exchange: Exchange): void {
    const { url, proxy } = exchange.message;
    const route = proxy ? `${url.origin} ${proxy.identity}` : url.origin;
    let resends = 0;
    exchange.resend = () => {
      if (resends++ === MAX_RESENDS) return false;
      this.#sendOn(this.#session(route), route, exchange);
      return true;
    };
    this.#sendOn(this.#session(route) ?? this.#takeIdle(route), route, exchange);
  }

  close(): void {
    for (const connection of this.#open.keys()) connection.destroy();
  }

  #sendOn(carrier: Carrier | undefined, route: string, exchange: Exchange): void {
    if (carrier) carrier.send(exchange);
    else this.#connectAndSend(route, exchange).catch((error) => exchange.abort(toFault(error)));
  }

  #session(route: string): Http2Connection | undefined {
    const session = this.#sessions.get(route);
    return session?.isOpen ? session : undefined;
  }

  #takeIdle(route: string): Http1Connection | undefined {
    const idle = this.#idle.get(route);
    let connection = idle?.pop();
    while (connection && !connection.isOpen) connection = idle!.pop();
    return connection;
  }

  async #connectAndSend(route: string, exchange: Exchange): Promise<void> {
    const { url, proxy } = exchange.message;
    const watch = (socket: Socket): void => {
      exchange.cancel = () => socket.destroy();
      if (exchange.settled) socket.destroy();
    };
    const offerHttp2 = this.#options.http2 && !this.#http1Only.has(route);
    const socket = await this.#dialer.open({ url, proxy, offerHttp2, watch });
    if (exchange.settled) return;
    const speaksHttp2 = url.protocol === 'https:' && (socket as TLSSocket).alpnProtocol === 'h2';
    // Requests that set out together each dial, since only the handshake tells that one session can carry them all.
    const shared = speaksHttp2 ? this.#session(route) : undefined;
    if (shared) socket.destroy();
    (shared ?? this.#adopt(socket, route, exchange.message, speaksHttp2)).send(exchange);
  }

  #adopt(socket: Socket, route: string, message: Message, speaksHttp2: boolean): Carrier {
    this.#makeRoom();
    const connection = speaksHttp2 ? this.#http2(socket, route, message) : this.#http1(socket, route, message);
    this.#open.set(connection, route);
    socket.once('close', () => this.#forget(connection, route));
    return connection;
  }

  #http1(socket: Socket, route: string, { url, proxy }: Message): Http1Connection {
    const login = proxy?.authorization;
    return new Http1Connection(socket, {
      maxHeaderSize: this.#options.maxHeaderSize,
      proxyHeaders: isForwarded(url, proxy) ? (login ? ['Proxy-Authorization', login] : []) : undefined,
      onIdle: (connection) => {
        const idle = this.#idle.get(route);
        if (idle) idle.push(connection);
        else this.#idle.set(route, [connection]);
      },
    });
  }

  #http2(socket: Socket, route: string, { url }: Message): Http2Connection {
    const onUnfit = (): void => void this.#http1Only.set(route, true);
    const session = new Http2Connection(socket, url.origin, { maxHeaderSize: this.#options.maxHeaderSize, onUnfit });
    this.#sessions.set(route, session);
    return session;
  }

  #makeRoom(): void {
    for (const [connection, route] of this.#open) {
      if (this.#open.size < this.#options.maxConnections) return;
      if (connection instanceof Http2Connection ? connection.isIdle : this.#idle.get(route)?.includes(connection)) {
        connection.destroy();
        this.#forget(connection, route);
      }
    }
  }

  #forget(connection: Http1Connection | Http2Connection, route: string): void {
    this.#open.delete(connection);
    if (this.#sessions.get(route) === connection) this.#sessions.delete(route);
    const others = this.#idle.get(route)?.filter((idle) => idle !== connection);
    if (others?.length) this.#idle.set(route, others);
    else this.#idle.delete(route);
  }
}
