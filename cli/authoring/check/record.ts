import { relative } from 'node:path';
import type { Crawler } from '../../../crawler/crawler.js';
import { IgnoreRequest } from '../../../crawler/errors.js';
import type { SpiderMiddleware } from '../../../crawler/plugins/interfaces.js';
import { startCrawl } from '../../../crawler/start.js';
import { watchOffsite } from '../../../crawler/testing/offsite.js';
import { stringifyJson } from '../../../spider/exact-json.js';
import type { Response } from '../../../spider/http/response.js';
import { createSpider } from '../../../spider/spider.js';
import type { StoredPage } from '../failed-page.js';
import { commandLineSettings } from '../flags.js';
import {
  bareRequest,
  type CaseFile,
  callbackOf,
  casePaths,
  newCase,
  readCase,
  removeCase,
  type Seen,
  writeCase,
} from './cases.js';
import { learn, NO_EFFECTS, type Subject } from './replay.js';
import { Secrets } from './secrets.js';

/** Of the pages that are fetched for a callback, those that give items are kept first. */
const FETCHED_PER_KEPT = 2;
/** Start requests may be endless. */
const MAX_IGNORED = 100_000;

/** A crawl that really fetches, and leaves nothing behind. */
export function liveSettings({ flags }: Subject): Record<string, unknown> {
  const quiet = { LOG_LEVEL: 'WARNING', STATS_DUMP: false, LOGSTATS_INTERVAL: 0 };
  return { ...quiet, JOBDIR: null, FEEDS: {}, HTTPCACHE_ENABLED: false, ...NO_EFFECTS, ...commandLineSettings(flags) };
}

/** Crawls until each callback has had its pages. */
async function sample(subject: Subject, count: number, secrets: Secrets): Promise<Seen[]> {
  const seen = new Map<Response, Seen & { items: number }>();
  const recorder = ({ signals, spider, stats, fingerprint, close }: Crawler): SpiderMiddleware => {
    const scheduled = new Map<string, Set<string>>();
    const wasOffsite = watchOffsite(stats);
    let ignored = 0;
    secrets.noteNamed(spider.customSettings);
    signals.connect('requestScheduled', ({ request }) => {
      secrets.noteRequest(request);
      if (wasOffsite() || request.meta.redirectTimes || request.meta.retryTimes) return;
      const name = callbackOf(request, spider);
      const own = scheduled.get(name) ?? new Set();
      // A page that comes again and again, unfiltered, counts each time.
      if (own.size < count * FETCHED_PER_KEPT)
        return void scheduled.set(name, own.add(request.dontFilter ? `${own.size}` : fingerprint(request)));
      if (++ignored > MAX_IGNORED) close('recorded');
      throw new IgnoreRequest('The callback has its pages.');
    });
    signals.connect('responseDownloaded', ({ request, response }) => {
      secrets.noteRequest(request);
      secrets.noteResponse(response);
    });
    signals.connect(
      'itemScraped',
      ({ response }) => void (response && seen.get(response) && seen.get(response)!.items++),
    );
    return {
      processSpiderInput(response) {
        secrets.noteResponse(response);
        const state = Object.keys(spider.state).length > 0 ? JSON.parse(stringifyJson(spider.state)) : undefined;
        const { request } = response;
        seen.set(response, {
          response,
          request: bareRequest(request, spider),
          callback: callbackOf(request, spider),
          state,
          items: 0,
        });
      },
    };
  };
  const { spiderClass: spider, projectSettings, flags } = subject;
  const plugins = { spiderMiddlewares: [recorder] };
  await (await startCrawl({ spider, args: flags.arg, projectSettings, settings: liveSettings(subject), plugins }))
    .finished;
  const all = [...seen.values()].sort((a, b) => Math.sign(b.items) - Math.sign(a.items));
  return all.filter((page) => all.filter(({ callback }) => callback === page.callback).indexOf(page) < count);
}

function announce(root: string, { path, content }: CaseFile): void {
  const { yielded, ignore, response } = content;
  const what = yielded
    ? `items: ${yielded.items.length}, requests: ${yielded.requests.length}`
    : 'it fails until the callback is mended';
  console.log(
    `saved ${relative(root, path)}  ${response.url}  (${what}${ignore.length > 0 ? `; varies: ${ignore.join(', ')}` : ''})`,
  );
}

/** Replaces the spider's recorded cases that have these arguments. Says whether every page could be kept. */
export async function record(root: string, name: string, subject: Subject, count: number): Promise<boolean> {
  const { flags, projectSettings } = subject;
  const secrets = new Secrets(flags.arg, flags.set, projectSettings);
  const pages = await sample(subject, count, secrets);
  if (pages.length === 0) throw new Error(`No page reached a callback of ${name}, so its cases stay as they are.`);
  const files = pages.map((page) => newCase(root, { spider: name, args: flags.arg ?? {} }, page, secrets));
  const isAlike = ({ content }: CaseFile): boolean =>
    !content.fromJob && JSON.stringify(content.args) === JSON.stringify(files[0]!.content.args);
  const earlier = casePaths(root, name).map(readCase).filter(isAlike);
  const kept: CaseFile[] = [];
  for (const file of files) {
    file.content.ignore = earlier.find(({ path }) => path === file.path)?.content.ignore ?? [];
    try {
      // As a later check will run it: with the stored arguments, whose secrets are masked.
      await learn({ ...subject, flags: { ...flags, arg: undefined } }, file);
      kept.push(file);
    } catch (error) {
      console.log(
        `left out ${file.content.response.url}, on which the callback fails offline: ${secrets.mask((error as Error).message)}`,
      );
    }
  }
  for (const file of kept) {
    writeCase(file);
    announce(root, file);
  }
  const isWhole = kept.length === files.length;
  if (isWhole) for (const file of earlier) if (!kept.some(({ path }) => path === file.path)) removeCase(file);
  return isWhole;
}

/** The callback will most likely fail on it, so the case passes only once that is mended. */
export async function recordFailedPage(root: string, subject: Subject, page: StoredPage, job: string): Promise<void> {
  const { response, args } = page;
  const spider = createSpider(subject.spiderClass, args);
  const secrets = new Secrets(args, subject.projectSettings, spider.customSettings);
  secrets.noteRequest(response.request);
  secrets.noteResponse(response);
  const seen = {
    response,
    request: bareRequest(response.request, spider),
    callback: callbackOf(response.request, spider),
  };
  const file = newCase(root, { spider: page.spider, args, fromJob: job }, seen, secrets);
  await learn(subject, file).catch(() => undefined);
  writeCase(file);
  announce(root, file);
}
