import { BlockList, isIP } from 'node:net';

type Exception = (host: string, port: string) => boolean;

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

export function isLoopback(hostname: string): boolean {
  return /^(?:(?:.+\.)?localhost\.?|127(?:\.\d+){3}|\[?::1\]?)$/i.test(hostname);
}

/** The proxy for a service such as S3 or a webhook's receiver. One on this machine is out of a proxy's reach. */
export function serviceProxy(url: URL, env: NodeJS.ProcessEnv): string | undefined {
  const proxy = isLoopback(url.hostname) ? undefined : environmentProxies(env)?.(url);
  return proxy && !proxy.includes('://') ? `http://${proxy}` : proxy;
}
