import { createHash } from 'node:crypto';
import { BoundedMap } from '../bounded-map.js';
import { toProxy } from '../http/message.js';

/** Each rest in a row is twice as long as the one before, this many times over. */
const MAX_DOUBLINGS = 6;

/** How a proxy has fared: with one site, or with all. Times are those of `performance.now()`. */
export class Standing {
  restsUntil = -Infinity;
  /** Why it rests. */
  cause = '';
  servedAt = -Infinity;
  /** The URLs that it has failed on before it first served. */
  readonly strikes: Set<string> = new Set();
  #rests = 0;

  /** Gives the seconds of the rest, or 0 when it rests already: requests that fail together are one failure. */
  rest(seconds: number, cause: string): number {
    if (this.restsUntil > performance.now()) return 0;
    const length = seconds * 2 ** Math.min(this.#rests++, MAX_DOUBLINGS);
    this.restsUntil = performance.now() + length * 1000;
    this.cause = cause;
    return length;
  }

  served(): void {
    this.servedAt = performance.now();
    this.strikes.clear();
    if (this.restsUntil < this.servedAt) this.#rests = 0;
  }
}

/** One proxy of the pool. */
export class PooledProxy {
  readonly overall: Standing = new Standing();
  /** Its host and port, for logs and stats. */
  label: string;
  /** What a session is stored with. It holds no login, and a new password leaves it as it is. */
  id: string;
  readonly #sites = new BoundedMap<string, Standing>(256);

  /** `address` holds the login. Throws a `Fault` for one that is no proxy's. */
  constructor(readonly address: string) {
    const { host, username } = toProxy(address, undefined).url;
    this.label = host;
    this.id = createHash('sha256').update(`${username}@${host}`).digest('hex').slice(0, 16);
  }

  at(site: string): Standing {
    const standing = this.#sites.get(site) ?? new Standing();
    this.#sites.set(site, standing);
    return standing;
  }

  servedAt(site: string): number {
    return this.#sites.get(site)?.servedAt ?? -Infinity;
  }

  isReadyFor(site: string): boolean {
    return this.restFor(site).restsUntil <= performance.now();
  }

  /** What keeps it from the site for longest. That rest may be over. */
  restFor(site: string): Standing {
    const standing = this.#sites.get(site);
    return standing && standing.restsUntil > this.overall.restsUntil ? standing : this.overall;
  }
}
