import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import type { ConnectionOptions, SecureContext, TLSSocket } from 'node:tls';
import { BoundedMap } from '../bounded-map.js';
import { Fault } from '../errors.js';
import { toFault } from './faults.js';
import type { ProxyServer } from './message.js';
import { httpTunnel, socksTunnel } from './tunnels.js';

export interface DialerOptions {
  lookup: LookupFunction;
  verifyCertificates: boolean;
  /** PEM certificates to trust beside Node's own. */
  extraAuthorities: string | undefined;
  localAddress: string | undefined;
  maxHeaderSize: number;
}

export interface Dial {
  url: URL;
  proxy: ProxyServer | undefined;
  offerHttp2: boolean;
  /** Is told of each socket as soon as it exists, so that it can be destroyed before it is ready. */
  watch(socket: Socket): void;
}

const DEFAULT_PORTS: Record<string, number> = { 'http:': 80, 'https:': 443, 'socks5:': 1080, 'socks5h:': 1080 };
/** OpenSSL's `SSL_OP_LEGACY_SERVER_CONNECT`: takes a server without secure renegotiation. */
const LEGACY_SERVER_CONNECT = 4;

/** A plain request goes to an HTTP proxy as a whole URL. Every other proxied request goes through a tunnel. */
export function isForwarded(url: URL, proxy: ProxyServer | undefined): boolean {
  return url.protocol === 'http:' && proxy?.url.protocol.startsWith('http') === true;
}

/** Opens sockets: TCP, then the proxy's tunnel, then TLS. */
export class Dialer {
  readonly #options: DialerOptions;
  readonly #sessions = new BoundedMap<string, Buffer>(128);
  #context: SecureContext | undefined;

  constructor(options: DialerOptions) {
    this.#options = options;
  }

  async open(dial: Dial): Promise<Socket> {
    const { url, proxy } = dial;
    const socket = proxy ? await this.#throughProxy(proxy, dial) : await this.#tcp(url, dial);
    return url.protocol === 'https:' ? this.#tls(socket, url, dial.offerHttp2, dial) : socket;
  }

  async #throughProxy(proxy: ProxyServer, dial: Dial): Promise<Socket> {
    try {
      let socket = await this.#tcp(proxy.url, dial);
      if (proxy.url.protocol === 'https:') socket = await this.#tls(socket, proxy.url, false, dial);
      const { host, port } = endpoint(dial.url);
      if (proxy.url.protocol.startsWith('socks')) await socksTunnel(socket, proxy.url, host, port);
      else if (!isForwarded(dial.url, proxy)) await httpTunnel(socket, proxy, host, port, this.#options.maxHeaderSize);
      return socket;
    } catch (cause) {
      throw new Fault('proxy', `the proxy ${proxy.url.host} failed: ${toFault(cause).message}`, { cause });
    }
  }

  #tcp(url: URL, dial: Dial): Promise<Socket> {
    const { lookup, localAddress } = this.#options;
    const socket = connect({
      ...endpoint(url),
      lookup,
      localAddress,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: 60_000,
      // Node gives an address up for the next after 250 ms, which a distant server cannot meet.
      autoSelectFamilyAttemptTimeout: 3000,
    });
    return ready(socket, 'connect', dial);
  }

  async #tls(plain: Socket, url: URL, offerHttp2: boolean, dial: Dial): Promise<Socket> {
    const tls = await import('node:tls');
    if (plain.destroyed) throw hungUp();
    this.#context ??= tls.createSecureContext(this.#contextOptions(tls.rootCertificates));
    const { host } = endpoint(url);
    // A resumed session tells the server who is back, so it stays with the route that made it.
    const sessionKey = `${url.host} ${dial.proxy?.identity ?? ''}`;
    const socket: TLSSocket = tls.connect({
      socket: plain,
      host,
      servername: isIP(host) ? undefined : host.replace(/\.$/, ''),
      secureContext: this.#context,
      session: this.#sessions.get(sessionKey),
      rejectUnauthorized: this.#options.verifyCertificates,
      ALPNProtocols: offerHttp2 ? ['h2', 'http/1.1'] : ['http/1.1'],
    });
    socket.once('secureConnect', () => socket.on('session', (session) => this.#sessions.set(sessionKey, session)));
    socket.once('error', () => this.#sessions.delete(sessionKey));
    return ready(socket, 'secureConnect', dial);
  }

  #contextOptions(roots: readonly string[]): ConnectionOptions {
    const { verifyCertificates, extraAuthorities } = this.#options;
    if (verifyCertificates) return extraAuthorities ? { ca: [...roots, extraAuthorities] } : {};
    return { minVersion: 'TLSv1', ciphers: 'DEFAULT:@SECLEVEL=0', secureOptions: LEGACY_SERVER_CONNECT };
  }
}

function endpoint({ hostname, port, protocol }: URL): { host: string; port: number } {
  return { host: hostname.replace(/^\[|\]$/g, ''), port: port ? Number(port) : DEFAULT_PORTS[protocol]! };
}

function hungUp(): Fault {
  return new Fault('connection', 'the connection closed before it was ready');
}

/** The error listener stays, so that a socket is never without one between its owners. */
function ready(socket: Socket, event: string, dial: Dial): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const onClose = (): void => reject(hungUp());
    socket.on('error', reject).once('close', onClose);
    socket.once(event, () => resolve(socket.off('close', onClose)));
    dial.watch(socket);
  });
}
