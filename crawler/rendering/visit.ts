import type { Page, Request as PageRequest, Response as PageResponse } from 'playwright-core';
import { Headers } from '../../spider/http/headers.js';
import type { Rendering, RenderOptions } from '../../spider/http/rendering.js';
import type { Request } from '../../spider/http/request.js';
import { RENDERING, Response } from '../../spider/http/response.js';
import { withoutFragment } from '../../spider/http/url.js';
import type { Crawler } from '../crawler.js';
import { tooLarge } from '../downloader/bodies.js';
import { Fault, printableUrl } from '../downloader/errors.js';
import { maxBodyBytes } from '../downloader/limits.js';
import { routeOf } from '../fingerprint.js';
import { isPage } from './documents.js';
import { BrowserLost, ignore, within } from './faults.js';
import { Gate, Redirection } from './gate.js';
import { type Snapshot, snapshot } from './in-page.js';
import { NAVIGATED, urlMatcher } from './options.js';
import { Pacing } from './pacing.js';
import type { Lease } from './pool.js';
import { Steps } from './steps.js';
import { DEFAULT_VIEWPORT, type Occupant, type Paused } from './tab.js';
import { Traffic } from './traffic.js';

/** Of `DOWNLOAD_TIMEOUT`, the part that scrolling may take. */
const SCROLL_SHARE = 0.75;

type Pictures = Pick<Rendering<Response>, 'screenshot' | 'pdf'>;

/** One page in a tab, from its document to the end of its callback. */
export class Visit implements Occupant {
  readonly traffic: Traffic;
  readonly gate: Gate;
  readonly steps: Steps;
  /** The callback has had the live page, and may have done anything to it. */
  wasTouched = false;
  readonly #pacing: Pacing;
  readonly #maxBytes: number;
  readonly #limitMs: number;
  readonly #timeoutMs: number;
  /** Rejects when the page cannot go on. */
  readonly #broken: Promise<never>;
  #break!: (error: Error) => void;
  #isDelivered = false;
  #isGone = false;
  #ending: Promise<void> | undefined;
  #popups: Page[] = [];

