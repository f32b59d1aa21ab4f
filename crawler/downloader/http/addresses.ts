import type { LookupAddress } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { isPublicAddress } from '../../../protocol/addresses.js';
import { Fault } from '../errors.js';

/** Whether a host may be public, as far as that can be told without looking it up. */
export function seemsPublic(host: string): boolean {
  if (isIP(host)) return isPublicAddress(host);
  const name = host.replace(/\.+$/, '');
  return name.includes('.') && !/\.(?:localhost|local|internal|svc)$/.test(name);
}

export function checkPublicHost(host: string): void {
  if (!seemsPublic(host)) throw notPublic(host);
}

function notPublic(host: string): Fault {
  return new Fault('bad-request', `${host} is not a public address`);
}

export function wrongFamily(host: string, localAddress: string): Fault {
  const family = `IPv${isIP(localAddress)}`;
  return new Fault('bad-request', `${host} has no ${family} address, and DOWNLOAD_BIND_ADDRESS is ${localAddress}`);
}

/** Narrows the very addresses that a connection will use, so that a name cannot change its answer after a check. */
export function lookupAmong(
  lookup: LookupFunction,
  localAddress: string | undefined,
  publicOnly: boolean,
): LookupFunction {
  return (host, options, done) => {
    lookup(host, { ...options, all: true }, (error, all) => {
      if (error) return done(error, []);
      const reachable = (all as LookupAddress[]).filter(({ family }) => !localAddress || family === isIP(localAddress));
      const found = reachable.filter(({ address }) => !publicOnly || isPublicAddress(address));
      if (found.length === 0)
        return done(reachable.length > 0 ? notPublic(host) : wrongFamily(host, localAddress!), []);
      return options.all ? done(null, found) : done(null, found[0]!.address, found[0]!.family);
    });
  };
}
