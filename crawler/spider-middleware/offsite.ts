import type { Request } from '../../spider/http/request.js';
import { resolveUrl } from '../../spider/http/url.js';
import { type Spider, urlList } from '../../spider/spider.js';
import type { Crawler } from '../crawler.js';
import { IgnoreRequest } from '../errors.js';
import { seenKey } from '../fingerprint.js';
import { authorityOf, withoutPort } from '../frontier/host.js';
import { KeySet } from '../frontier/key-set.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';

/** Offsite domains beyond this many are not counted one by one. */
const MAX_DOMAINS = 100_000;

/** A domain as the URL parser writes it. People also list URLs, ports and wildcards, and mean their domain. */
function toDomain(entry: string): string {
  const text = entry.trim().replace(/^\*?\./, '');
  const url = text.includes('://') ? text : `http://${text}`;
  return (resolveUrl(url)?.hostname ?? text).replace(/\.$/, '');
}

function isWithin(hostname: string, domains: ReadonlySet<string>): boolean {
  let name = hostname.endsWith('.') ? hostname.slice(0, -1) : hostname;
  while (!domains.has(name)) {
    const dot = name.indexOf('.');
    if (dot < 0) return false;
    name = name.slice(dot + 1);
  }
  return true;
}

/** For a host that no request at the frontier stands for, such as one to which a rendered page navigates. */
export function isOffsite(spider: Spider, hostname: string): boolean {
  const domains = urlList(spider, 'allowedDomains', spider.allowedDomains).filter(Boolean).map(toDomain);
  return domains.length > 0 && !isWithin(hostname, new Set(domains));
}

/** Drops requests outside `allowedDomains`. It listens for them at the frontier, so it sees redirects too. */
export function offsite({ spider, signals, stats, getLogger }: Crawler): SpiderMiddleware {
  const logger = getLogger('offsite');
  const counted = new KeySet();
  // One error serves for all: making its stack would cost more than the rest of a link does.
  const refusal = new IgnoreRequest('The request is outside allowedDomains.');
  let listed: readonly string[] | undefined;
  let listedCount = 0;
  let domains = new Set<string>();

  /** A spider may change its list as it goes. */
  const allowedDomains = (): ReadonlySet<string> => {
    const current = spider.allowedDomains ?? listed;
    if (current !== listed || current.length !== listedCount) {
      domains = new Set(urlList(spider, 'allowedDomains', current).filter(Boolean).map(toDomain));
      [listed, listedCount] = [current, current.length];
    }
    return domains;
  };

  const count = (request: Request, hostname: string): void => {
    stats.incValue('offsite/filtered');
    const key = seenKey('domain', hostname);
    if (counted.size >= MAX_DOMAINS || counted.has(key)) return;
    counted.add(key);
    stats.maxValue('offsite/domains', counted.size);
    logger.debug(`Filtered the offsite request ${request}. Further ones to ${hostname} are not logged`);
  };

  signals.connect('requestScheduled', ({ request }) => {
    if (request.dontFilter || request.meta.allowOffsite || allowedDomains().size === 0) return;
    const hostname = withoutPort(authorityOf(request.url));
    if (isWithin(hostname, domains)) return;
    count(request, hostname);
    throw refusal;
  });
  return { openSpider: allowedDomains };
}