  constructor(
    private readonly crawler: Crawler,
    private readonly lease: Lease,
    private readonly request: Request,
    document: Response,
    private readonly options: RenderOptions,
  ) {
    const { settings } = crawler;
    const { tab } = lease;
    this.#maxBytes = (request.meta.downloadMaxsize ?? maxBodyBytes(settings)) || Infinity;
    this.#limitMs = (request.meta.downloadTimeout ?? settings.get('DOWNLOAD_TIMEOUT')) * 1000 || Infinity;
    this.#timeoutMs = Math.min((options.timeout ?? settings.get('RENDER_TIMEOUT')) * 1000, this.#limitMs * 0.9);
    this.#broken = new Promise((_, reject) => {
      this.#break = reject;
    });
    this.#broken.catch(ignore);
    const isProxied = tab.context.identity.proxyFor !== undefined;
    this.traffic = new Traffic({
      url: new URL(request.url),
      captures: urlMatcher(options.capture),
      maxBytes: this.#maxBytes,
      // Behind a proxy, a refusal may be meant for that proxy alone.
      passing: [...settings.get('RETRY_HTTP_CODES'), ...(isProxied ? [403, 407] : [])],
      isProxied,
    });
    this.#pacing = new Pacing(crawler.hosts, tab.context.cached);
    this.gate = new Gate(crawler, tab, request, document, options, this.#pacing, {
      replaced: (url) => {
        this.#pacing.dropAll();
        this.traffic.moveTo(url);
      },
      refused: (error) => this.#refused(error),
    });
    this.steps = new Steps(tab, this.gate, this.traffic, this.#timeoutMs, this.#pacing.clock.now);
    tab.occupant = this;
  }

  get isLost(): boolean {
    return this.lease.browser.isDead;
  }

  async load(): Promise<Response> {
    const response = await this.#guard(async () => {
      const until = this.#pacing.clock.now() + this.#limitMs * SCROLL_SHARE;
      await this.#open();
      await this.steps.run(this.options, until);
      return this.#read(await this.#takePictures());
    }).catch((error) => (error instanceof Redirection ? this.#redirect(error.location) : Promise.reject(error)));
    this.#isDelivered = true;
    this.gate.staysInTab = true;
    return response;
  }

  /** Brings the jar up to date with what the callback has done, and gives the tab up without waiting for it. */
  end(): Promise<void> {
    this.#ending ??= (async () => {
      const { tab } = this.lease;
      this.steps.isOver = true;
      if (this.wasTouched && !this.isLost) await this.#keepCookies().catch(ignore);
      if (this.wasTouched && !this.#isGone) await this.#keepLastStorage().catch(ignore);
      tab.occupant = undefined;
      this.#pacing.dropAll();
      this.crawler.stats.incValue('render/request_count', this.traffic.count);
      for (const popup of this.#popups) popup.close().catch(ignore);
      this.lease.end(this.#isDelivered && !this.wasTouched && !this.#isGone).catch(ignore);
    })();
    return this.#ending;
  }

  paused(event: Paused): void {
    this.gate.paused(event);
  }

  began(request: PageRequest): void {
    this.traffic.began(request);
  }

  answered(response: PageResponse): void {
    this.traffic.answered(response);
    const request = response.request();
    // A navigation is fetched by the crawler, and waits its turn there.
    if (!request.isNavigationRequest() || request.frame().parentFrame()) this.#pacing.answered(response);
  }

  ended(request: PageRequest): void {
    this.traffic.ended(request);
    if (this.#pacing.ended(request)) this.traffic.gaveUp(request);
  }

  dialog(): void {
    this.crawler.stats.incValue('render/dialog_count');
  }

  popup(page: Page): void {
    this.crawler.stats.incValue('render/popup_count');
    if (this.wasTouched) this.#popups.push(page);
    else page.close().catch(ignore);
  }

  gone(how: 'crashed' | 'closed'): void {
    this.#isGone = true;
    this.steps.isOver = true;
    this.#break(
      new Fault('browser', how === 'crashed' ? 'the page crashed, perhaps for lack of memory' : 'the page closed'),
    );
  }

  /** What a server would have answered for this redirect, once all that the page set on its way out is kept. */
  async #redirect(location: string): Promise<Response> {
    this.steps.isOver = true;
    await Promise.all([this.#keepCookies(), this.#keepLastStorage().catch(ignore)]);
    const response = new Response(this.request.url, { status: 302, headers: { location }, flags: [NAVIGATED] });
    const absent = (): never => {
      throw new Error('A redirect has no page.');
    };
    return Object.assign(response, { [RENDERING]: { captured: [], page: absent, refresh: absent } });
  }

  #refused(error: Error): void {
    if (!this.#isDelivered) this.#break(error);
    else
      this.crawler.getLogger('render').warning('%s stays as it is. %s', printableUrl(this.request.url), error.message);
  }

  async #guard<T>(work: () => Promise<T>): Promise<T> {
    const remedy = 'raise DOWNLOAD_TIMEOUT or meta.downloadTimeout to wait';
    const late = (): Fault => new Fault('timeout', `rendering took longer than ${this.#limitMs / 1000} s; ${remedy}`);
    try {
      return await within(Promise.race([this.#broken, work()]), this.#limitMs, late, this.#pacing.clock.now);
    } catch (error) {
      // Of a dying browser, a page's end may be the first news.
      if (!this.isLost) await this.lease.browser.ping();
      throw this.isLost ? new BrowserLost() : await Promise.race([this.#broken, error]).catch((first) => first);
    }
  }

  async #open(): Promise<void> {
    const { tab, browser } = this.lease;
    const { page, session, context } = tab;
    const { viewport = DEFAULT_VIEWPORT } = this.options;
    const url = new URL(this.request.url);
    url.username = url.password = '';
    const size = page.viewportSize();
    if (size?.width !== viewport.width || size.height !== viewport.height)
      await browser.call(page.setViewportSize(viewport));
    await context.cookies.lend(url, context.identity.ownCookies);
    await context.cookies.toBrowser(url);
    await browser.call(tab.pause(this.gate.patterns));
    const update = context.storage.catchUp(url.origin);
    const script = update && (await browser.call(tab.beforeDocument(update.source)));
    const referrer = this.request.headers.get('referer');
    const { errorText } = await browser.call(session.send('Page.navigate', { url: url.href, referrer }));
    if (errorText) throw new Fault('bad-response', `the browser would not show it (${errorText})`);
    await this.steps.evaluate('0');
    update?.restored();
    if (script) await browser.call(script.remove());
  }

  async #takePictures(): Promise<Pictures> {
    const { page } = this.lease.tab;
    const { screenshot, pdf } = this.options;
    if (this.gate.file) return {};
    const pictures = {
      screenshot: screenshot
        ? await page.screenshot({ fullPage: screenshot === true, timeout: this.#timeoutMs })
        : undefined,
      pdf: pdf ? await page.pdf({ printBackground: true }) : undefined,
    };
    for (const [name, bytes] of Object.entries(pictures)) {
      if (bytes && bytes.length > this.#maxBytes) throw new Fault('too-large', tooLarge(`its ${name}`, this.#maxBytes));
    }
    return pictures;
  }

  /** A document that is whole, and that no navigation overtook while it was read. */
  async #snapshot(): Promise<Snapshot> {
    for (;;) {
      const { begun, pending } = this.gate;
      const taken = await this.steps.evaluate<Snapshot>(snapshot(this.#maxBytes));
      if (pending === 0 && begun === this.gate.begun && taken.state !== 'loading') return taken;
      await this.steps.reach('interactive');
      await this.steps.settle();
    }
  }

  async #read(pictures: Pictures): Promise<Response> {
    const { url, html, storage } = await this.#snapshot();
    const document = this.gate.file ?? this.gate.document;
    this.gate.file = undefined;
    const [captured] = await Promise.all([this.traffic.captured(), this.#keepCookies()]);
    if (!url.startsWith('http')) throw new Fault('bad-response', `it led the browser to ${printableUrl(url)}`);
    this.lease.tab.context.storage.keep(url, storage);
    let response = document.replace({ request: this.request });
    if (isPage(document)) {
      if (html === null || Buffer.byteLength(html) > this.#maxBytes) {
        throw new Fault('too-large', tooLarge('the rendered page', this.#maxBytes));
      }
      const headers = new Headers(document.headers).set('content-length', undefined);
      const flags = [...document.flags.filter((flag) => flag !== 'cached'), 'rendered'];
      response = response.replace({
        url: withoutFragment(url) + routeOf(url),
        body: html,
        encoding: 'utf-8',
        headers,
        flags,
      });
    }
    response[RENDERING] = {
      ...pictures,
      captured,
      isLost: () => this.wasTouched && this.isLost,
      page: () => this.#livePage(),
      refresh: () => this.#refresh(pictures),
    };
    return response;
  }

  async #refresh(pictures: Pictures): Promise<Response> {
    this.#livePage();
    this.traffic.expectMore();
    this.steps.unsettled = undefined;
    const settled = (): Promise<Response> => this.steps.settle().then(() => this.#read(pictures));
    const response = await this.#guard(settled).catch((error) => {
      throw error instanceof Fault ? error.at(this.request.url) : error;
    });
    if (this.steps.unsettled) response.flags.push('unsettled');
    return response;
  }

  #livePage(): Page {
    if (this.#ending) {
      throw new Error(
        `The page of ${printableUrl(this.request.url)} is closed. It is open only while its callback runs.`,
      );
    }
    const { page } = this.lease.tab;
    if (!this.wasTouched) page.setDefaultTimeout(this.#timeoutMs);
    this.wasTouched = true;
    this.gate.allowMore();
    return page;
  }

  #keepCookies(): Promise<void> {
    return this.lease.tab.context.cookies.toJar(new URL(this.gate.document.url));
  }

  async #keepLastStorage(): Promise<void> {
    const taken = this.lease.tab.evaluate<Snapshot>(snapshot(0));
    const { url, storage } = await within(taken, 3000, () => new Error('The page does not answer.'));
    this.lease.tab.context.storage.keep(url, storage);
  }
}
