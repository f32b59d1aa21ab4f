import { resolve } from 'node:path';
import { Headers } from '../../../spider/http/headers.js';
import type { Request } from '../../../spider/http/request.js';
import { Response } from '../../../spider/http/response.js';
import { withoutFragment } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import { IgnoreRequest } from '../../errors.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { type CachePolicy, dummyPolicy, rfcPolicy, variantOf } from '../cache/policies.js';
import { CacheStorage, type Entry } from '../cache/storage.js';
import { DownloadError, printableUrl } from '../errors.js';

/** A 304 cannot change these, since they describe the stored bytes. */
const OF_THE_BODY = /^(?:content-(?:length|encoding|range)|transfer-encoding)$/i;

/** A request that the cache could not answer, with the stale entry that the server is asked about. */
interface Miss {
  key: string;
  stale?: Entry;
}

/** Answers from a cache on disk, and fills it. A fault of the cache costs a download, and never the page. */
export function httpCache(crawler: Crawler): DownloaderMiddleware {
  const { settings, stats, spider } = crawler;
  const logger = crawler.getLogger('httpcache');
  const folder = resolve(settings.get('HTTPCACHE_DIR'), encodeURIComponent(spider.name).replace(/^\./, '%2E'));
  const storage = new CacheStorage(folder, settings.get('HTTPCACHE_GZIP'));
  const policy = policyOf(crawler);
  const offline = settings.get('HTTPCACHE_IGNORE_MISSING');
  const misses = new WeakMap<Request, Miss>();

  function report(stat: string, request: Request, error: Error): undefined {
    stats.incValue(`httpcache/${stat}`);
    logger.warning('The cache failed for %s: %s', printableUrl(request.url), error.message);
  }

  async function lookUp(key: string, request: Request): Promise<Entry | undefined> {
    const entry = await storage.read(key).catch((error) => report('retrieve_error', request, error));
    if (!entry || Date.now() - entry.time > (settings.get('HTTPCACHE_EXPIRATION_SECS') * 1000 || Infinity))
      return undefined;
    // Otherwise one passing fault would be replayed to each retry, and to every later crawl.
    const isRetried = request.meta.retryTimes !== undefined && !offline;
    return isRetried || settings.get('HTTPCACHE_IGNORE_HTTP_CODES').includes(entry.status) ? undefined : entry;
  }

  async function store(key: string, request: Request, response: Response): Promise<void> {
    const { url, status, headers, body, protocol, flags } = response;
    const isPartial = flags.includes('dataloss') || flags.includes('download_stopped');
    if (isPartial || settings.get('HTTPCACHE_IGNORE_HTTP_CODES').includes(status) || !policy.mayStore(response)) {
      stats.incValue('httpcache/uncacheable');
      return;
    }
    await write('store', key, request, {
      url,
      status,
      headers,
      body,
      protocol,
      time: Date.now(),
      variant: variantOf(request, headers),
    });
  }

  function write(stat: string, key: string, request: Request, entry: Entry): Promise<void> {
    return storage.write(key, entry).then(
      () => stats.incValue(`httpcache/${stat}`),
      (error) => report('store_error', request, error),
    );
  }

  function rescue(request: Request, stale: Entry | undefined): Response | undefined {
    if (!stale || !policy.mayRescue(stale)) return undefined;
    stats.incValue('httpcache/errorrecovery');
    return toResponse(request, stale);
  }

  return {
    async processRequest(request) {
      const scheme = request.url.slice(0, request.url.indexOf(':'));
      if (request.meta.dontCache || settings.get('HTTPCACHE_IGNORE_SCHEMES').includes(scheme)) return undefined;
      if (!policy.mayUse(request) && !offline) return undefined;
      const key = crawler.fingerprint(request);
      const entry = await lookUp(key, request);
      const verdict = entry ? policy.judge(entry, request, Date.now()) : 'other';
      if (verdict === 'fresh' || (verdict === 'stale' && offline)) {
        stats.incValue('httpcache/hit');
        return toResponse(request, entry!);
      }
      if (verdict === 'stale') {
        request.headers.set('If-None-Match', entry!.headers.get('etag'));
        request.headers.set('If-Modified-Since', entry!.headers.get('last-modified'));
      } else stats.incValue('httpcache/miss');
      if (offline) {
        stats.incValue('httpcache/ignore');
        throw new IgnoreRequest(`Not in the cache: ${printableUrl(request.url)}`);
      }
      misses.set(request, { key, stale: verdict === 'stale' ? entry : undefined });
      return undefined;
    },

    async processResponse(request, response) {
      const miss = misses.get(request);
      if (!miss || !misses.delete(request)) return undefined;
      const { key, stale } = miss;
      if (stale && response.status === 304) {
        const renewed = { ...stale, headers: renew(stale.headers, response.headers), time: Date.now() };
        await write('revalidate', key, request, renewed);
        return toResponse(request, renewed);
      }
      const rescued = response.status >= 500 ? rescue(request, stale) : undefined;
      if (rescued) return rescued;
      stats.incValue(stale ? 'httpcache/invalidate' : 'httpcache/firsthand');
      if (stale && response.status < 500)
        await storage.remove(key).catch((error) => report('store_error', request, error));
      await store(key, request, response);
      return undefined;
    },

    processException(request, error) {
      const stale = misses.get(request)?.stale;
      misses.delete(request);
      return error instanceof DownloadError && error.code !== 'aborted' ? rescue(request, stale) : undefined;
    },
  };
}

function policyOf({ settings }: Crawler): CachePolicy {
  if (settings.get('HTTPCACHE_POLICY') === 'dummy') return dummyPolicy;
  return rfcPolicy(settings.get('HTTPCACHE_IGNORE_RESPONSE_CACHE_CONTROLS'), settings.get('HTTPCACHE_ALWAYS_STORE'));
}

function toResponse(request: Request, { status, headers, body, protocol }: Entry): Response {
  return new Response(withoutFragment(request.url), { status, headers, body, protocol, request, flags: ['cached'] });
}

function renew(stored: Headers, fresh: Headers): Headers {
  const headers = new Headers(stored);
  // These were of the first exchange. The cookies in particular may be long out of date.
  for (const name of ['age', 'date', 'set-cookie']) headers.delete(name);
  for (const [name] of fresh) if (!OF_THE_BODY.test(name)) headers.set(name, fresh.getList(name));
  return headers;
}
