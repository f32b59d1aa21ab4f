import type { FailureLine } from '../protocol/failures.js';
import type { Request } from '../spider/http/request.js';
import type { Response } from '../spider/http/response.js';
import type { Logger, Spider } from '../spider/spider.js';

/** An item, as plugins see it. */
export type Item = Record<string, unknown>;

/** How a crawl ended. */
export interface Ending {
  reason: string;
  /** True when the crawl was interrupted and is meant to go on: by a stop, a shutdown, the memory limit or a fault. */
  resumable: boolean;
}

/** Each signal, with what its handlers receive. The crawl awaits the handlers of those marked "awaited". */
export interface Signals {
  /** Awaited. An error here fails the crawl before it begins. */
  spiderOpened: { spider: Spider };
  /** Awaited, after `spiderOpened`. */
  engineStarted: { spider: Spider };
  /** Awaited. Nothing is left to do: the crawl ends unless a handler schedules more or throws `DontCloseSpider`. */
  spiderIdle: { spider: Spider };
  /** Awaited, once every finished page is committed. An error here fails the crawl, after the other handlers. */
  spiderClosed: Ending & { spider: Spider };
  /** Awaited, after the last commit. */
  engineStopped: Ending & { spider: Spider };
  /** A callback, an errback or `startRequests` threw. */
  spiderError: { error: Error; response: Response | undefined };
  /** A page has failed, and no errback has handled that. */
  pageFailed: FailureLine;
  /** Awaited, before the page is stored. Its callback and pipelines are over. There is no response after a redirect, a retry or a failed download. */
  pageFinished: { request: Request; response: Response | undefined };
  /** Before the duplicate filter. A handler drops the request by throwing `IgnoreRequest`. */
  requestScheduled: { request: Request };
  /** The duplicate filter dropped the request. */
  requestDropped: { request: Request };
  /** The request goes to its download handler. */
  requestReachedDownloader: { request: Request };
  /** The download handler is done with the request, well or badly. */
  requestLeftDownloader: { request: Request };
  /** From the download handler, before any middleware. `latency` is in seconds. */
  responseDownloaded: { request: Request; response: Response; latency: number };
  /** From the downloader middleware, before the spider. */
  responseReceived: { request: Request; response: Response };
  /** Awaited. The item has passed every pipeline; `json` is the text that will be stored. */
  itemScraped: { item: Item; json: string; response: Response | undefined };
  /** Awaited. A pipeline threw `DropItem`. */
  itemDropped: { item: Item; error: Error; response: Response | undefined };
  /** Awaited. The item is invalid or too large, or a pipeline failed on it. */
  itemError: { item: Item; error: Error; response: Response | undefined };
  /** Memory has passed `MEMUSAGE_WARNING_MB`, for the first time. */
  memusageWarningReached: { bytes: number };
}

export type SignalHandler<Name extends keyof Signals> = (event: Signals[Name]) => unknown;

export interface SignalManager {
  /** Handlers run in the order connected. Returns a function that disconnects this one. */
  connect<Name extends keyof Signals>(signal: Name, handler: SignalHandler<Name>): () => void;
  /** Calls the handlers without waiting for them. Their errors are logged. */
  send<Name extends keyof Signals>(signal: Name, event: Signals[Name]): void;
  /** Calls the handlers and awaits each in turn. Their errors are logged. */
  sendAndWait<Name extends keyof Signals>(signal: Name, event: Signals[Name]): Promise<void>;
}

/** Says whether an error is a handler's answer to the signal, and so no fault to log. */
type Expects = (error: unknown) => boolean;

export function isPromise<T>(value: T | PromiseLike<T>): value is PromiseLike<T> {
  return typeof (value as PromiseLike<T> | undefined)?.then === 'function';
}

export class SignalBus implements SignalManager {
  // The lists are replaced, never changed, so a handler may disconnect while its signal is sent.
  readonly #handlers = new Map<string, readonly SignalHandler<never>[]>();

  constructor(private readonly logger: Logger) {}

  connect<Name extends keyof Signals>(signal: Name, handler: SignalHandler<Name>): () => void {
    if (signal.includes('_')) {
      const name = signal.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
      throw new TypeError(`There is no signal "${signal}". Signals are named in camelCase: "${name}".`);
    }
    this.#handlers.set(signal, [...this.#of(signal), handler]);
    return () => {
      const others = this.#of(signal).filter((other) => other !== handler);
      this.#handlers.set(signal, others);
    };
  }

  has(signal: keyof Signals): boolean {
    return this.#of(signal).length > 0;
  }

  send<Name extends keyof Signals>(signal: Name, event: Signals[Name], expects?: Expects): void {
    for (const handler of this.#of(signal)) this.#call(signal, handler, event, expects);
  }

  async sendAndWait<Name extends keyof Signals>(signal: Name, event: Signals[Name], expects?: Expects): Promise<void> {
    await this.deliver(signal, event, expects);
  }

  /** `sendAndWait`, without a promise when no handler returns one. */
  deliver<Name extends keyof Signals>(
    signal: Name,
    event: Signals[Name],
    expects?: Expects,
    handlers: readonly SignalHandler<Name>[] = this.#of(signal),
  ): PromiseLike<void> | undefined {
    for (let index = 0; index < handlers.length; index++) {
      const pending = this.#call(signal, handlers[index]!, event, expects);
      if (pending) return pending.then(() => this.deliver(signal, event, expects, handlers.slice(index + 1)));
    }
    return undefined;
  }

  /** Awaits each handler in turn, and rejects with the first error. */
  async sendOrFail<Name extends keyof Signals>(signal: Name, event: Signals[Name]): Promise<void> {
    for (const handler of this.#of(signal)) await handler(event);
  }

  #of<Name extends keyof Signals>(signal: Name): readonly SignalHandler<Name>[] {
    return (this.#handlers.get(signal) ?? []) as readonly SignalHandler<Name>[];
  }

  #call<Name extends keyof Signals>(
    signal: Name,
    handler: SignalHandler<Name>,
    event: Signals[Name],
    expects: Expects | undefined,
  ): PromiseLike<unknown> | undefined {
    try {
      const result = handler(event);
      if (isPromise(result)) return result.then(undefined, (error) => this.#report(signal, error, expects));
    } catch (error) {
      this.#report(signal, error, expects);
    }
    return undefined;
  }

  #report(signal: string, error: unknown, expects: Expects | undefined): void {
    if (!expects?.(error)) this.logger.error('A handler of the signal %s failed:', signal, error);
  }
}
