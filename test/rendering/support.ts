import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, onTestFinished } from 'vitest';
import { startCrawl } from '../../crawler/start.js';
import { DontCloseSpider, type Failure, Request, type RequestOptions, type Response, Spider } from '../../index.js';
import type { LogLine } from '../../protocol/commit.js';
import { type Hit, httpServer } from '../downloader/servers.js';
import { findChromium } from '../support/browser.js';

export const BROWSER = { CHROMIUM_PATH: findChromium() };

type Answer = Awaited<ReturnType<NonNullable<Parameters<typeof httpServer>[0]>>> | string;
export type Routes = Record<string, Answer | ((hit: Hit) => Answer | Promise<Answer>)>;

/** Serves these paths, whatever their query. A function that gives nothing leaves its request open. */
export function siteOf(routes: Routes) {
  return httpServer((hit) => answerOf(routes, hit));
}

export async function answerOf(routes: Routes, hit: Hit) {
  const route = routes[hit.path.split('?')[0]!] ?? { status: 404 };
  const answer = typeof route === 'function' ? await route(hit) : route;
  return typeof answer === 'string' ? { body: answer } : answer;
}

/** A page whose script may call `show(text)` to add a paragraph, and `get(url)` for a reply's text. */
export function page(script: string, body = '') {
  return `<!doctype html><title>Page</title><body>${body}<script>
    const show = (text) => document.body.append(Object.assign(document.createElement('p'), { textContent: text }));
    const get = (url, options) => fetch(url, options).then((reply) => reply.text());
    ${script}</script>`;
}

export const shown = (response: Response) => response.css('p::text').getAll();

async function open(settings: object, fields: object) {
  const waiting = new Map<
    number,
    { use(response: Response): unknown; resolve(value: any): void; reject(error: unknown): void }
  >();
  const lines: LogLine[] = [];
  class Visitor extends Spider {
    name = 'visitor';

    constructor() {
      super();
      Object.assign(this, fields);
    }

    async parse(response: Response, { id }: any) {
      const { use, resolve, reject } = waiting.get(id)!;
      try {
        resolve(await use(response));
      } catch (error) {
        reject(error);
      }
    }

    fail({ request, error }: Failure) {
      waiting.get(request.cbKwargs.id as number)!.reject(error);
    }
  }
  const stayOpen = () => {
    throw new DontCloseSpider();
  };
  const running = await startCrawl({
    spider: Visitor,
    defaults: { ...BROWSER, ROBOTSTXT_OBEY: false, RETRY_BACKOFF: 0, LOG_LEVEL: 'INFO' },
    settings: { ...settings },
    log: (line) => lines.push(line),
    plugins: { extensions: [({ signals }) => void signals.connect('spiderIdle', stayOpen)] },
  });
  return {
    crawler: running.crawler,
    stat: (name: string) => running.crawler.stats.getValue(name),
    log: () => lines.map((line) => line.message).join('\n'),
    /** Crawls one rendered page, and gives what `use` makes of it inside its callback. */
    visit: <T = Response>(
      url: string,
      options: RequestOptions = {},
      use = (response: Response): T | Promise<T> => response as T,
    ) =>
      new Promise<T>((resolve, reject) => {
        const id = waiting.size;
        waiting.set(id, { use, resolve, reject });
        const own = { render: true, dontFilter: true, errback: 'fail', cbKwargs: { id } };
        running.crawler.schedule(new Request(url, { ...own, ...options }));
      }),
    async close() {
      running.stop('shutdown');
      await running.finished;
    },
  };
}

/** A crawl that stays open for the whole file, so that its tests share one browser. */
export async function sharedCrawl(settings: object = {}, fields: object = {}) {
  const crawl = await open(settings, fields);
  afterAll(crawl.close);
  return crawl;
}

export async function ownCrawl(settings: object = {}, fields: object = {}) {
  const crawl = await open(settings, fields);
  onTestFinished(crawl.close);
  return crawl;
}

/** The live processes that have this text in their command line, as a browser's have its folder. */
export function processesWith(text: string) {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8');
      return /^\d+$/.test(pid) && command.includes(text) ? [{ pid: Number(pid), command }] : [];
    } catch {
      return [];
    }
  });
}

/** The main processes of the browsers whose folders lie in this one. */
export function browsersIn(folder: string) {
  const all = processesWith(`--user-data-dir=${folder}`);
  return all.filter(({ command }) => !command.includes('--type=')).map(({ pid }) => pid);
}
