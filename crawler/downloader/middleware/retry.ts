import { STATUS_CODES } from 'node:http';
import type { Request } from '../../../spider/http/request.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { DownloadError, type DownloadErrorCode, errorKind, printableUrl } from '../errors.js';
import { shifted } from '../redirects.js';
import { retryAfterMs } from '../retry-after.js';
import { Untrusted } from '../tls/untrusted.js';

export interface RetryOptions {
  crawler: Crawler;
  /** Counted under `retry/reason_count/`, so keep it short and free of URLs. */
  reason?: string;
  /** Defaults to `meta.maxRetryTimes`, then to `RETRY_TIMES`. */
  maxRetryTimes?: number;
  /** Waits at least this many seconds, where the back-off is shorter. */
  minDelay?: number;
}

const PASSING: readonly DownloadErrorCode[] = [
  'blocked',
  'browser',
  'connection',
  'dataloss',
  'dns',
  'proxy',
  'refused',
  'timeout',
  'tls',
];

/** A certificate stays what it is, unless a proxy stands between: its next exit may not meddle. */
export function mayPass(error: Error): boolean {
  if (!(error instanceof DownloadError && PASSING.includes(error.code))) return false;
  return !(error.cause instanceof Untrusted) || error.cause.server?.ipAddress === undefined;
}

/** Tries again after a status of `RETRY_HTTP_CODES`, and after a network error that may pass. */
export function retry(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings } = crawler;
  if (!settings.get('RETRY_ENABLED')) return undefined;
  const statuses = new Set(settings.get('RETRY_HTTP_CODES'));
  return {
    processResponse(request, response) {
      const { status } = response;
      if (!statuses.has(status) || request.meta.dontRetry) return undefined;
      const asked = response.flags.includes('cached') ? 0 : (retryAfterMs(response.headers, Date.now()) ?? 0);
      const minDelay = Math.min(asked / 1000, settings.get('RETRY_AFTER_MAX') || Infinity);
      return getRetryRequest(request, {
        crawler,
        reason: `${status} ${STATUS_CODES[status] ?? 'Unknown Status'}`,
        minDelay,
      });
    },
    processException(request, error) {
      if (!mayPass(error) || request.meta.dontRetry) return undefined;
      return getRetryRequest(request, { crawler, reason: errorKind(error) });
    },
  };
}

/**
 * A copy of the request that tries it again after a back-off, or undefined when its retries are used up. A callback
 * can yield it for a page that came with status 200 and is no good.
 */
export function getRetryRequest(request: Request, options: RetryOptions): Request | undefined {
  const { crawler, reason = 'unspecified', minDelay = 0 } = options;
  const { settings, stats } = crawler;
  const { meta } = request;
  const logger = crawler.getLogger('retry');
  const failures = (meta.retryTimes ?? 0) + 1;
  const counted = failures - (meta.throttledTimes ?? 0);
  const limit = options.maxRetryTimes ?? meta.maxRetryTimes ?? settings.get('RETRY_TIMES');
  if (limit === 0 || counted > limit) {
    stats.incValue('retry/max_reached');
    logger.error('Gave up retrying %s (failed %d times): %s', printableUrl(request.url), failures, reason);
    return undefined;
  }
  stats.incValue('retry/count');
  stats.incValue(`retry/reason_count/${reason}`);
  logger.debug('Retrying %s (failed %d times): %s', printableUrl(request.url), failures, reason);
  const doubled = settings.get('RETRY_BACKOFF') * 2 ** Math.min(Math.max(counted - 1, 0), 30);
  const backoff = Math.min(doubled, settings.get('RETRY_BACKOFF_MAX') || Infinity) * (0.5 + Math.random() / 2);
  const priority = shifted(request.priority, settings.get('RETRY_PRIORITY_ADJUST'));
  const next = request.replace({ dontFilter: true, priority });
  next.meta.retryTimes = failures;
  next.meta.notBefore = Date.now() + Math.ceil(Math.max(backoff, minDelay) * 1000);
  if (!request.dontFilter) next.meta.repeatedUrl = request.url;
  return next;
}
