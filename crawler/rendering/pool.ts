import type { Crawler } from '../crawler.js';
import { formatBytes } from '../downloader/bodies.js';
import { Fault } from '../downloader/errors.js';
import { Browser } from './browser.js';
import { Starter } from './chromium/start.js';
import { BrowserLost, ignore } from './faults.js';
import type { Identity } from './identity.js';
import type { Tab } from './tab.js';

const MEGABYTE = 2 ** 20;
const MAX_CONCURRENCY = 8;
/** About what the crawler and an empty browser need, and what each page adds. */
const BASE_MB = 400;
const PAGE_MB = 150;
const MEASURE_EVERY_MS = 500;
/** Shares of the memory limit: above the first a used browser is replaced, and above the second a page is ended. */
const RETIRE_FROM = 0.8;
const KILL_FROM = 0.9;
/** A page with this share of the limit is the cause of the trouble, where smaller ones only add up to it. */
const GREEDY = 0.4;
/** Below this share a rough figure will do. */
const EXACT_FROM = 0.5;
const LEAST_PAGES_TO_RETIRE = 50;

/** The pages that fit in a memory limit. 0 is no limit. */
export function scaledConcurrency(limitBytes: number): number {
  const fitting = Math.floor(((limitBytes || Infinity) / MEGABYTE - BASE_MB) / PAGE_MB);
  return Math.max(1, Math.min(MAX_CONCURRENCY, fitting));
}

/** A tab that one page has to itself. */
export interface Lease {
  tab: Tab;
  browser: Browser;
  end(isClean: boolean): Promise<void>;
}

/** Hands out tabs, so many at a time, and replaces a browser that is dead, much used or large. */
export class BrowserPool {
  readonly #concurrency: number;
  readonly #starter: Starter;
  readonly #browsers = new Set<Browser>();
  readonly #lanes = { pages: new Lane(), aside: new Lane() };
  #starting: Promise<void> | undefined;
  #current: Browser | undefined;
  #timer: NodeJS.Timeout | undefined;
  #bytes = 0;
  #isClosed = false;

  constructor(private readonly crawler: Crawler) {
    const { settings, stats } = crawler;
    this.#concurrency = settings.get('RENDER_CONCURRENCY') ?? scaledConcurrency(crawler.state().memoryLimitBytes);
    this.#starter = new Starter(crawler);
    stats.setValue('render/concurrency', this.#concurrency);
    crawler.countMemory(() => (this.#isClosed ? 0 : this.#bytes));
    if ((crawler.state().memoryLimitBytes || Infinity) > BASE_MB * MEGABYTE || settings.get('RENDER_CDP_URL')) return;
    const remedy = 'Give a job the tier SMALL or above, or raise MEMUSAGE_LIMIT_MB';
    crawler.getLogger('render').warning('A crawl with a browser needs about %d MB. %s.', BASE_MB, remedy);
  }

  /** A download on the side has a lane of its own, since the callbacks that wait for it may hold every other tab. */
  async lease(identity: Identity, isAside: boolean): Promise<Lease> {
    const lane = this.#lanes[isAside ? 'aside' : 'pages'];
    await lane.enter(isAside ? Math.ceil(this.#concurrency / 2) : this.#concurrency);
    let browser: Browser | undefined;
    const leave = (): void => {
      lane.leave();
      if (browser && --browser.open === 0 && browser.isRetired) void this.#end(browser);
    };
    try {
      while (!this.#current || this.#current.isRetired || this.#current.isDead) await this.#replace();
      browser = this.#current;
      browser.open++;
      browser.isRetired = ++browser.served >= this.crawler.settings.get('RENDER_PAGES_PER_BROWSER');
      const tab = await browser.take(identity);
      return { tab, browser, end: (isClean) => browser!.giveBack(tab, isClean).finally(leave) };
    } catch (error) {
      const wasLost = browser?.isDead;
      leave();
      throw wasLost ? new BrowserLost() : error;
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    this.#starter.abort();
    await this.#starting?.catch(ignore);
    await Promise.all([...this.#browsers].map((browser) => browser.close()));
  }

  async #replace(): Promise<void> {
    if (this.#isClosed) throw new Fault('aborted', 'the crawl was stopped');
    this.#starting ??= this.#start().finally(() => {
      this.#starting = undefined;
    });
    await this.#starting;
  }

  async #start(): Promise<void> {
    for (const old of this.#browsers) if (old.isDead || old.open === 0) await this.#end(old);
    const started = await this.#starter.start();
    this.#current = new Browser(this.crawler, started, this.#concurrency);
    this.#browsers.add(this.#current);
    this.crawler.stats.incValue('render/browser_count');
    this.crawler.getLogger('render').debug('Started Chromium %s', started.browser.version());
    if (!this.#timer) this.#watchMemory();
  }

  async #end(browser: Browser): Promise<void> {
    await browser.close();
    this.#browsers.delete(browser);
  }

  #watchMemory(): void {
    if (this.#isClosed) return;
    const again = (): void => this.#watchMemory();
    this.#timer = setTimeout(() => this.#measure().then(again, again), MEASURE_EVERY_MS);
  }

  /** Acts before the memory guard hears of the figure, so that one greedy page fails and the crawl goes on. */
  async #measure(): Promise<void> {
    const { stats } = this.crawler;
    const limit = this.crawler.state().memoryLimitBytes || Infinity;
    const isExact = this.#bytes + process.memoryUsage.rss() > limit * EXACT_FROM;
    const processes = (await Promise.all([...this.#browsers].map((browser) => browser.processes(isExact)))).flat();
    let bytes = processes.reduce((sum, each) => sum + each.bytes, 0);
    stats.maxValue('render/memory_max', bytes);
    const share = (bytes + process.memoryUsage.rss()) / limit;
    if (share > RETIRE_FROM && this.#current && this.#current.served >= LEAST_PAGES_TO_RETIRE) {
      this.#current.isRetired = true;
    }
    const greedy = processes.find((each) => each.isPage && each.bytes > limit * GREEDY);
    if (share > KILL_FROM && greedy) {
      process.kill(greedy.pid, 'SIGKILL');
      bytes -= greedy.bytes;
      stats.incValue('render/memory_kill_count');
      this.crawler.getLogger('render').warning('Ending a page that takes %s of memory.', formatBytes(greedy.bytes));
    }
    this.#bytes = bytes;
  }
}

/** Lets so many in at once, in their order. */
class Lane {
  #inside = 0;
  readonly #waiting: (() => void)[] = [];

  async enter(limit: number): Promise<void> {
    if (this.#inside < limit) this.#inside++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
  }

  leave(): void {
    const next = this.#waiting.shift();
    if (next) next();
    else this.#inside--;
  }
}
