import type { X509Certificate } from 'node:crypto';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { BoundedMap } from '../bounded-map.js';
import { Fault } from '../errors.js';
import type { TlsContexts } from '../tls/contexts.js';
import { Untrusted } from '../tls/untrusted.js';
import { checkPublicHost, lookupAmong, wrongFamily } from './addresses.js';
import { toFault } from './faults.js';
import type { Message, ProxyServer } from './message.js';
import { httpTunnel, socksTunnel } from './tunnels.js';

export interface DialerOptions {
  lookup: LookupFunction;
  contexts: TlsContexts;
  localAddress: string | undefined;
  maxHeaderSize: number;
}

export interface Dial extends Pick<Message, 'url' | 'proxy' | 'publicOnly'> {
  offerHttp2: boolean;
  /** Gives the bare connection or tunnel to the URL's host and port, with no TLS and no forwarding. */
  tunnel?: boolean;
  /** Is told of each socket as soon as it exists, so that it can be destroyed before it is ready. */
  watch(socket: Socket): void;
}

const DEFAULT_PORTS: Record<string, number> = { 'http:': 80, 'https:': 443, 'socks5:': 1080, 'socks5h:': 1080 };

/** A plain request goes to an HTTP proxy as a whole URL. Every other proxied request goes through a tunnel. */
export function isForwarded(url: URL, proxy: ProxyServer | undefined): boolean {
  return url.protocol === 'http:' && proxy?.url.protocol.startsWith('http') === true;
}

/** Opens sockets: TCP, then the proxy's tunnel, then TLS. */
export class Dialer {
  readonly #options: DialerOptions;
  readonly #sessions = new BoundedMap<string, Buffer>(1024);

  constructor(options: DialerOptions) {
    this.#options = options;
  }

  async open(dial: Dial): Promise<Socket> {
    const { url } = dial;
    const { contexts } = this.#options;
    const socket = await this.#reach(dial);
    if (url.protocol !== 'https:' || dial.tunnel) return socket;
    const quirks = contexts.quirksOf(url.host);
    const ipAddress = dial.proxy ? undefined : socket.remoteAddress;
    try {
      return await this.#tls(socket, url, dial.offerHttp2, dial);
    } catch (error) {
      if (contexts.adapt(url.host, quirks, error)) return this.open(dial);
      const fault = toFault(error);
      if (fault instanceof Untrusted) fault.server = { ipAddress, certificates: await this.#shown(fault, dial) };
      throw fault;
    }
  }

  #reach(dial: Dial): Promise<Socket> {
    if (dial.publicOnly) checkPublicHost(endpoint(dial.url).host);
    return dial.proxy ? this.#throughProxy(dial.proxy, dial) : this.#tcp(dial.url, dial.publicOnly, dial);
  }

  async #throughProxy(proxy: ProxyServer, dial: Dial): Promise<Socket> {
    try {
      let socket = await this.#tcp(proxy.url, false, dial);
      if (proxy.url.protocol === 'https:') socket = await this.#tls(socket, proxy.url, false, dial);
      const { host, port } = endpoint(dial.url);
      if (proxy.url.protocol.startsWith('socks')) await socksTunnel(socket, proxy.url, host, port);
      else if (dial.tunnel || !isForwarded(dial.url, proxy))
        await httpTunnel(socket, proxy, host, port, this.#options.maxHeaderSize);
      return socket;
    } catch (cause) {
      throw new Fault('proxy', `the proxy ${proxy.url.host} failed: ${toFault(cause).message}`, { cause });
    }
  }

  #tcp(url: URL, publicOnly: boolean, dial: Dial): Promise<Socket> {
    const { lookup, localAddress } = this.#options;
    const { host, port } = endpoint(url);
    if (localAddress && isIP(host) && isIP(host) !== isIP(localAddress)) throw wrongFamily(host, localAddress);
    const socket = connect({
      host,
      port,
      lookup: localAddress || publicOnly ? lookupAmong(lookup, localAddress, publicOnly) : lookup,
      localAddress,
      noDelay: true,
      keepAlive: true,
      keepAliveInitialDelay: 60_000,
      // Node gives an address up for the next after 250 ms, which a distant server cannot meet.
      autoSelectFamilyAttemptTimeout: 3000,
    });
    return ready(socket, 'connect', dial);
  }

  #tls(plain: Socket, url: URL, offerHttp2: boolean, dial: Dial): Promise<Socket> {
    if (plain.destroyed) throw hungUp();
    // A resumed session tells the server who is back, so it stays with the route that made it.
    const sessionKey = `${url.host} ${dial.proxy?.identity ?? ''}`;
    const socket = this.#options.contexts.connect(url.host, {
      ...peer(plain, url),
      session: this.#sessions.get(sessionKey),
      ALPNProtocols: offerHttp2 ? ['h2', 'http/1.1'] : ['http/1.1'],
    });
    socket.once('secureConnect', () => socket.on('session', (session) => this.#sessions.set(sessionKey, session)));
    socket.once('error', () => this.#sessions.delete(sessionKey));
    return ready(socket, 'secureConnect', dial);
  }

  /** A refused handshake leaves no certificate behind, so a second one, on which nothing is sent, has a look. */
  async #shown(fault: Untrusted, dial: Dial): Promise<X509Certificate[]> {
    if (!fault.mayLackIssuer) return [];
    let probe: TLSSocket | undefined;
    try {
      probe = this.#options.contexts.probe(dial.url.host, peer(await this.#reach(dial), dial.url));
      await ready(probe, 'secureConnect', dial);
      const chain: X509Certificate[] = [];
      for (let next = probe.getPeerX509Certificate(); next && chain.length < 8; next = next.issuerCertificate) {
        chain.push(next);
      }
      return chain;
    } catch (error) {
      throw toFault(error);
    } finally {
      probe?.destroy();
    }
  }
}

function endpoint({ hostname, port, protocol }: URL): { host: string; port: number } {
  return { host: hostname.replace(/^\[|\]$/g, ''), port: port ? Number(port) : DEFAULT_PORTS[protocol]! };
}

function peer(socket: Socket, url: URL): { socket: Socket; host: string; servername: string | undefined } {
  const { host } = endpoint(url);
  return { socket, host, servername: isIP(host) ? undefined : host.replace(/\.$/, '') };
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
