import type { BrowserContext, BrowserContextOptions } from 'playwright-core';
import type { Crawler } from '../crawler.js';
import { BoundedMap } from '../downloader/bounded-map.js';
import type { Entry } from '../downloader/cache/storage.js';
import type { Started } from './chromium/start.js';
import { CookieBridge } from './cookie-bridge.js';
import { type Call, ignore } from './faults.js';
import type { Identity } from './identity.js';
import { BEFORE_EACH_PAGE } from './in-page.js';
import { proxyForRemote, Relay } from './relay.js';
import { SavedStorage } from './saved-storage.js';
import { DEFAULT_VIEWPORT, type Shared, Tab } from './tab.js';

/** What the pages of one jar and one proxy share, as the tabs of one profile do: cookies, storage and a cache. */
export class Context implements Shared {
  open = 0;
  relay: Relay | undefined;
  cookies!: CookieBridge;
  readonly storage: SavedStorage;
  readonly cached = new BoundedMap<string, Entry>(500);
  readonly #made: Promise<BrowserContext>;

  constructor(
    private readonly crawler: Crawler,
    private readonly started: Started,
    readonly identity: Identity,
    private readonly call: Call,
  ) {
    this.storage = new SavedStorage(crawler.saved, identity.jar);
    this.#made = call(this.#make());
    this.#made.catch(ignore);
  }

  async newTab(): Promise<Tab> {
    const context = await this.#made;
    return this.call(Tab.open(context, this, this.call));
  }

  async close(): Promise<void> {
    await this.call(this.#made.then((context) => context.close())).catch(ignore);
    this.closeRelay();
  }

  closeRelay(): void {
    this.relay?.close();
  }

  async #make(): Promise<BrowserContext> {
    const { userAgent, locale, jar } = this.identity;
    const context = await this.started.browser.newContext({
      userAgent,
      locale,
      viewport: DEFAULT_VIEWPORT,
      proxy: await this.#route(),
      ignoreHTTPSErrors: !this.crawler.settings.get('DOWNLOAD_VERIFY_CERTIFICATES'),
      acceptDownloads: false,
      // One would answer for the site, past the crawler.
      serviceWorkers: 'block',
    });
    await context.addInitScript(BEFORE_EACH_PAGE);
    this.cookies = new CookieBridge(context, jar, this.call);
    return context;
  }

  async #route(): Promise<BrowserContextOptions['proxy']> {
    const { proxyFor, dialer, url } = this.identity;
    if (!this.started.process) return proxyForRemote(proxyFor?.(url));
    if (!proxyFor && !this.crawler.settings.get('DOWNLOAD_BIND_ADDRESS')) return undefined;
    this.relay = await Relay.open(dialer, proxyFor ?? ignore);
    return { server: this.relay.url, bypass: '<-loopback>' };
  }
}
