import { BlockList, isIP } from 'node:net';
import type { Request } from '../../../spider/http/request.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';

type Exception = (host: string, port: string) => boolean;

/** Gives a request that names no proxy the one from the environment, as curl reads it. */
export function httpProxy({ settings }: Crawler): DownloaderMiddleware | undefined {
  const proxyFor = settings.get('HTTPPROXY_ENABLED') ? environmentProxies(process.env) : undefined;
  if (!proxyFor) return undefined;
  const lent = new WeakSet<Request>();
  // Taken back after the attempt: a redirect may need another proxy, and a stored retry must not hold its password.
  const takeBack = (request: Request): void => {
    if (lent.delete(request)) delete request.meta.proxy;
  };
  return {
    processRequest(request) {
      const proxy = request.meta.proxy === undefined ? proxyFor(new URL(request.url)) : undefined;
      if (!proxy) return;
      request.meta.proxy = proxy;
      lent.add(request);
    },
    processResponse: takeBack,
    processException: takeBack,
  };
}

/** Undefined when the environment names no proxy. */
export function environmentProxies(env: NodeJS.ProcessEnv): ((url: URL) => string | undefined) | undefined {
  const read = (name: string): string | undefined => (env[name] ?? env[name.toUpperCase()])?.trim() || undefined;
  const http = read('http_proxy') ?? read('all_proxy');
  const https = read('https_proxy') ?? read('all_proxy');
  if (!http && !https) return undefined;
  const exceptions = (
    read('no_proxy')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? []
  ).map(toException);
  return ({ protocol, hostname, port }) => {
    const host = hostname.replace(/^\[|\]$|\.$/g, '');
    if (exceptions.some((matches) => matches(host, port || (protocol === 'https:' ? '443' : '80')))) return undefined;
    return protocol === 'https:' ? https : protocol === 'http:' ? http : undefined;
  };
}

/** An entry of `no_proxy`: `*`, a domain with its subdomains, or an address, each with an optional port; or a subnet. */
function toException(entry: string): Exception {
  if (entry === '*') return () => true;
  const [network, bits] = entry.split('/') as [string, string?];
  const version = isIP(network);
  if (version && /^\d+$/.test(bits ?? '') && Number(bits) <= (version === 4 ? 32 : 128)) {
    const family = version === 4 ? 'ipv4' : 'ipv6';
    const subnet = new BlockList();
    subnet.addSubnet(network, Number(bits), family);
    return (host) => isIP(host) === version && subnet.check(host, family);
  }
  const onlyPort = version ? undefined : /:(\d+)$/.exec(entry)?.[1];
  const name = (onlyPort ? entry.slice(0, -onlyPort.length - 1) : entry).replace(/^\*?\.|^\[|\]$|\.$/g, '');
  return (host, port) => (host === name || host.endsWith(`.${name}`)) && (onlyPort ?? port) === port;
}
