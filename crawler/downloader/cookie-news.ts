import type { Request } from '../../spider/http/request.js';
import type { SavedState } from '../crawler.js';
import { BoundedMap } from './bounded-map.js';
import type { Cookie } from './cookie-jar.js';

const SAVED = 'cookies.rolling';
/** As many as a resume is told of. */
const MAX_SAVED = 500;

const bearers = new WeakSet<Request>();

/** Whether the request, or its response, changed a cookie, so that the site may show another page than before. */
export function changedCookies(request: Request): boolean {
  return bearers.has(request);
}

/** An ordinary page, a redirect that answers a GET, or the spider's own doing. */
export type CookieSource = 'page' | 'redirect' | 'spider';

/** A language, a currency or a store is a short word, or is named by the link that chooses it. */
function isChoice({ value }: Cookie, { url }: Request): boolean {
  return /^[a-z][\w-]{1,5}$/i.test(value) || (value.length > 1 && url.toLowerCase().includes(value.toLowerCase(), 8));
}

/** Tells a change of the session from a cookie that a load balancer or a tracker renews with every reply. */
export class CookieNews {
  /** By cookie: true if it is known to roll, and false if a redirect has given it an opaque value once. */
  readonly #rolling = new BoundedMap<string, boolean>(4096);
  readonly #latest: Map<string, boolean>;

  constructor(private readonly saved: SavedState) {
    this.#latest = new Map(JSON.parse(saved.get(SAVED) ?? '[]'));
    for (const [key, isRolling] of this.#latest) this.#rolling.set(key, isRolling);
  }

  /** `earlier` is the jar's cookie that this one replaces. */
  note(request: Request, cookie: Cookie, earlier: Cookie | undefined, source: CookieSource): void {
    const removes = cookie.expires !== undefined && cookie.expires <= Date.now();
    if (earlier?.value === (removes ? undefined : cookie.value)) return;
    const key = `${cookie.domain} ${cookie.name}`;
    const known = this.#rolling.get(key);
    if (known) return;
    if (source === 'page' && earlier) this.#learn(key, true);
    // A first opaque value may be a login's. A second that replaces it is a tracker's.
    if (source === 'redirect' && !removes && !isChoice(cookie, request)) this.#learn(key, known === false && !!earlier);
    if (!this.#rolling.get(key)) bearers.add(request);
  }

  #learn(key: string, isRolling: boolean): void {
    this.#rolling.set(key, isRolling);
    this.#latest.set(key, isRolling);
    if (this.#latest.size > MAX_SAVED) this.#latest.delete(this.#latest.keys().next().value!);
    this.saved.set(SAVED, () => JSON.stringify([...this.#latest]));
  }
}
