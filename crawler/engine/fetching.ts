import { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import type { Logger } from '../../spider/spider.js';
import { markAsAside } from '../aside.js';
import type { Core } from './core.js';

/** The downloader, as the engine uses it. A request comes back for a redirect or a retry. */
export type Fetcher = (request: Request) => Promise<Response | Request>;

const MAX_SIDE_HOPS = 200;

export function receive({ stats, signals, log }: Core, logger: Logger, request: Request, response: Response): void {
  response.request = request;
  stats.incValue('response_received_count');
  if (log.debugging) {
    const flags = [...request.flags, ...response.flags].map((flag) => ` [${flag}]`).join('');
    logger.debug(
      `Crawled (${response.status}) ${request} (referer: ${request.headers.get('referer') ?? 'none'})${flags}`,
    );
  }
  signals.send('responseReceived', { request, response });
}

/** Fetches outside the frontier, following redirects and retries. */
export async function downloadAside(core: Core, fetch: Fetcher, first: Request): Promise<Response> {
  let request = first;
  for (let hop = 0; hop < MAX_SIDE_HOPS; hop++) {
    markAsAside(request);
    core.steps.sideDownloads++;
    const outcome = await fetch(request).finally(() => core.steps.sideDownloads--);
    if (!(outcome instanceof Request)) {
      receive(core, core.log.logger('engine'), request, outcome);
      return outcome;
    }
    request = outcome;
  }
  throw new Error(`The downloader middleware replaced ${first} ${MAX_SIDE_HOPS} times, and gave no response.`);
}
