import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse, request as send } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { type Duplex, pipeline } from 'node:stream';
import type { BrowserContextOptions } from 'playwright-core';
import { Fault } from '../downloader/errors.js';
import { type Dialer, isForwarded } from '../downloader/http/dialer.js';
import type { ProxyServer } from '../downloader/http/message.js';
import { ignore } from './faults.js';

const OF_ONE_HOP = /^(?:connection|keep-alive|proxy-(?:connection|authorization|authenticate))$/i;
const MAX_HEADER_BYTES = 256 * 1024;

/**
 * A proxy on loopback for one context, which passes each connection on by the crawler's own dialer. Chromium cannot
 * log in to a SOCKS proxy at all, and to an HTTP proxy only with its cache off.
 */
export class Relay {
  readonly #server: Server;
  readonly #sockets = new Set<Duplex>();

  private constructor(
    private readonly dialer: Dialer,
    private readonly proxyFor: (url: URL) => ProxyServer | undefined,
  ) {
    // A hang-up is the one answer that no page can take for the site's.
    this.#server = createServer({ maxHeaderSize: MAX_HEADER_BYTES, requestTimeout: 0 })
      .on('connection', (socket) => this.#watch(socket))
      .on('request', (request, response) => this.#forward(request, response).catch(() => response.destroy()))
      .on('connect', (request, socket, head) => this.#tunnel(request, socket, head).catch(() => socket.destroy()));
    this.#server.keepAliveTimeout = 0;
  }

  static async open(dialer: Dialer, proxyFor: (url: URL) => ProxyServer | undefined): Promise<Relay> {
    const relay = new Relay(dialer, proxyFor);
    await once(relay.#server.listen(0, '127.0.0.1').unref(), 'listening');
    return relay;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  async #tunnel(request: IncomingMessage, client: Duplex, head: Buffer): Promise<void> {
    const url = new URL(`https://${request.url}`);
    const server = await this.#dial(url, this.proxyFor(url), client);
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    server.write(head);
    pipeline(client, server, client, ignore);
  }

  async #forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url!);
    if (url.protocol !== 'http:') throw new Error('Only http is forwarded.');
    const proxy = this.proxyFor(url);
    const isWhole = isForwarded(url, proxy);
    const headers = endToEnd(request.rawHeaders);
    if (isWhole && proxy?.authorization) headers.push('Proxy-Authorization', proxy.authorization);
    const socket = await this.#dial(url, proxy, response);
    const outgoing = send({
      method: request.method,
      path: isWhole ? request.url : url.pathname + url.search,
      headers: [...headers, 'Connection', 'close'],
      maxHeaderSize: MAX_HEADER_BYTES,
      createConnection: () => socket,
    });
    request.pipe(outgoing.on('error', () => response.destroy()));
    const [reply] = (await once(outgoing, 'response')) as [IncomingMessage];
    if (reply.statusCode === 407) throw new Error('The proxy refuses its login.');
    pipeline(reply, response.writeHead(reply.statusCode!, endToEnd(reply.rawHeaders)), ignore);
  }

  /** The connection ends with the one that it serves. */
  async #dial(url: URL, proxy: ProxyServer | undefined, client: Duplex | ServerResponse): Promise<Socket> {
    const watch = (socket: Socket): void => {
      this.#watch(socket);
      client.once('close', () => socket.destroy());
    };
    const tunnel = url.protocol === 'https:';
    return this.dialer.open({ url, proxy, tunnel, watch, publicOnly: false, offerHttp2: false });
  }

  #watch(socket: Duplex): void {
    this.#sockets.add(socket);
    socket.on('error', ignore).once('close', () => this.#sockets.delete(socket));
  }
}

function endToEnd(raw: string[]): string[] {
  return raw.filter((_, index) => !OF_ONE_HOP.test(raw[index - (index % 2)]!));
}

/** A remote browser cannot reach a relay, so it is told of the proxy itself. */
export function proxyForRemote(proxy: ProxyServer | undefined): BrowserContextOptions['proxy'] {
  if (!proxy) return undefined;
  const { protocol, host, username, password } = proxy.url;
  const isSocks = protocol.startsWith('socks');
  if (isSocks && username) {
    throw new Fault('bad-request', 'a browser at RENDER_CDP_URL cannot log in to a SOCKS proxy; use an HTTP proxy');
  }
  const login = username ? { username: percentDecode(username), password: percentDecode(password) } : {};
  return { server: `${isSocks ? 'socks5:' : protocol}//${host}`, bypass: '<-loopback>', ...login };
}
