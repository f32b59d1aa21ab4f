import { STATUS_CODES } from 'node:http';
import type { RenderOptions } from '../../spider/http/rendering.js';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { canonicalizeHref } from '../../spider/http/url.js';
import { isAside } from '../aside.js';
import type { Crawler } from '../crawler.js';
import { Fault, printableUrl } from '../downloader/errors.js';
import { IgnoreRequest, toError } from '../errors.js';
import { isOffsite } from '../spider-middleware/offsite.js';
import { canBeShown, isPage } from './documents.js';
import { ignore } from './faults.js';
import { urlMatcher } from './options.js';
import type { Pacing } from './pacing.js';
import type { Pattern, Paused, Tab } from './tab.js';

const TYPES = new Map<string, Pattern['resourceType']>([
  ['image', 'Image'],
  ['font', 'Font'],
  ['media', 'Media'],
  ['stylesheet', 'Stylesheet'],
]);
/** Headers that the browser makes for each request by itself, or that describe the document's request alone. */
const NOT_PASSED_ON =
  /^(?:accept(?:-.*)?|user-agent|cookie|referer|origin|host|range|connection|te|(?:content|if|sec|proxy|upgrade)-.*)$/i;
const NOT_OF_THE_BODY = /^(?:content-(?:length|encoding)|transfer-encoding|connection|(?:www|proxy)-authenticate)$/i;
/** What a navigation takes over from the request of its page. */
const SHARED_META = [
  'proxy',
  'session',
  'cookiejar',
  'downloadSlot',
  'downloadTimeout',
  'downloadMaxsize',
  'dontCache',
];
const SHARED_SWITCHES = ['dontObeyRobotstxt', 'dontRetry', 'maxRetryTimes'];

/** The page sends its visitor elsewhere, and that is to be scheduled as any redirect is. */
export class Redirection extends Error {
  constructor(readonly location: string) {
    super(`It navigates to ${printableUrl(location)}.`);
  }
}

/** What a gate tells the page that it keeps. */
export interface GateListener {
  /** The tab is about to show another document. */
  replaced(url: URL): void;
  /** A navigation was refused, or failed. The tab shows what it showed. */
  refused(error: Error): void;
}

/**
 * Decides on the requests that a tab has paused. Every document of the page is fetched by the crawler and handed to the
 * browser, so that it passes the middleware as any request does.
 */
export class Gate {
  /** What the tab shows. */
  document: Response;
  /** A reply that the tab has navigated to and cannot show, such as a download. */
  file: Response | undefined;
  /** Whether it has sent a form that may have changed something. */
  hasPosted = false;
  /** Otherwise a navigation is a redirect, which has to meet the duplicate filter. */
  staysInTab: boolean;
  /** The URLs from which it has navigated. */
  readonly left: string[] = [];
  /** Navigations that are under way, and all that have begun. */
  pending = 0;
  begun = 0;
  readonly #origin: string;
  readonly #ownHeaders: [string, string][];
  readonly #types: Pattern['resourceType'][];
  readonly #urls: string[];
  #hops = 0;
  #redirect: Response | undefined;

  constructor(
    private readonly crawler: Crawler,
    private readonly tab: Tab,
    private readonly request: Request,
    document: Response,
    private readonly options: RenderOptions,
    private readonly pacing: Pacing,
    private readonly listener: GateListener,
  ) {
    const blocked = [options.block ?? []].flat();
    const isUnfiltered = isAside(request) || (request.dontFilter && request.meta.repeatedUrl !== request.url);
    this.staysInTab = isUnfiltered || options.actions !== undefined || !tab.context.identity.jar;
    this.document = document;
    this.#origin = new URL(request.url).origin;
    this.#ownHeaders = [...request.headers].filter(([name]) => !NOT_PASSED_ON.test(name));
    this.#types = blocked.flatMap((each) => TYPES.get(each.replace(/s$/, '')) ?? []);
    this.#urls = blocked.filter((each) => !TYPES.has(each.replace(/s$/, '')));
  }

  /** Whether there is still a page to work on: not an error, and not a file. */
  get showsPage(): boolean {
    return !this.file && this.document.status < 400 && isPage(this.document);
  }

