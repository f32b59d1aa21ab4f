import { inspect } from 'node:util';
import type { Crawler } from '../../crawler/crawler.js';
import { forLooking, guessUrl } from '../../crawler/shell/target.js';
import { viewInBrowser } from '../../crawler/shell/view.js';
import type { Headers } from '../../spider/http/headers.js';
import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { exitWhenFlushed } from './exit.js';
import type { FailedPageFlags } from './failed-page.js';
import type { RunFlags } from './flags.js';
import { openIdleCrawl } from './trial.js';

interface FetchFlags extends RunFlags, FailedPageFlags {
  redirect: boolean;
  render?: boolean;
  headers?: boolean;
  code?: string;
}

async function download(crawler: Crawler, url: string, { redirect, render }: FetchFlags): Promise<Response> {
  const request = new Request(url, { meta: redirect ? {} : { dontRedirect: true } });
  const response = await crawler.download(forLooking(request, crawler, render)).catch((cause) => {
    throw new Error(String(cause.message).includes(url) ? cause.message : `${url} was not fetched: ${cause.message}`, {
      cause,
    });
  });
  if (response.status >= 400)
    crawler.getLogger('fetch').warning('%s answered with status %d', response.url, response.status);
  return response;
}

/** Fetches the target, if there is one, as the project's spider for it would, and ends the command after `use`. */
async function withPage(
  target: string | undefined,
  flags: FetchFlags,
  use: (response: Response | undefined, crawler: Crawler) => unknown,
): Promise<void> {
  const stored =
    flags.job === undefined ? undefined : await (await import('./failed-page.js')).loadFailedPage(target, flags);
  const url = stored ? stored.response.url : target && guessUrl(target);
  const crawl = await openIdleCrawl(url, { ...flags, arg: { ...stored?.args, ...flags.arg } });
  try {
    await use(stored ? stored.response : url ? await download(crawl.crawler, url, flags) : undefined, crawl.crawler);
  } finally {
    crawl.stop('finished');
    await crawl.finished;
  }
  await exitWhenFlushed(0);
}

function headerLines(mark: string, headers: Headers): string[] {
  return [...headers].map(([name, value]) => `${mark} ${name}: ${value}`);
}

export function fetchPage(target: string, flags: FetchFlags): Promise<void> {
  return withPage(target, flags, (response) => {
    const { request, headers, status, body } = response!;
    if (!flags.headers) return process.stdout.write(body);
    const sent = [`> ${request.method} ${request.url}`, ...headerLines('>', request.headers), '>'];
    return console.log([...sent, `< ${status}`, ...headerLines('<', headers)].join('\n'));
  });
}

export function view(target: string, flags: FetchFlags): Promise<void> {
  return withPage(target, flags, (response) => console.log(viewInBrowser(response!)));
}

export async function shell(target: string | undefined, flags: FetchFlags): Promise<void> {
  const { Shell } = await import('../../crawler/shell/shell.js');
  await withPage(target, flags, async (response, crawler) => {
    const session = new Shell(crawler, response, flags.render);
    if (flags.code === undefined) return session.interact();
    try {
      const value = await session.evaluate(flags.code);
      console.log(
        typeof value === 'string' ? value : inspect(value, { depth: 8, maxArrayLength: null, maxStringLength: null }),
      );
    } catch (cause) {
      throw new Error(`The expression failed: ${cause}`, { cause });
    }
  });
}
