import type { Response } from '../../spider/http/response.js';
import type { Spider } from '../../spider/spider.js';

/**
 * Opens a shell on a response from inside a callback, and resolves when the person leaves it with Ctrl-D.
 * Several calls take turns. Where there is no input to read, as in a job, it resolves at once.
 */
export function inspectResponse(response: Response, spider: Spider): Promise<void> {
  const { crawler } = spider;
  const done = import('./inspect.js').then(({ inspectInTurn }) => inspectInTurn(crawler, response));
  // A callback that is not async cannot wait for the shell, so the crawl's end does.
  const disconnect = crawler.signals.connect('spiderIdle', () => done);
  return done.finally(disconnect);
}
