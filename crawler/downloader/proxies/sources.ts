import type { SavedState } from '../../crawler.js';
import { SetupError } from '../../errors.js';
import { BoundedMap } from '../bounded-map.js';
import { Fault } from '../errors.js';
import type { ProxyFunction } from '../settings.js';
import { PooledProxy } from './health.js';

const SAVED = 'proxies/1/';
/** Requests that name no session take turns among this many of a function's proxies. */
const UNNAMED_SESSIONS = 8;
/** How many other proxies a function is asked for when a session's own will not do. */
const ALTERNATIVES = 4;

/** Where a pool's proxies come from. */
export interface ProxySource {
  /** The first proxy that `fits`, the session's own before all. */
  find(session: string | undefined, fits: (proxy: PooledProxy) => boolean): Promise<PooledProxy | undefined>;
  /** Makes the proxy the session's own, also after a resume. */
  bind(session: string, proxy: PooledProxy): void;
}

/** A list, taken in turn. */
export class ProxyList implements ProxySource {
  readonly #proxies: PooledProxy[];
  readonly #byId: Map<string, PooledProxy>;
  #turn = 0;

  constructor(
    addresses: readonly string[],
    private readonly saved: SavedState,
  ) {
    this.#proxies = [...new Set(addresses)].map((address) => {
      try {
        return new PooledProxy(address);
      } catch {
        const form = 'http://, https:// or socks5://, then [user:password@]host:port';
        throw new SetupError(
          `Entry ${addresses.indexOf(address) + 1} of PROXIES is no proxy's URL. The form is ${form}.`,
        );
      }
    });
    // One gateway may be listed with many logins, and some choose the exit by the password alone.
    for (const name of ['label', 'id'] as const) {
      const counts = new Map<string, number>();
      for (const proxy of this.#proxies) {
        const count = (counts.get(proxy[name]) ?? 0) + 1;
        counts.set(proxy[name], count);
        if (count > 1) proxy[name] += `#${count}`;
      }
    }
    this.#byId = new Map(this.#proxies.map((proxy) => [proxy.id, proxy]));
  }

  async find(session: string | undefined, fits: (proxy: PooledProxy) => boolean): Promise<PooledProxy | undefined> {
    const own = session === undefined ? undefined : this.#ownOf(session);
    if (own && fits(own)) return own;
    for (let left = this.#proxies.length; left > 0; left--) {
      const proxy = this.#proxies[this.#turn++ % this.#proxies.length]!;
      if (!fits(proxy)) continue;
      // At once, so that the session's requests that set out together take the same one.
      if (session !== undefined && (!own || own.overall.restsUntil > performance.now())) this.bind(session, proxy);
      return proxy;
    }
    return undefined;
  }

  bind(session: string, proxy: PooledProxy): void {
    if (this.#ownOf(session) !== proxy) this.saved.set(savedName(session), proxy.id);
  }

  #ownOf(session: string): PooledProxy | undefined {
    return this.#byId.get(this.saved.get(savedName(session)) ?? '');
  }
}

/** A function, which is asked once for each session and again when the session has to move. */
export class ProxyMaker implements ProxySource {
  readonly #answers = new BoundedMap<string, Promise<PooledProxy>>(10_000);
  readonly #proxies = new BoundedMap<string, PooledProxy>(10_000);
  /** By session: how often it had to move to get the proxy that it was offered last. */
  readonly #offered = new BoundedMap<string, { proxy: PooledProxy; moves: number }>(10_000);
  #turn = 0;

  constructor(
    private readonly make: ProxyFunction,
    private readonly saved: SavedState,
  ) {}

  async find(session: string | undefined, fits: (proxy: PooledProxy) => boolean): Promise<PooledProxy | undefined> {
    for (let left = session === undefined ? UNNAMED_SESSIONS : 1; left > 0; left--) {
      const name = session ?? `unnamed${this.#turn++ % UNNAMED_SESSIONS}`;
      const first = Number(this.saved.get(savedName(name))) || 0;
      for (let moves = first; moves <= first + ALTERNATIVES; moves++) {
        const proxy = await this.#ask(name, moves);
        if (!fits(proxy)) continue;
        this.#offered.set(name, { proxy, moves });
        if (session === undefined) this.bind(name, proxy);
        return proxy;
      }
    }
    return undefined;
  }

  bind(session: string, proxy: PooledProxy): void {
    const offer = this.#offered.get(session);
    if (offer?.proxy === proxy && offer.moves > 0) this.saved.set(savedName(session), String(offer.moves));
  }

  #ask(session: string, moves: number): Promise<PooledProxy> {
    const key = `${moves} ${session}`;
    const answer = this.#answers.get(key) ?? this.#call(session, moves);
    this.#answers.set(key, answer);
    return answer.catch((error) => {
      this.#answers.delete(key);
      throw error;
    });
  }

  async #call(session: string, moves: number): Promise<PooledProxy> {
    let address: unknown;
    try {
      address = await this.make(session, moves);
    } catch (cause) {
      throw new Fault('proxy', `the function in PROXIES failed: ${(cause as Error)?.message}`, { cause });
    }
    if (typeof address !== 'string' || address === '')
      throw new Fault('bad-request', 'the function in PROXIES gave no URL');
    const proxy = this.#proxies.get(address) ?? new PooledProxy(address);
    this.#proxies.set(address, proxy);
    return proxy;
  }
}

function savedName(session: string): string {
  return SAVED + JSON.stringify(session);
}
