import type { CDPSession } from 'playwright-core';
import type { Crawler } from '../crawler.js';
import { memoryOf } from './chromium/memory.js';
import type { Started } from './chromium/start.js';
import { Context } from './context.js';
import { BrowserLost, ignore, within } from './faults.js';
import type { Identity } from './identity.js';
import type { Shared, Tab } from './tab.js';

/** No page can hold up a call to the browser itself, so one that takes this long means that it hangs. */
const CALL_TIMEOUT_MS = 20_000;
/** Contexts with no page are kept for their cache. */
const IDLE_CONTEXTS = 8;

export interface ProcessUse {
  pid: number;
  bytes: number;
  isPage: boolean;
}

/** One browser, with its contexts and the tabs that wait for their next page. */
export class Browser {
  /** Pages that are open, and all that it has been given. */
  open = 0;
  served = 0;
  /** It takes no further page, and ends with its last. */
  isRetired = false;
  #closing: Promise<void> | undefined;
  #session: Promise<CDPSession> | undefined;
  /** Both have the one that was used last at the end. */
  readonly #contexts = new Map<string, Context>();
  #idle: Tab[] = [];

  constructor(
    private readonly crawler: Crawler,
    readonly started: Started,
    private readonly maxTabs: number,
  ) {
    started.browser.on('disconnected', () => void this.close());
  }

  get isDead(): boolean {
    const { browser, process } = this.started;
    return this.#closing !== undefined || process?.isClosed === true || !browser.isConnected();
  }

  /** Awaits a call to the browser, and kills a browser that does not answer. */
  readonly call = <T>(work: Promise<T>): Promise<T> =>
    within(work, CALL_TIMEOUT_MS, () => {
      if (!this.#closing && !this.isDead) this.#report('has stopped answering');
      void this.close();
      return new BrowserLost();
    });

  async take(identity: Identity): Promise<Tab> {
    const context = this.#contexts.get(identity.key) ?? new Context(this.crawler, this.started, identity, this.call);
    this.#contexts.delete(identity.key);
    this.#contexts.set(identity.key, context);
    context.open++;
    this.#idle = this.#idle.filter((tab) => !tab.page.isClosed());
    const index = this.#idle.findLastIndex((tab) => tab.context === context);
    if (index >= 0) return this.#idle.splice(index, 1)[0]!;
    try {
      if (this.open + this.#idle.length > this.maxTabs) await this.#idle.shift()?.close();
      return await context.newTab();
    } catch (error) {
      context.open--;
      this.#contexts.delete(identity.key);
      if (context.open === 0) await context.close();
      throw error;
    }
  }

  /** A tab that is as it was before its page is used again, which spares starting a process. */
  async giveBack(tab: Tab, isClean: boolean): Promise<void> {
    const { context } = tab;
    const { key, jar } = context.identity;
    const isWanted = jar !== undefined && this.#contexts.get(key) === context;
    if (isWanted && isClean && !this.isRetired && (await tab.clear())) this.#idle.push(tab);
    else await tab.close();
    context.open--;
    const idle = [...this.#contexts.values()].filter((each) => each.open === 0);
    const unwanted = isWanted ? idle.slice(0, -IDLE_CONTEXTS) : context.open === 0 ? [context] : [];
    await Promise.all(unwanted.map((each) => this.#drop(each)));
  }

  /** Returns once the browser has answered, or is known to be dead. */
  async ping(): Promise<void> {
    await this.call(this.#own().then((session) => session.send('Browser.getVersion'))).catch(ignore);
  }

  /** Empty for a remote browser, whose memory is not this machine's. */
  async processes(isExact: boolean): Promise<ProcessUse[]> {
    if (!this.started.process || this.isDead) return [];
    const { processInfo } = await this.call(this.#own().then((each) => each.send('SystemInfo.getProcessInfo')));
    return Promise.all(
      processInfo.map(async ({ id, type }) => ({
        pid: id,
        bytes: await memoryOf(id, isExact),
        isPage: type === 'renderer',
      })),
    );
  }

  close(): Promise<void> {
    if (!this.#closing && this.isDead) this.#report('has ended');
    this.#closing ??= Promise.resolve().then(async () => {
      const { browser, process } = this.started;
      process?.close();
      for (const context of this.#contexts.values()) context.closeRelay();
      // A remote browser stays, and drops the contexts of a connection that ends.
      await within(process?.gone ?? browser.close(), CALL_TIMEOUT_MS, () => new BrowserLost()).catch(ignore);
    });
    return this.#closing;
  }

  #own(): Promise<CDPSession> {
    this.#session ??= this.started.browser.newBrowserCDPSession();
    return this.#session;
  }

  #drop(context: Shared): Promise<void> {
    if (this.#contexts.get(context.identity.key) === context) this.#contexts.delete(context.identity.key);
    this.#idle = this.#idle.filter((tab) => tab.context !== context);
    return context.close();
  }

  #report(how: string): void {
    this.crawler.stats.incValue('render/browser_lost_count');
    this.crawler.getLogger('render').warning('The browser %s. Another takes over its pages.', how);
  }
}
