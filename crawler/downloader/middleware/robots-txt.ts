import type { Request } from '../../../spider/http/request.js';
import { withoutFragment } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import { IgnoreRequest } from '../../errors.js';
import { authorityOf } from '../../frontier/host.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { DownloadError, type DownloadErrorCode, printableUrl } from '../errors.js';
import { RobotsFiles, type Verdict } from '../robots-files.js';
import { productToken } from '../robots-rules.js';

const ORIGIN = /^(https?:\/\/)(?:[^/]*@)?([^/]*)/;

/** What befalls any request to the host. */
const OF_THE_HOST: readonly DownloadErrorCode[] = ['bad-request', 'dns', 'proxy', 'refused', 'tls'];
/** What may befall any, or this file alone. */
const OF_THE_CONNECTION: readonly DownloadErrorCode[] = ['connection', 'timeout'];

/** A host that cannot be reached fails its pages as it would without robots.txt, and they are retried likewise. */
function unreachable({ url }: Request, error: Error): DownloadError {
  if (error instanceof DownloadError && authorityOf(error.url) === authorityOf(url)) {
    const { code, reason, cause } = error;
    if (OF_THE_HOST.includes(code)) return new DownloadError(code, url, reason, { cause });
    if (OF_THE_CONNECTION.includes(code))
      return new DownloadError(code, url, `${reason} (on asking for robots.txt)`, { cause });
  }
  const reason = error instanceof DownloadError ? error.reason : error.message;
  const message = `its robots.txt cannot be had, so nothing there may be fetched: ${reason}`;
  return new DownloadError('robots-unreachable', url, message, { cause: error });
}

/** Fetches each origin's robots.txt before its first page, and obeys it, `Crawl-delay` included (RFC 9309). */
export function robotsTxt(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings, stats, hosts } = crawler;
  if (!settings.get('ROBOTSTXT_OBEY')) return undefined;
  const logger = crawler.getLogger('robotstxt');
  const files = new RobotsFiles(crawler);
  const stated = settings.get('ROBOTSTXT_USER_AGENT');
  const defaults = Object.entries(settings.get('DEFAULT_REQUEST_HEADERS'));
  const usualAgent = defaults.find(([name]) => /^user-agent$/i.test(name))?.[1] ?? settings.get('USER_AGENT');
  const usualToken = productToken(stated ?? usualAgent ?? '');
  const maxDelay = settings.get('ROBOTSTXT_MAX_CRAWL_DELAY') || Infinity;

  function obey(verdict: Verdict, request: Request, target: string): void {
    if (verdict instanceof Error) {
      stats.incValue('robotstxt/unreachable');
      throw unreachable(request, verdict);
    }
    if (!verdict.allows(target)) {
      const refusal = new IgnoreRequest(`Forbidden by robots.txt: ${printableUrl(request.url)}`);
      stats.incValue('robotstxt/forbidden');
      // A crawl that ends with nothing must say why at the usual log level.
      logger[stats.getValue('robotstxt/forbidden') === 1 ? 'info' : 'debug']('%s', refusal.message);
      throw refusal;
    }
    if (verdict.crawlDelay === 0) return;
    const host = hosts.get(request);
    host.minDelay = Math.max(host.minDelay, Math.min(verdict.crawlDelay, maxDelay));
  }

  return {
    processRequest(request) {
      const match = request.meta.dontObeyRobotstxt ? null : ORIGIN.exec(request.url);
      if (!match) return undefined;
      const target = withoutFragment(request.url).slice(match[0].length);
      const own = stated === null ? request.headers.get('user-agent') : undefined;
      const question = { origin: match[1]! + match[2]!, token: own ? productToken(own) : usualToken, request };
      const known = files.known(question);
      if (known) return obey(known, request, target);
      const learnt = hosts.get(request).waitFor(files.learn(question));
      return learnt.then((verdict) => obey(verdict, request, target));
    },
  };
}
