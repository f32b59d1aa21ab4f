import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { BoundedMap } from '../bounded-map.js';
import { retryAfterMs } from '../retry-after.js';
import { Strain } from '../strain.js';

/** The longest pause that a host gets without asking for it. */
const MAX_PAUSE_MS = 60_000;
const MAX_THROTTLED_TIMES = 10;

/** Pauses a host that answers 429 or 503, for as long as `Retry-After` asks, and then sends to it more slowly. */
export function slowdown(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings, hosts, stats } = crawler;
  if (!settings.get('SLOWDOWN_ENABLED')) return undefined;
  const logger = crawler.getLogger('slowdown');
  const strains = new BoundedMap<string, Strain>(10_000);

  function onRefusal(request: Request, { status, headers }: Response): void {
    const { meta } = request;
    const host = hosts.get(request);
    const now = Date.now();
    const strain = strains.get(host.name) ?? new Strain(host.minDelay);
    strains.set(host.name, strain);
    const asked = retryAfterMs(headers, now);
    const isBare = status === 503 && asked === undefined;
    const isRefusal = !isBare || strain.isOverloaded(request.url);
    const isNews = isRefusal && strain.refused(now - Math.floor((meta.downloadLatency ?? 0) * 1000), now, host.delay);
    // While a slowed host serves other requests, this one was only unlucky.
    const throttled = meta.throttledTimes ?? 0;
    if (strain.isServing && throttled < MAX_THROTTLED_TIMES) meta.throttledTimes = throttled + 1;
    if (!isRefusal) return;

    const unasked = isNews
      ? Math.min(MAX_PAUSE_MS, settings.get('RETRY_BACKOFF') * 1000 * 2 ** Math.min(strain.fruitless, 30))
      : 0;
    const pause = Math.min(asked ?? unasked, settings.get('RETRY_AFTER_MAX') * 1000 || Infinity);
    host.pauseUntil(now + pause);
    host.minDelay = Math.max(host.minDelay, strain.delay);
    if (!isNews) return;
    stats.incValue('slowdown/count');
    const plan = `pausing it for ${(pause / 1000).toFixed(1)} s, then sending a request every ${strain.delay.toFixed(2)} s`;
    logger[pause > MAX_PAUSE_MS ? 'warning' : 'info']('%s answered %d: %s', host.name, status, plan);
  }

  function onSuccess(request: Request): void {
    const host = hosts.get(request);
    const strain = strains.get(host.name);
    if (!strain) return;
    // A floor above the strain's own is another plugin's.
    const isOurs = host.minDelay <= strain.delay;
    strain.served();
    if (isOurs) host.minDelay = Math.max(strain.floor, strain.delay);
    if (strain.delay === 0) strains.delete(host.name);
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