  get patterns(): Pattern[] {
    return [
      { resourceType: 'Document' },
      { urlPattern: '*/favicon.ico' },
      ...this.#types.map((resourceType) => ({ resourceType })),
      ...this.#urls.map((part) => ({ urlPattern: `*${part.replace(/[?\\]/g, '\\$&')}*` })),
      ...(this.#ownHeaders.length > 0 ? [{ urlPattern: `${this.#origin}/*` }] : []),
      ...(this.#hasOwnAuthorities ? [{ urlPattern: 'https://*' }] : []),
      // A job is not told the names of the hosts that have a budget.
      ...(this.crawler.hosts.hasBudget() ? [{ urlPattern: 'http*' }] : []),
    ];
  }

  /** A step of the spider's may navigate however often: only a page that goes on by itself is in a circle. */
  allowMore(): void {
    this.#hops = 0;
  }

  paused(event: Paused): void {
    const { resourceType, frameId, request } = event;
    if (resourceType === 'Document' && frameId === this.tab.frameId) void this.#navigate(event);
    else if (resourceType === 'Other' && request.url.endsWith('/favicon.ico')) this.tab.refuse(event);
    else if (this.#types.some((type) => type === resourceType) || urlMatcher(this.#urls)(request.url)) {
      this.crawler.stats.incValue('render/blocked_count');
      this.tab.refuse(event);
    } else this.#letThrough(event).catch(() => this.#breakOff(event));
  }

  /** Chromium cannot be given further authorities, so the crawler fetches for it. */
  get #hasOwnAuthorities(): boolean {
    const { settings } = this.crawler;
    return settings.get('DOWNLOAD_CA_FILE') !== null && settings.get('DOWNLOAD_VERIFY_CERTIFICATES');
  }

  async #letThrough(event: Paused): Promise<void> {
    const { url } = event.request;
    if (this.#hasOwnAuthorities && url.startsWith('https:')) {
      const alone = { dontObeyRobotstxt: true, dontRetry: true, dontCache: true, dontMergeCookies: true };
      const request = this.#toRequest(event, {
        ...alone,
        proxy: this.tab.context.identity.address,
        downloadSlot: `${new URL(url).host} (rendering)`,
      });
      this.pacing.exempt(event);
      return this.#fulfil(event, await this.crawler.download(request), false);
    }
    if (!(await this.pacing.admit(event))) return this.tab.refuse(event);
    const headers = this.#headersOf(event).map(([name, value]) => ({ name, value }));
    const changes = this.#ownHeaders.length > 0 ? { headers } : {};
    await this.tab.session.send('Fetch.continueRequest', { requestId: event.requestId, ...changes });
  }

  #breakOff({ requestId }: Paused): void {
    this.tab.session.send('Fetch.failRequest', { requestId, errorReason: 'ConnectionFailed' }).catch(ignore);
  }

  async #navigate(event: Paused): Promise<void> {
    const turn = ++this.begun;
    this.pending++;
    try {
      const response = turn === 1 ? this.document : await this.#fetch(event);
      // The page has thought better of it, and gone elsewhere.
      if (turn !== this.begun || !response) return this.tab.refuse(event);
      const isRedirect =
        turn > 1 && response.status >= 300 && response.status < 400 && response.headers.has('location');
      if (turn > 1) this.left.push((this.#redirect ?? this.document).url);
      this.#redirect = isRedirect ? response : undefined;
      this.file = isRedirect || canBeShown(response) ? undefined : response;
      if (this.file) return this.tab.refuse(event);
      if (!isRedirect) this.document = response;
      if (!isRedirect && turn > 1) this.listener.replaced(new URL(response.url));
      await this.#fulfil(event, response, true);
    } catch (error) {
      this.tab.refuse(event);
      if (turn === this.begun) this.listener.refused(toError(error));
    } finally {
      this.pending--;
    }
  }

  /** Undefined when the page is to stay as it is. */
  async #fetch(event: Paused): Promise<Response | undefined> {
    const { settings, stats, spider } = this.crawler;
    const { meta } = this.request;
    const url = new URL(event.request.url);
    const shown = printableUrl(url.href);
    if (!url.protocol.startsWith('http') || (meta.dontRedirect && !this.options.actions)) return undefined;
    if (++this.#hops > settings.get('REDIRECT_MAX_TIMES')) {
      throw new Fault('redirect', `it still navigates after ${this.#hops - 1} times, last to ${shown}`);
    }
    if (!meta.allowOffsite && url.hostname !== new URL(this.request.url).hostname && isOffsite(spider, url.hostname)) {
      stats.incValue('offsite/filtered');
      throw new IgnoreRequest(`It navigates to ${shown}, which is outside allowedDomains.`);
    }
    stats.incValue('render/navigation_count');
    this.hasPosted ||= event.request.method !== 'GET';
    if (!this.staysInTab && !this.hasPosted && canonicalizeHref(url.href) !== canonicalizeHref(this.document.url)) {
      throw new Redirection(url.href + (event.request.urlFragment ?? ''));
    }
    const { cookies, identity } = this.tab.context;
    await cookies.toJar(new URL(this.document.url));
    const request = this.#toRequest(event, { dontMergeCookies: !identity.jar });
    // The jar's cookies are added on the way, and may be newer by the time of a retry.
    if (identity.jar && identity.ownCookies.length === 0) request.headers.delete('cookie');
    const response = await this.crawler.download(request);
    await cookies.toBrowser(url);
    return response.status === 204 || response.status === 205 ? undefined : response;
  }

  #toRequest(event: Paused, own: object): Request {
    const { url, method, postDataEntries = [] } = event.request;
    const shared = [...SHARED_META, ...SHARED_SWITCHES].map((name) => [name, this.request.meta[name]]);
    const request = new Request(url, {
      method,
      headers: this.#headersOf(event),
      body: Buffer.concat(postDataEntries.map(({ bytes = '' }) => Buffer.from(bytes, 'base64'))),
      meta: { ...Object.fromEntries(shared), dontRedirect: true, ...own },
      render: false,
    });
    for (const name of ['accept-language', 'proxy-authorization'])
      request.headers.setDefault(name, this.request.headers.get(name));
    return request;
  }

  /** The request's own headers, such as a login, go to its origin and to no other. */
  #headersOf({ request }: Paused): [string, string][] {
    const given = Object.entries(request.headers);
    if (new URL(request.url).origin !== this.#origin) return given;
    const names = new Set(given.map(([name]) => name.toLowerCase()));
    return [...given, ...this.#ownHeaders.filter(([name]) => !names.has(name.toLowerCase()))];
  }

  async #fulfil({ requestId }: Paused, response: Response, isDocument: boolean): Promise<void> {
    const { status, headers, body } = response;
    const hasJar = isDocument && this.tab.context.identity.jar !== undefined;
    const isMarkup = isDocument && isPage(response);
    const raw = headers.toRaw();
    const lines = raw
      .flatMap((name, index) => (index % 2 === 0 ? [[name.toLowerCase(), raw[index + 1]!] as const] : []))
      .filter(([name]) => !NOT_OF_THE_BODY.test(name) && !(hasJar && name === 'set-cookie'))
      .filter(([name]) => !(isMarkup && name === 'content-type'))
      .map(([name, value]) => `${name}: ${value}`);
    if (isMarkup) {
      const type = /xhtml/i.test(headers.get('content-type') ?? '') ? 'application/xhtml+xml' : 'text/html';
      lines.push(`content-type: ${type}; charset=${response.encoding}`);
    }
    const reply = {
      requestId,
      responseCode: status,
      responsePhrase: STATUS_CODES[status] ?? 'Unknown',
      binaryResponseHeaders: Buffer.from(lines.join('\0'), 'latin1').toString('base64'),
      body: body.toString('base64'),
    };
    // A request that the page has dropped meanwhile is unknown to the browser.
    await this.tab.session.send('Fetch.fulfillRequest', reply).catch((error) => {
      if (!/InterceptionId/i.test(error.message)) throw error;
    });
  }
}
