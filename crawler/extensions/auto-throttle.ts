import type { Crawler, Host } from '../crawler.js';

/**
 * Sets each host's delay to its latency over `AUTOTHROTTLE_TARGET_CONCURRENCY`, which keeps about that many requests
 * in flight. The delay rises at once and falls by halves. An error page never lowers it, since those come quickly.
 */
export function autoThrottle({ settings, signals, hosts, getLogger }: Crawler): undefined {
  if (!settings.get('AUTOTHROTTLE_ENABLED')) return;
  const logger = getLogger('autothrottle');
  /** Each host's own delay, below which it is never throttled. */
  const floors = new WeakMap<Host, number>();

  signals.connect('requestReachedDownloader', ({ request }) => {
    const host = hosts.get(request);
    if (floors.has(host)) return;
    floors.set(host, host.delay);
    host.delay = Math.max(host.delay, settings.get('AUTOTHROTTLE_START_DELAY'));
  });

  signals.connect('responseDownloaded', ({ request, response, latency }) => {
    if (request.meta.autothrottleDontAdjustDelay) return;
    const host = hosts.get(request);
    const before = host.delay;
    const target = latency / settings.get('AUTOTHROTTLE_TARGET_CONCURRENCY');
    const wanted = Math.min(Math.max(target, (before + target) / 2), settings.get('AUTOTHROTTLE_MAX_DELAY'));
    if (response.status === 200 || wanted > before) host.delay = Math.max(wanted, floors.get(host) ?? 0);
    if (!settings.get('AUTOTHROTTLE_DEBUG')) return;
    const [delay, was, took] = [host.delay, before, latency].map((seconds) => Math.round(seconds * 1000));
    logger.info(`${host.name}: latency ${took} ms, delay ${was} ms -> ${delay} ms`);
  });
}

declare module '../../spider/http/meta.js' {
  interface RequestMeta {
    /** AutoThrottle takes no notice of this request's latency. */
    autothrottleDontAdjustDelay?: boolean;
  }
}
