import type { BrowserContext, Cookie as BrowserCookie } from 'playwright-core';
import { siteOf } from '../../sharing/sites.js';
import type { Cookie } from '../downloader/cookie-jar.js';
import type { Jar } from '../downloader/cookie-jars.js';
import { type Call, ignore } from './faults.js';

/** Of a jar with more cookies than this, a page gets only its own site's. */
const WHOLE_JAR = 500;
/** With more than this, Chromium may have dropped a cookie for room, which is no removal by a site. */
const CROWDED = 2500;

type GivenCookie = Parameters<BrowserContext['addCookies']>[0][number];

/** Keeps a jar and a browser's context alike. Each side gets only what the other has changed, so neither undoes a change. */
export class CookieBridge {
  /** Each side's cookies when they were last looked at. */
  readonly #ofJar = new Map<string, Cookie>();
  readonly #ofBrowser = new Map<string, BrowserCookie>();
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly context: BrowserContext,
    private readonly jar: Jar | undefined,
    private readonly call: Call,
  ) {}

  /** Gives the browser cookies that are not the jar's, and so never go there. */
  lend(url: URL, pairs: readonly (readonly [string, string])[]): Promise<void> {
    const cookies = pairs.map(([name, value]) => ({ name, value, domain: url.hostname, path: '/' }));
    return this.#inTurn(() => this.#write(cookies));
  }

  toBrowser(url: URL): Promise<void> {
    return this.#inTurn(async () => {
      const all = new Map((this.jar?.all() ?? []).map((cookie) => [keyOf(toBrowser(cookie)), cookie]));
      const site = `.${siteOf(url.hostname)}`;
      const changes: GivenCookie[] = [];
      for (const [key, cookie] of this.#ofJar) {
        if (!all.has(key) && this.#ofJar.delete(key)) changes.push({ ...toBrowser(cookie), expires: 1 });
      }
      for (const [key, cookie] of all) {
        if (all.size > WHOLE_JAR && !`.${cookie.domain}`.endsWith(site)) continue;
        if (isSame(this.#ofJar.get(key), cookie)) continue;
        this.#ofJar.set(key, cookie);
        changes.push(toBrowser(cookie));
      }
      await this.#write(changes);
    });
  }

  toJar(url: URL): Promise<void> {
    const { jar } = this;
    return this.#inTurn(async () => {
      if (!jar) return;
      const all = await this.#read();
      for (const [key, cookie] of this.#ofBrowser) {
        if (all.has(key) || all.size > CROWDED) continue;
        jar.keep({ ...toJar(cookie, ''), expires: 0 });
        this.#ofBrowser.delete(key);
        this.#ofJar.delete(key);
      }
      for (const [key, cookie] of all) {
        if (isSame(this.#ofBrowser.get(key), cookie)) continue;
        const kept = toJar(cookie, this.#ofJar.get(key)?.port ?? (cookie.domain === url.hostname ? url.port : ''));
        jar.keep(kept);
        this.#ofBrowser.set(key, cookie);
        this.#ofJar.set(key, kept);
      }
    });
  }

  async #read(): Promise<Map<string, BrowserCookie>> {
    const cookies = await this.call(this.context.cookies());
    return new Map(cookies.filter((cookie) => !cookie.partitionKey).map((cookie) => [keyOf(cookie), cookie]));
  }

  async #write(cookies: GivenCookie[]): Promise<void> {
    if (cookies.length === 0) return;
    // One cookie that Chromium will not have fails the whole list.
    const singly = (): Promise<unknown> =>
      Promise.all(cookies.map((each) => this.context.addCookies([each]).catch(ignore)));
    await this.call(this.context.addCookies(cookies).catch(singly));
    const all = await this.#read();
    for (const given of cookies) {
      const [key, taken] = [keyOf(given), all.get(keyOf(given))];
      // With another value, a page has set it meanwhile, and the jar is still to hear of that.
      if (taken?.value === given.value) this.#ofBrowser.set(key, taken);
      else this.#ofBrowser.delete(key);
    }
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(work);
    this.#queue = done.catch(ignore);
    return done;
  }
}

function keyOf({ domain, path, name }: GivenCookie): string {
  return `${domain};${path};${name}`;
}

function isSame<T extends Cookie | BrowserCookie>(a: T | undefined, b: T): boolean {
  return a?.value === b.value && a.expires === b.expires;
}

const asText = (bytes: string): string => Buffer.from(bytes, 'latin1').toString();
const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

function toBrowser({ name, value, domain, port, path, secure, httpOnly, sameSite, expires }: Cookie): GivenCookie {
  return {
    name: asText(name),
    value: asText(value),
    domain: port === undefined ? `.${domain}` : domain,
    ...{ path, secure, httpOnly },
    sameSite: sameSite === 'None' && !secure ? undefined : sameSite,
    expires: expires === undefined ? undefined : Math.min(expires, Date.UTC(9999, 0)) / 1000,
  };
}

function toJar(
  { name, value, domain, path, secure, httpOnly, sameSite, expires }: BrowserCookie,
  port: string,
): Cookie {
  return {
    name: asBytes(name),
    value: asBytes(value),
    ...(domain.startsWith('.') ? { domain: domain.slice(1) } : { domain, port }),
    ...{ path, sameSite, secure: secure || undefined, httpOnly: httpOnly || undefined },
    expires: expires < 0 ? undefined : Math.round(expires * 1000),
  };
}
