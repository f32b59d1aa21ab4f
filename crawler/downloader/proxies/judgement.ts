import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import { DownloadError, type DownloadErrorCode } from '../errors.js';
import { TunnelRefused } from '../http/tunnels.js';
import type { DownloadLimits } from '../limits.js';
import { decodedCopy } from '../middleware/compression.js';

const OF_THE_WAY: readonly DownloadErrorCode[] = ['proxy', 'timeout', 'connection', 'tls', 'dataloss', 'bad-response'];
/** With these a proxy says, of a plain http request, that it could not reach the site. */
const OF_A_GATEWAY = [502, 503, 504];

export interface Trouble {
  /** `dead` is the proxy's own fault for certain. The others may be the page's or the site's. */
  kind: 'dead' | 'refused' | 'failed';
  cause: string;
}

/** robots.txt and a certificate's issuer are no pages: many sites forbid them to all, or allow them to all. */
export function isErrand({ meta, url }: Request): boolean {
  return meta.publicOnly !== undefined || (meta.dontObeyRobotstxt === true && url.endsWith('/robots.txt'));
}

export function refusal({ status }: Response): Trouble {
  return { kind: 'refused', cause: `the site refused it, with status ${status}` };
}

export function blocked({ url }: Request, { cause }: Trouble, proxies: number = 1): DownloadError {
  return new DownloadError('blocked', url, proxies > 1 ? `${cause}, through ${proxies} proxies` : cause);
}

/** Tells a site's page from its refusal, and both from a proxy's fault. */
export class Judgement {
  /** Requests whose plain response is not the one that the spider is to judge. */
  readonly deferred: WeakSet<Request> = new WeakSet();

  constructor(
    private readonly crawler: Crawler,
    private readonly limits: DownloadLimits,
  ) {}

  get isSpidersOwn(): boolean {
    return typeof this.crawler.spider.isBlocked === 'function';
  }

  asksSpider(request: Request): boolean {
    return this.isSpidersOwn && !isErrand(request) && !this.deferred.has(request);
  }

  /** A 429 is never a refusal: it slows the host. */
  async bySpider(request: Request, response: Response): Promise<boolean> {
    if (response.status === 429) return false;
    const page = await decodedCopy(request, response, this.limits);
    page.request = request;
    return Boolean(await this.crawler.spider.isBlocked!(page));
  }

  /** What speaks against the pool's proxy in an outcome, if anything does. */
  async troubleIn(request: Request, outcome: Response | DownloadError): Promise<Trouble | undefined> {
    if (outcome instanceof DownloadError) {
      const isDead = outcome.code === 'proxy' && !(outcome.cause instanceof TunnelRefused);
      const cause = outcome.reason.replace(/^the proxy \S+ failed: /, '');
      return OF_THE_WAY.includes(outcome.code) ? { kind: isDead ? 'dead' : 'failed', cause } : undefined;
    }
    const { status } = outcome;
    if (request.url.startsWith('http:')) {
      if (status === 407)
        return { kind: 'dead', cause: "it answered 407; check the user and password in the proxy's URL" };
      // Only a site says when to come back.
      if (OF_A_GATEWAY.includes(status) && !outcome.headers.has('retry-after'))
        return { kind: 'failed', cause: `it answered ${status}` };
    }
    const isRefusal = this.asksSpider(request)
      ? await this.bySpider(request, outcome)
      : this.#byStatus(request, status);
    return isRefusal ? refusal(outcome) : undefined;
  }

  /** A status that the spider asks to see is no refusal. */
  #byStatus(request: Request, status: number): boolean {
    if ((status !== 403 && status !== 407) || (this.isSpidersOwn && !isErrand(request))) return false;
    return (
      !request.meta.handleHttpstatusList?.includes(status) && !this.crawler.spider.handleHttpstatusList.includes(status)
    );
  }
}
