import { setTimeout as sleep } from 'node:timers/promises';
import type { Request } from '../../../spider/http/request.js';
import type { Logger } from '../../../spider/spider.js';
import type { Crawler } from '../../crawler.js';
import { authorityOf } from '../../frontier/host.js';
import { BoundedMap } from '../bounded-map.js';
import { sessionOf } from '../cookie-jars.js';
import { Fault } from '../errors.js';
import type { PooledProxy, Standing } from './health.js';
import type { Trouble } from './judgement.js';
import { ProxyList, type ProxySource } from './sources.js';

/** A proxy that fails on this many of a site's URLs before it has served one rests, though no other has done better. */
const MAX_STRIKES = 10;
const EVERY_SITE = 'every site';

/** What went wrong with one request through one proxy. */
export interface Setback extends Trouble {
  proxy: PooledProxy;
  /** When the request set out. */
  began: number;
}

/** Chooses proxies, keeps their health, and makes requests wait while all rest. */
export class ProxyPool {
  readonly #logger: Logger;
  /** By site, or for all: since when no proxy has served, counted from the first wait. */
  readonly #stuckSince = new BoundedMap<string, number>(10_000);

  constructor(
    private readonly crawler: Crawler,
    private readonly source: ProxySource,
  ) {
    this.#logger = crawler.getLogger('proxies');
  }

  /** A proxy that does not rest for the request's site. It waits for one, and throws a `Fault` when that takes too long. */
  async take(request: Request): Promise<PooledProxy> {
    const site = authorityOf(request.url);
    for (;;) {
      const rests = new Map<PooledProxy, Standing>();
      const proxy = await this.source.find(sessionOf(request), (each) => {
        rests.set(each, each.restFor(site));
        return each.isReadyFor(site);
      });
      if (proxy) return proxy;
      await this.#wait(request, rests);
    }
  }

  /** One that the request has not tried. Of a list, those that have served the site come first. */
  async another(request: Request, setbacks: readonly Setback[]): Promise<PooledProxy | undefined> {
    const site = authorityOf(request.url);
    const session = sessionOf(request);
    const fits = (proxy: PooledProxy): boolean =>
      proxy.isReadyFor(site) && !setbacks.some((each) => each.proxy === proxy);
    if (!(this.source instanceof ProxyList)) return this.source.find(session, fits);
    const proven = await this.source.find(session, (proxy) => fits(proxy) && proxy.servedAt(site) > -Infinity);
    return proven ?? this.source.find(session, fits);
  }

  /** The proxy has done what those of the setbacks could not, so the fault was theirs. */
  served(request: Request, proxy: PooledProxy, setbacks: readonly Setback[], provesSite: boolean): void {
    const site = authorityOf(request.url);
    const session = sessionOf(request);
    this.#count(proxy, 'served');
    proxy.overall.served();
    this.#stuckSince.delete(EVERY_SITE);
    if (provesSite) {
      proxy.at(site).served();
      this.#stuckSince.delete(site);
    }
    if (session !== undefined) this.source.bind(session, proxy);
    for (const setback of setbacks) if (setback.proxy !== proxy) this.blame(request, setback);
  }

  /** Counts a setback, and rests its proxy if there is no doubt of whose fault it is. */
  note(request: Request, setback: Setback, isStrike: boolean): void {
    const { proxy, kind } = setback;
    this.#count(proxy, kind === 'refused' ? 'refused' : 'failed');
    if (kind === 'dead') this.blame(request, setback);
    else if (isStrike && proxy.servedAt(authorityOf(request.url)) === -Infinity) {
      const { strikes } = proxy.at(authorityOf(request.url));
      if (strikes.size < MAX_STRIKES) strikes.add(request.url);
      if (strikes.size === MAX_STRIKES) this.#rest(setback, authorityOf(request.url));
    }
  }

  /** Rests the proxy: for the site alone if that refused it, or if it has served another meanwhile. */
  blame(request: Request, setback: Setback): void {
    const { proxy, kind, began } = setback;
    const isLocal = kind === 'refused' || (kind === 'failed' && proxy.overall.servedAt > began);
    this.#rest(setback, isLocal ? authorityOf(request.url) : EVERY_SITE);
  }

  #rest({ proxy, cause }: Setback, scope: string): void {
    const standing = scope === EVERY_SITE ? proxy.overall : proxy.at(scope);
    const seconds = standing.rest(this.crawler.settings.get('PROXY_REST'), cause);
    if (seconds === 0) return;
    this.#count(proxy, 'rested');
    this.#logger.info('The proxy %s rests for %d s, for %s: %s', proxy.label, seconds, scope, cause);
  }

  async #wait(request: Request, rests: Map<PooledProxy, Standing>): Promise<void> {
    const { settings, hosts, abandoned, stats } = this.crawler;
    const now = performance.now();
    const scope = [...rests].every(([proxy, rest]) => rest === proxy.overall) ? EVERY_SITE : authorityOf(request.url);
    const causes = [...rests].slice(0, 4).map(([{ label }, { cause }]) => `${label}: ${cause}`);
    const why = `all proxies rest for ${scope} (${causes.join('; ')}${rests.size > 4 ? '; …' : ''})`;
    const limit = settings.get('PROXY_MAX_WAIT');
    if (!this.#stuckSince.has(scope)) {
      this.#stuckSince.set(scope, now);
      stats.incValue('proxies/wait_count');
      this.#logger.warning('Waiting%s, since %s', limit ? ` for up to ${limit} s` : '', why);
    }
    const deadline = this.#stuckSince.get(scope)! + (limit || Infinity) * 1000;
    if (now >= deadline)
      throw new Fault('proxy', `${why}, and none has served for ${limit} s; raise PROXY_MAX_WAIT to wait longer`);
    const due = [...rests.values()].reduce((first, { restsUntil }) => Math.min(first, restsUntil), deadline);
    await hosts.get(request).waitFor(sleep(Math.ceil(due - now), undefined, { signal: abandoned }));
  }

  #count({ label }: PooledProxy, what: string): void {
    this.crawler.stats.incValue(`proxies/${label}/${what}`);
  }
}
