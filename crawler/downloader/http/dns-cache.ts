import type { LookupAddress } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { BoundedMap } from '../bounded-map.js';

export type Resolver = (hostname: string) => Promise<LookupAddress[]>;

export interface DnsCacheOptions {
  /** 0 keeps nothing. */
  size: number;
  ttlMs: number;
  resolve: Resolver;
  now?: () => number;
}

/**
 * A resolver behind a cache, as the `lookup` of a socket. Connections that ask at once share one query,
 * and failures are not kept.
 */
export function cachedLookup({ size, ttlMs, resolve, now = Date.now }: DnsCacheOptions): LookupFunction {
  const answers = new BoundedMap<string, { addresses: Promise<LookupAddress[]>; expires: number }>(size);

  function addressesOf(hostname: string): Promise<LookupAddress[]> {
    const known = answers.get(hostname);
    if (known && known.expires > now()) return known.addresses;
    const addresses = resolve(hostname);
    answers.set(hostname, { addresses, expires: now() + ttlMs });
    addresses.catch(() => answers.delete(hostname));
    return addresses;
  }

  return (hostname, options, done) => {
    addressesOf(hostname).then(
      (found) => (options.all ? done(null, found) : done(null, found[0]!.address, found[0]!.family)),
      (error) => done(error, []),
    );
  };
}
