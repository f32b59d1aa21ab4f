import type {
  BrowserContext,
  CDPSession,
  Page,
  Request as PageRequest,
  Response as PageResponse,
} from 'playwright-core';
import type { Entry } from '../downloader/cache/storage.js';
import type { CookieBridge } from './cookie-bridge.js';
import { type Call, ignore, within } from './faults.js';
import type { Identity } from './identity.js';
import { FORGET } from './in-page.js';
import type { SavedStorage } from './saved-storage.js';

/** What a tab shares with the others of its context. */
export interface Shared {
  /** Pages that are open in it. */
  open: number;
  readonly identity: Identity;
  readonly cookies: CookieBridge;
  readonly storage: SavedStorage;
  /** The heads of what its cache holds of hosts that have a budget, by URL. */
  readonly cached: Map<string, Entry>;
  close(): Promise<void>;
}

export const DEFAULT_VIEWPORT = { width: 1280, height: 720 };

/** Playwright and the page's process both keep something of each page until the tab closes. */
const PAGES_PER_TAB = 50;
/** Left alone, a tab's process keeps dozens of its earlier pages as garbage. */
const PAGES_PER_COLLECTION = 8;
/** On a short ration of CPU, a tighter limit would swap sound tabs for new ones, which cost far more. */
const CLEAR_TIMEOUT_MS = 10_000;

/** A request that waits in the browser for the crawler's word. */
export interface Paused {
  requestId: string;
  frameId: string;
  resourceType: string;
  request: {
    url: string;
    urlFragment?: string;
    method: string;
    headers: Record<string, string>;
    postDataEntries?: { bytes?: string }[];
  };
}

export interface Pattern {
  urlPattern?: string;
  resourceType?: 'Document' | 'Image' | 'Font' | 'Media' | 'Stylesheet';
}

/** Hears of what happens in a tab while one page has it. */
export interface Occupant {
  paused(event: Paused): void;
  began(request: PageRequest): void;
  answered(response: PageResponse): void;
  ended(request: PageRequest): void;
  dialog(): void;
  popup(page: Page): void;
  gone(how: 'crashed' | 'closed'): void;
}

/** A tab of the browser, which shows one page after another. */
export class Tab {
  occupant: Occupant | undefined;
  #patterns = '';
  #uses = 0;

  private constructor(
    readonly context: Shared,
    readonly page: Page,
    readonly session: CDPSession,
    readonly frameId: string,
    private readonly call: Call,
  ) {
    session.on('Fetch.requestPaused', (event) => (this.occupant ? this.occupant.paused(event) : this.refuse(event)));
    page.on('request', (request) => this.occupant?.began(request));
    page.on('response', (response) => this.occupant?.answered(response));
    page.on('requestfinished', (request) => this.occupant?.ended(request));
    page.on('requestfailed', (request) => this.occupant?.ended(request));
    page.on('popup', (popup) => (this.occupant ? this.occupant.popup(popup) : popup.close().catch(ignore)));
    page.on('close', () => this.occupant?.gone('closed'));
    page.on('crash', () => (this.occupant ? this.occupant.gone('crashed') : this.close()));
    page.on('dialog', (dialog) => {
      this.occupant?.dialog();
      // A callback that listens for dialogs answers them itself.
      if ((page as unknown as NodeJS.EventEmitter).listenerCount('dialog') > 1) return;
      (dialog.type() === 'beforeunload' ? dialog.accept() : dialog.dismiss()).catch(ignore);
    });
  }

  static async open(made: BrowserContext, context: Shared, call: Call): Promise<Tab> {
    const page = await made.newPage();
    const session = await made.newCDPSession(page);
    const { frameTree } = await session.send('Page.getFrameTree');
    return new Tab(context, page, session, frameTree.frame.id, call);
  }

  /** Pauses only the requests that match. Playwright's own routing would pause all, and turn the cache off. */
  async pause(patterns: Pattern[]): Promise<void> {
    const text = JSON.stringify(patterns);
    if (text !== this.#patterns) await this.session.send('Fetch.enable', { patterns });
    this.#patterns = text;
  }

  /** An aborted navigation leaves the page as it is, where any other reason would show an error page. */
  refuse({ requestId, resourceType }: Paused): void {
    const errorReason = resourceType === 'Document' ? 'Aborted' : 'BlockedByClient';
    this.session.send('Fetch.failRequest', { requestId, errorReason }).catch(ignore);
  }

  /** Unlike Playwright's, it does not count as a user's gesture, which would let the page open windows. */
  async evaluate<T>(expression: string): Promise<T> {
    const options = { expression, returnByValue: true, awaitPromise: true };
    const { result, exceptionDetails } = await this.session.send('Runtime.evaluate', options);
    if (exceptionDetails) throw new Error(exceptionDetails.exception?.description ?? exceptionDetails.text);
    return result.value as T;
  }

  /** Runs a script before those of each new document, until it is removed. */
  async beforeDocument(source: string): Promise<{ remove(): Promise<unknown> }> {
    const { session } = this;
    await session.send('Page.enable');
    const { identifier } = await session.send('Page.addScriptToEvaluateOnNewDocument', { source });
    return { remove: () => session.send('Page.removeScriptToEvaluateOnNewDocument', { identifier }) };
  }

  /** Empties it for another page, and tells whether it is fit for one. */
  async clear(): Promise<boolean> {
    if (++this.#uses >= PAGES_PER_TAB) return false;
    const cleared = this.evaluate(FORGET).then(async () => {
      await this.page.goto('about:blank', { waitUntil: 'commit' });
      if (this.#uses % PAGES_PER_COLLECTION === 0) await this.session.send('HeapProfiler.collectGarbage');
    });
    return within(cleared, CLEAR_TIMEOUT_MS, () => new Error('The page does not let go.')).then(
      () => true,
      () => false,
    );
  }

  async close(): Promise<void> {
    await this.call(this.page.close()).catch(ignore);
  }
}
