import { Request } from '../../../spider/http/request.js';
import { withoutFragment } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import { IgnoreRequest } from '../../errors.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { BoundedMap } from '../bounded-map.js';
import { DownloadError, printableUrl } from '../errors.js';
import { parseRobots, productToken, type RobotsRules } from '../robots-rules.js';
import { errorKind } from './retry.js';

const KEEP_MS = 24 * 3600 * 1000;
/** How long a host whose robots.txt cannot be had is refused before it is asked again. */
const KEEP_FAILURE_MS = 60_000;
const ALLOW_ALL: RobotsRules = { crawlDelay: 0, allows: () => true };
const ORIGIN = /^(https?:\/\/)(?:[^/]*@)?([^/]*)/;

/** An origin's rules, or why they are unknown. */
interface Verdict {
  rules: RobotsRules | Error;
  expires: number;
}

/** Fetches each origin's robots.txt before its first page, and obeys it, `Crawl-delay` included (RFC 9309). */
export function robotsTxt(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings, stats, hosts } = crawler;
  if (!settings.get('ROBOTSTXT_OBEY')) return undefined;
  const logger = crawler.getLogger('robotstxt');
  const verdicts = new BoundedMap<string, Verdict>(4096);
  const pending = new Map<string, Promise<Verdict>>();
  const stated = settings.get('ROBOTSTXT_USER_AGENT');
  const defaultHeader = Object.entries(settings.get('DEFAULT_REQUEST_HEADERS')).find(([name]) =>
    /^user-agent$/i.test(name),
  );
  const usualToken = productToken(stated ?? defaultHeader?.[1] ?? settings.get('USER_AGENT') ?? '');
  const maxDelay = settings.get('ROBOTSTXT_MAX_CRAWL_DELAY') || Infinity;

  async function learn(key: string, origin: string, token: string, request: Request): Promise<Verdict> {
    try {
      const fetched = await fetchRules(crawler, origin, token, request);
      const failed = fetched instanceof Error;
      if (!failed && fetched.crawlDelay > 0) {
        logger.info(
          '%s asks for %d s between requests; keeping %d s',
          origin,
          fetched.crawlDelay,
          Math.min(fetched.crawlDelay, maxDelay),
        );
      }
      // Rules that are known outlast a failure to renew them.
      const known = verdicts.get(key)?.rules;
      const rules = failed && known && !(known instanceof Error) ? known : fetched;
      const verdict = { rules, expires: Date.now() + (failed ? KEEP_FAILURE_MS : KEEP_MS) };
      verdicts.set(key, verdict);
      return verdict;
    } finally {
      pending.delete(key);
    }
  }

  function obey({ rules }: Verdict, request: Request, target: string): void {
    if (rules instanceof Error) {
      stats.incValue('robotstxt/unreachable');
      const cause = rules instanceof DownloadError ? rules.reason : rules.message;
      const reason = `its robots.txt cannot be had, so nothing there may be fetched: ${cause}`;
      throw new DownloadError('robots-unreachable', request.url, reason, { cause: rules });
    }
    if (!rules.allows(target)) {
      stats.incValue('robotstxt/forbidden');
      // A crawl that ends with nothing must say why at the usual log level.
      logger[stats.getValue('robotstxt/forbidden') === 1 ? 'info' : 'debug'](
        'Forbidden by robots.txt: %s',
        printableUrl(request.url),
      );
      throw new IgnoreRequest(`Forbidden by robots.txt: ${printableUrl(request.url)}`);
    }
    if (rules.crawlDelay === 0) return;
    const host = hosts.get(request);
    host.minDelay = Math.max(host.minDelay, Math.min(rules.crawlDelay, maxDelay));
  }

  return {
    processRequest(request) {
      const match = request.meta.dontObeyRobotstxt ? null : ORIGIN.exec(request.url);
      if (!match) return undefined;
      const origin = match[1]! + match[2]!;
      const target = withoutFragment(request.url).slice(match[0].length);
      const own = stated === null ? request.headers.get('user-agent') : undefined;
      const token = own === undefined ? usualToken : productToken(own);
      const key = `${origin} ${token}`;
      const verdict = verdicts.get(key);
      if (verdict && verdict.expires > Date.now()) return obey(verdict, request, target);
      if (!pending.has(key)) pending.set(key, learn(key, origin, token, request));
      return hosts
        .get(request)
        .waitFor(pending.get(key)!)
        .then((learnt) => obey(learnt, request, target));
    },
  };
}

/** It takes the route of the request that needs it, so that a proxied crawl never shows its own address. */
async function fetchRules(
  crawler: Crawler,
  origin: string,
  token: string,
  { meta, headers }: Request,
): Promise<RobotsRules | Error> {
  const { stats } = crawler;
  const { proxy, downloadSlot, downloadTimeout } = meta;
  const request = new Request(`${origin}/robots.txt`, {
    headers: { 'User-Agent': headers.get('user-agent'), 'Proxy-Authorization': headers.get('proxy-authorization') },
    meta: { dontObeyRobotstxt: true, proxy, downloadSlot, downloadTimeout },
    priority: 1000,
  });
  stats.incValue('robotstxt/request_count');
  try {
    const { status, body } = await crawler.download(request);
    stats.incValue('robotstxt/response_count');
    stats.incValue(`robotstxt/response_status_count/${status}`);
    if (status >= 500 || status === 429) return new Error(`it answered ${status}`);
    return status < 300 ? parseRobots(body, token) : ALLOW_ALL;
  } catch (error) {
    if (crawler.abandoned.aborted) throw error;
    if (error instanceof IgnoreRequest) return ALLOW_ALL;
    stats.incValue(`robotstxt/exception_count/${errorKind(error as Error)}`);
    // Redirects that lead nowhere count as no file.
    return error instanceof DownloadError && error.code === 'redirect' ? ALLOW_ALL : (error as Error);
  }
}
