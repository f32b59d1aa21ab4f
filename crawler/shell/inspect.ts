import type { Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import { Shell } from './shell.js';

/** A process has one stdin, so the shells of all its crawls share one queue. */
let lastTurn: Promise<unknown> = Promise.resolve();

export function inspectInTurn(crawler: Crawler, response: Response): Promise<void> {
  const turn = lastTurn.then(() => (process.stdin.readable ? new Shell(crawler, response).interact() : undefined));
  lastTurn = turn.catch(() => {});
  // The site's further pages wait, so that their log does not run through the prompt.
  return crawler.hosts.get(response.request).waitFor(turn);
}
