import type { X509Certificate } from 'node:crypto';
import { Request } from '../../../spider/http/request.js';
import { resolveUrl } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import { toError } from '../../errors.js';
import { BoundedMap } from '../bounded-map.js';
import { isCredentialHeader } from '../credentials.js';
import { DownloadError, printableUrl } from '../errors.js';
import { seemsPublic } from '../http/addresses.js';
import { certificatesIn } from './authorities.js';
import type { TlsContexts } from './contexts.js';
import type { UntrustedServer } from './untrusted.js';

/** For one chain, redirects included. */
const MAX_FETCHES = 5;
const MAX_DEPTH = 4;
const MAX_BYTES = 64 * 1024;
const TIMEOUT_SECONDS = 10;
const KEEP_FAILURE_MS = 60_000;

/** One search for a server's chain. */
interface Search {
  request: Request;
  /** The server is itself on a private network, as its issuer then may be. */
  isPrivate: boolean;
  fetches: number;
}

/** Certificates, or where a redirect leads. */
type Answer = X509Certificate[] | string;

/** Fetches the intermediate certificates that a server fails to send, from where its certificate says, as browsers do. */
export class Issuers {
  readonly #answers = new BoundedMap<string, { answer: Promise<Answer>; expires: number }>(256);
  #roots: X509Certificate[] | undefined;

  constructor(
    private readonly crawler: Crawler,
    private readonly contexts: TlsContexts,
  ) {}

  /**
   * Gives the host's next handshakes the chain to a trusted root, which they verify in full. False when there is none
   * to look for, and an error when there is and it cannot be had.
   */
  async complete(request: Request, { certificates: [leaf, ...sent], ipAddress }: UntrustedServer): Promise<boolean> {
    if (!leaf || !isCurrent(leaf)) return false;
    const { host, hostname } = new URL(request.url);
    const search = { request, isPrivate: !seemsPublic(ipAddress ?? unbracketed(hostname)), fetches: 0 };
    const chain = await this.#above(leaf, sent, search, 0);
    if (!chain?.length) return false;
    this.contexts.addQuirks(host, { issuers: chain.map(String) });
    return true;
  }

  /** The certificates between this one and a trusted root. */
  async #above(
    child: X509Certificate,
    atHand: X509Certificate[],
    search: Search,
    depth: number,
  ): Promise<X509Certificate[] | undefined> {
    this.#roots ??= certificatesIn(Buffer.from(this.contexts.authorities().join('\n')));
    if (this.#roots.some((root) => hasSigned(root, child))) return [];
    if (depth === MAX_DEPTH) return undefined;
    const fits = (issuer: X509Certificate): boolean => isIntermediate(issuer) && hasSigned(issuer, child);
    let pool = atHand;
    let failure: unknown;
    for (const url of issuerUrls(child)) {
      if (pool.some(fits)) break;
      try {
        pool = [...pool, ...(await this.#fetch(url, search))];
      } catch (error) {
        failure ??= error;
      }
    }
    const issuer = pool.find(fits);
    if (!issuer && failure) throw failure;
    const rest = issuer && (await this.#above(issuer, pool, search, depth + 1));
    return rest && [issuer, ...rest];
  }

  async #fetch(address: string, search: Search): Promise<X509Certificate[]> {
    const url = resolveUrl(address);
    if (url?.protocol !== 'http:' || url.username || url.password)
      throw unavailable(address, 'it is no plain http URL');
    if (++search.fetches > MAX_FETCHES) throw unavailable(address, `it takes more than ${MAX_FETCHES} downloads`);
    const publicOnly = !search.isPrivate || isOffsite(this.crawler, url.hostname);
    const key = `${url.href} ${publicOnly} ${search.request.meta.proxy}`;
    let entry = this.#answers.get(key);
    if (!entry || entry.expires < Date.now()) {
      const fresh = { answer: this.#download(url, search.request, publicOnly), expires: Infinity };
      fresh.answer.catch(() => (fresh.expires = Date.now() + KEEP_FAILURE_MS));
      this.#answers.set(key, fresh);
      entry = fresh;
    }
    const answer = await entry.answer;
    return typeof answer === 'string' ? this.#fetch(answer, search) : answer;
  }

  /** It takes the route of the request that needs it and passes the same middleware, but carries no credential. */
  async #download(url: URL, { meta: { proxy }, headers: own }: Request, publicOnly: boolean): Promise<Answer> {
    const { crawler } = this;
    const defaults = Object.keys(crawler.settings.get('DEFAULT_REQUEST_HEADERS'));
    const withheld = ['Authorization', ...defaults.filter(isCredentialHeader)].map((name) => [name, null] as const);
    const request = new Request(url, {
      headers: [...withheld, ['Proxy-Authorization', own.get('proxy-authorization')]],
      meta: {
        proxy,
        publicOnly,
        dontRedirect: true,
        dontMergeCookies: true,
        dontObeyRobotstxt: true,
        dontCache: true,
        downloadMaxsize: MAX_BYTES,
        downloadTimeout: Math.min(TIMEOUT_SECONDS, crawler.settings.get('DOWNLOAD_TIMEOUT') || Infinity),
      },
    });
    crawler.stats.incValue('downloader/issuer_request_count');
    const { status, headers, body } = await crawler.download(request).catch((error) => {
      if (error instanceof DownloadError && error.code === 'too-large')
        throw unavailable(url.href, 'it is over 64 KiB');
      throw unavailable(url.href, error instanceof DownloadError ? error.reason : toError(error).message);
    });
    const location = status >= 300 && status < 400 ? headers.get('location') : undefined;
    if (location) return resolveUrl(location, url.href)?.href ?? location;
    if (status !== 200) throw unavailable(url.href, `it answered ${status}`);
    return certificatesIn(body);
  }
}

function unavailable(url: string, reason: string): Error {
  return new Error(`its issuer's certificate cannot be had from ${printableUrl(url)}: ${reason}`);
}

function issuerUrls({ infoAccess = '' }: X509Certificate): string[] {
  return Array.from(infoAccess.matchAll(/^CA Issuers - URI:(http:\S+)$/gim), (match) => match[1]!).slice(0, 2);
}

function isCurrent({ validFrom, validTo }: X509Certificate): boolean {
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}

/** One that issues itself would become a root by being added, so it never is. */
function isIntermediate(certificate: X509Certificate): boolean {
  const { ca, subject, issuer } = certificate;
  return ca && subject !== issuer && !certificate.checkIssued(certificate) && isCurrent(certificate);
}

function hasSigned(issuer: X509Certificate, child: X509Certificate): boolean {
  return child.checkIssued(issuer) && child.verify(issuer.publicKey) && isCurrent(issuer);
}

function unbracketed(hostname: string): string {
  return hostname.replace(/^\[|\]$/g, '');
}

function isOffsite({ spider }: Crawler, hostname: string): boolean {
  const domains = [...(spider.allowedDomains ?? [])].filter(Boolean);
  const nameOf = (entry: string) => resolveUrl(entry.includes('://') ? entry : `http://${entry.replace(/^\*?\./, '')}`);
  return domains.length > 0 && !domains.some((entry) => `.${hostname}`.endsWith(`.${nameOf(entry)?.hostname}`));
}
