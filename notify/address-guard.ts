import { lookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { isPublicAddress, isWithinNetworks } from '../protocol/addresses.js';

export function isNetwork(text: string): boolean {
  const [address = '', bits, ...rest] = text.split('/');
  const most = { 4: 32, 6: 128 }[isIP(address)];
  return (
    most !== undefined && rest.length === 0 && (bits === undefined || (/^\d+$/.test(bits) && Number(bits) <= most))
  );
}

/** Why a webhook must not go to this IP address, if it must not. */
export function addressProblem(address: string, allowedNetworks: string[]): string | undefined {
  if (isPublicAddress(address) || isWithinNetworks(allowedNetworks, address)) return undefined;
  return `${address} is a private, loopback or link-local address. The operator can allow its network in DRAGLINE_WEBHOOK_NETWORKS`;
}

/** The same for a URL, as far as it can be told without looking its host up. */
export function urlProblem(url: URL, allowedNetworks: string[]): string | undefined {
  const host = url.hostname.replace(/^\[|\]$|\.$/g, '');
  if (host === 'localhost' || host.endsWith('.localhost')) return addressProblem('127.0.0.1', allowedNetworks);
  return isIP(host) ? addressProblem(host, allowedNetworks) : undefined;
}

/** Checks the very addresses that a connection will use, so that a name cannot change its answer after the check. */
export function guardedLookup(allowedNetworks: string[]): LookupFunction {
  return (host, options, callback) => {
    lookup(host, { ...options, all: true }, (error, found) => {
      if (error) return callback(error, '');
      const allowed = found.filter(({ address }) => !addressProblem(address, allowedNetworks));
      if (allowed.length === 0)
        return callback(new Error(`${host}: ${addressProblem(found[0]!.address, allowedNetworks)}`), '');
      return options.all ? callback(null, allowed) : callback(null, allowed[0]!.address, allowed[0]!.family);
    });
  };
}

/**
 * The same for a host that a proxy will look up by itself, and so may reach at any of its addresses. Where only the
 * proxy can look up outside names, the rest is the proxy's to refuse.
 */
export function proxiedHostProblem(host: string, allowedNetworks: string[]): Promise<string | undefined> {
  return new Promise((resolve) =>
    lookup(host, { all: true }, (error, found) => {
      const problem = error
        ? undefined
        : found.map(({ address }) => addressProblem(address, allowedNetworks)).find(Boolean);
      resolve(problem && `${host}: ${problem}`);
    }),
  );
}
