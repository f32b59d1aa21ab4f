import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { type StartOptions, startCrawl } from '../../crawler/start.js';
import { type CallbackResult, type Item, type Request, Response, Spider, type SpiderClass } from '../../index.js';
import type { LogLine } from '../../protocol/commit.js';

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'dragline-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts a crawl, and gathers its items and its log. */
export async function start(spider: SpiderClass, settings = {}, options: Partial<StartOptions> = {}) {
  const items: Item[] = [];
  const lines: LogLine[] = [];
  const running = await startCrawl({
    spider,
    defaults: { ROBOTSTXT_OBEY: false, RETRY_BACKOFF: 0, LOG_LEVEL: 'INFO' },
    settings,
    log: (line) => lines.push(line),
    plugins: {
      extensions: [({ signals }) => void signals.connect('itemScraped', ({ json }) => items.push(JSON.parse(json)))],
    },
    ...options,
  });
  onTestFinished(async () => {
    running.stop('shutdown');
    await running.finished.catch(() => {});
  });
  const logged = (level: string) => lines.filter((line) => line.level === level).map((line) => line.message);
  return { ...running, items, lines, logged };
}

export async function run(...args: Parameters<typeof start>) {
  const running = await start(...args);
  return { ...running, ...(await running.finished) };
}

/** A spider that yields each page's path and follows its links. */
export function follower(...urls: string[]) {
  return class Follower extends Spider {
    name = 'follower';
    startUrls = urls;

    *parse(response: Response): CallbackResult {
      yield { path: new URL(response.url).pathname };
      for (const href of response.css('a::attr(href)').getAll()) yield response.follow(href);
    }
  };
}

/** Settings under which `http:` requests are answered by a function, with no server. */
export function answering(reply: (request: Request) => string | Promise<string> = () => '') {
  const download = async (request: Request) =>
    new Response(request.url, { body: await reply(request), headers: { 'content-type': 'text/html' } });
  return { DOWNLOAD_HANDLERS: { http: { download } } };
}

/** A promise with the function that resolves it. */
export function gate() {
  let open = () => {};
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { open, opened };
}

export const range = (length: number) => Array.from({ length }, (_, index) => index);
export const never = () => new Promise<never>(() => {});
