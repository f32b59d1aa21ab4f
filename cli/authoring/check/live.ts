import { DontCloseSpider } from '../../../crawler/errors.js';
import { startCrawl } from '../../../crawler/start.js';
import type { Response } from '../../../spider/http/response.js';
import { type CaseFile, responseOf } from './cases.js';
import { liveSettings } from './record.js';
import type { Subject } from './replay.js';
import { MASK, Secrets } from './secrets.js';

/** Fetches cases' pages again as their spider would, at its pace and through its middleware. */
export interface Refetcher {
  /** Undefined if the request cannot be made again, as it held a secret. */
  fetch(file: CaseFile): Promise<Response | undefined>;
  close(): Promise<unknown>;
}

export async function openRefetcher(subject: Subject, args: Record<string, string>): Promise<Refetcher> {
  const { spiderClass: spider, projectSettings, flags } = subject;
  const stayOpen = (): never => {
    throw new DontCloseSpider();
  };
  const crawl = await startCrawl({
    ...{ spider, args: { ...args, ...flags.arg }, projectSettings },
    settings: {
      CLOSESPIDER_TIMEOUT: 0,
      CLOSESPIDER_PAGECOUNT: 0,
      CLOSESPIDER_TIMEOUT_NO_ITEM: 0,
      CLOSESPIDER_PAGECOUNT_NO_ITEM: 0,
      ...liveSettings(subject),
    },
    plugins: {
      spiderMiddlewares: [{ processStartRequests: () => [] }],
      extensions: [({ signals }) => void signals.connect('spiderIdle', stayOpen)],
    },
  });
  return {
    async fetch(file) {
      const { request } = responseOf(file);
      if (`${request.url} ${request.body}`.includes(MASK)) return undefined;
      const response = await crawl.crawler.download(request.replace());
      const secrets = new Secrets(flags.arg, flags.set, projectSettings);
      secrets.noteResponse(response);
      return response.replace({ body: secrets.maskBytes(response.body), request });
    },
    close() {
      crawl.stop('finished');
      return crawl.finished;
    },
  };
}
