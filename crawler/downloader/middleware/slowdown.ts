import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { BoundedMap } from '../bounded-map.js';
import { retryAfterMs } from '../retry-after.js';

const FIRST_DELAY = 0.1;
const MAX_DELAY = 30;
/** Below this a slowed host is let go. */
const NEGLIGIBLE_DELAY = 0.005;
const MAX_PAUSE_MS = 60_000;
/** How many 503s in a row, with no `Retry-After`, mean an overloaded host and not a broken page. */
const OVERLOAD_RUN = 3;
const MAX_THROTTLED_TIMES = 10;

/** What is known of a host that has refused a request. */
interface Strain {
  /** Seconds between requests. */
  delay: number;
  /** The host's `minDelay` before that, such as its `Crawl-delay`. */
  floor: number;
  /** When it was last slowed. Requests sent before then are refused for the same cause, and slow it no further. */
  slowedAt: number;
  /** Good replies since then. */
  successes: number;
  /** Whether there were any between the last two slowdowns. */
  isServing: boolean;
  /** Slowdowns in a row with no good reply between them. */
  fruitless: number;
  /** The URLs of the latest unbroken run of bare 503s. */
  unavailable: Set<string>;
}

/**
 * Pauses a host that answers 429 or 503, for as long as `Retry-After` asks, and then sends to it more slowly. Each
 * refusal widens the delay by half, and good replies narrow it again, so the pace settles just under the site's limit.
 */
export function slowdown(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings, hosts, stats } = crawler;
  if (!settings.get('SLOWDOWN_ENABLED')) return undefined;
  const logger = crawler.getLogger('slowdown');
  const strains = new BoundedMap<string, Strain>(10_000);

  function onRefusal(request: Request, response: Response): void {
    const host = hosts.get(request);
    const now = Date.now();
    const strain = strains.get(host.name) ?? {
      delay: 0,
      floor: host.minDelay,
      slowedAt: 0,
      successes: 0,
      isServing: false,
      fruitless: 0,
      unavailable: new Set(),
    };
    strains.set(host.name, strain);
    const asked = retryAfterMs(response.headers, now);
    const isBare = response.status === 503 && asked === undefined;
    if (isBare && strain.unavailable.size < OVERLOAD_RUN) strain.unavailable.add(request.url);
    if (isBare && strain.unavailable.size < OVERLOAD_RUN) return;

    const isNews = now - (request.meta.downloadLatency ?? 0) * 1000 >= strain.slowedAt;
    if (isNews) widen(strain, host.delay, now);
    const wanted =
      asked ?? (isNews ? Math.min(MAX_PAUSE_MS, settings.get('RETRY_BACKOFF') * 1000 * 2 ** strain.fruitless) : 0);
    const pause = Math.min(wanted, settings.get('RETRY_AFTER_MAX') * 1000 || Infinity);
    host.pauseUntil(now + pause);
    host.minDelay = Math.max(host.minDelay, strain.delay);
    // While the host serves other requests, this one was only unlucky.
    const throttled = request.meta.throttledTimes ?? 0;
    if (!isBare && (strain.isServing || strain.successes > 0) && throttled < MAX_THROTTLED_TIMES)
      request.meta.throttledTimes = throttled + 1;
    if (!isNews) return;
    stats.incValue('slowdown/count');
    const message = '%s answered %d: pausing it for %s s, then sending a request every %s s';
    logger[pause > MAX_PAUSE_MS ? 'warning' : 'info'](
      message,
      host.name,
      response.status,
      (pause / 1000).toFixed(1),
      strain.delay.toFixed(2),
    );
  }

  function onSuccess(request: Request): void {
    const host = hosts.get(request);
    const strain = strains.get(host.name);
    if (!strain) return;
    const before = strain.delay;
    strain.unavailable.clear();
    strain.delay *= Math.max(0.5, 1 - ++strain.successes / 1000);
    if (strain.delay < NEGLIGIBLE_DELAY) {
      strain.delay = 0;
      strains.delete(host.name);
    }
    // A floor above this one's is another plugin's.
    if (host.minDelay <= before) host.minDelay = Math.max(strain.floor, strain.delay);
  }

  return {
    processRequest(request) {
      if (strains.size === 0) return;
      const host = hosts.get(request);
      host.minDelay = Math.max(host.minDelay, strains.get(host.name)?.delay ?? 0);
    },
    processResponse(request, response) {
      const refused = response.status === 429 || response.status === 503;
      if ((!refused && strains.size === 0) || response.flags.includes('cached')) return;
      if (refused) onRefusal(request, response);
      else onSuccess(request);
    },
  };
}

function widen(strain: Strain, hostDelay: number, now: number): void {
  strain.isServing = strain.successes > 0;
  strain.fruitless = strain.isServing || strain.slowedAt === 0 ? 0 : strain.fruitless + 1;
  strain.delay = Math.min(MAX_DELAY, Math.max(FIRST_DELAY, 1.5 * strain.delay, 1.5 * hostDelay));
  strain.slowedAt = now;
  strain.successes = 0;
}
