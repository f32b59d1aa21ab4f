import { Headers } from '../../spider/http/headers.js';
import { Request } from '../../spider/http/request.js';
import { Response } from '../../spider/http/response.js';
import { toError } from '../errors.js';
import type { DownloaderMiddleware } from '../plugins/interfaces.js';
import { isPromise } from '../signals.js';

type Outcome = Response | Request;

/** Runs a request down the middleware, and its response or error back up. Only a hook that is async is awaited. */
export class MiddlewareChain {
  readonly #down: DownloaderMiddleware[];
  readonly #up: DownloaderMiddleware[];
  readonly #rescuers: DownloaderMiddleware[];
  readonly #send: (request: Request) => Promise<Response>;

  constructor(middleware: DownloaderMiddleware[], send: (request: Request) => Promise<Response>) {
    this.#down = middleware.filter((each) => each.processRequest);
    this.#up = middleware.filter((each) => each.processResponse).reverse();
    this.#rescuers = middleware.filter((each) => each.processException).reverse();
    this.#send = send;
  }

  async fetch(request: Request): Promise<Outcome> {
    const own = new Headers(request.headers);
    let sent: string[] | undefined;
    let outcome: Outcome | undefined;
    try {
      for (let index = 0; !outcome && index < this.#down.length; index++) {
        const result = this.#down[index]!.processRequest!(request);
        outcome = checked(isPromise(result) ? await result : result, 'processRequest');
      }
      if (outcome instanceof Request) return outcome;
      sent = request.headers.toRaw();
      outcome ??= await this.#send(request);
    } catch (error) {
      sent ??= request.headers.toRaw();
      outcome = await this.#rescue(request, toError(error));
    }
    for (let index = 0; outcome instanceof Response; index++) {
      outcome.request = request;
      if (index === this.#up.length) return outcome;
      const middleware = this.#up[index]!;
      try {
        const result = middleware.processResponse!(request, outcome);
        outcome = checked(isPromise(result) ? await result : result, 'processResponse') ?? outcome;
      } catch (error) {
        if (!middleware.continuesDownload) throw error;
        outcome = await this.#rescue(request, toError(error));
      }
    }
    return withoutAddedHeaders(outcome, own, Headers.fromRaw(sent));
  }

  async #rescue(request: Request, error: Error): Promise<Outcome> {
    for (const middleware of this.#rescuers) {
      const outcome = checked(await middleware.processException!(request, error), 'processException');
      if (outcome) return outcome;
    }
    throw error;
  }
}

function checked(result: unknown, hook: string): Outcome | undefined {
  if (result === undefined || result === null) return undefined;
  if (result instanceof Response || result instanceof Request) return result;
  throw new TypeError(
    `A downloader middleware's ${hook} returned a value of type ${typeof result}. Return a Response, a Request or nothing.`,
  );
}

/**
 * A retry or a redirect passes the middleware afresh, so it leaves behind what they added for this attempt. That keeps
 * stale cookies and validators off the next attempt, and logins out of the store.
 */
function withoutAddedHeaders(next: Request, own: Headers, sent: Headers): Request {
  for (const [name] of sent) {
    if (next.headers.get(name) !== sent.get(name)) continue;
    next.headers.set(name, own.has(name) ? own.getList(name) : undefined);
  }
  return next;
}
