import type { Request } from '../../spider/http/request.js';
import { BoundedMap } from './bounded-map.js';
import type { Cookie } from './cookie-jar.js';

const bearers = new WeakSet<Request>();

/** Whether the request, or its response, changed a cookie, so that the site may show another page than before. */
export function changedCookies(request: Request): boolean {
  return bearers.has(request);
}

/** Tells a change of the session from a cookie that a load balancer or a tracker renews with every reply. */
export class CookieNews {
  readonly #rolling = new BoundedMap<string, true>(4096);

  /** `earlier` is the jar's cookie that this one replaces. `byPage` says that an ordinary page set it. */
  note(request: Request, cookie: Cookie, earlier: Cookie | undefined, byPage: boolean): void {
    const removes = cookie.expires !== undefined && cookie.expires <= Date.now();
    if (earlier?.value === (removes ? undefined : cookie.value)) return;
    const key = `${cookie.domain} ${cookie.name}`;
    if (byPage && earlier) this.#rolling.set(key, true);
    if (!this.#rolling.has(key)) bearers.add(request);
  }
}
