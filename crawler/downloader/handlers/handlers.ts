import type { Request } from '../../../spider/http/request.js';
import { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import { SetupError } from '../../errors.js';
import type { DownloadHandler } from '../../plugins/interfaces.js';
import { buildPlugin } from '../../plugins/order.js';
import { tooLarge } from '../bodies.js';
import { Fault } from '../errors.js';
import type { DownloadLimits } from '../limits.js';
import { dataHandler } from './data.js';
import { fileHandler } from './file.js';
import type { HttpHandler } from './http.js';

type Download = (request: Request) => Promise<Response>;

/** The download handlers of a crawl, each held to the limits of time and size. */
export class Handlers {
  readonly #limits: DownloadLimits;
  readonly #http: HttpHandler;
  readonly #byName = new Map<string, Download>();
  readonly #inFlight = new Set<AbortController>();

  private constructor(limits: DownloadLimits, http: HttpHandler) {
    this.#limits = limits;
    this.#http = http;
    for (const scheme of ['http', 'https']) this.#byName.set(scheme, (request) => this.#http.download(request));
    this.#add('file', fileHandler(limits));
    this.#add('data', dataHandler);
  }

  static async build(crawler: Crawler, limits: DownloadLimits, http: HttpHandler): Promise<Handlers> {
    const handlers = new Handlers(limits, http);
    // One source under two names, such as http and https, is one handler.
    const built = new Map<unknown, DownloadHandler | undefined>();
    for (const [name, source] of Object.entries(crawler.settings.get('DOWNLOAD_HANDLERS'))) {
      handlers.#byName.delete(name);
      if (source === null) continue;
      if (!built.has(source)) built.set(source, await buildPlugin(crawler, source));
      const handler = built.get(source);
      if (typeof handler?.download !== 'function') {
        throw new SetupError(`DOWNLOAD_HANDLERS.${name} must be an object with a download method, or make one.`);
      }
      handlers.#add(name, handler);
    }
    return handlers;
  }

  async download(request: Request): Promise<Response> {
    const name = request.meta.downloadHandler ?? request.url.slice(0, request.url.indexOf(':'));
    try {
      const download = this.#byName.get(name);
      if (download) return await download(request);
      const known = [...this.#byName.keys()].join(', ');
      throw new Fault('bad-request', `there is no download handler for "${name}"; DOWNLOAD_HANDLERS has ${known}`);
    } catch (error) {
      throw error instanceof Fault ? error.at(request.url) : error;
    }
  }

  /** Fails the downloads in flight at once, and closes every connection. */
  abort(): void {
    const reason = new Fault('aborted', 'the crawl was stopped');
    for (const controller of this.#inFlight) controller.abort(reason);
    this.#http.abort(reason);
  }

  #add(name: string, handler: DownloadHandler): void {
    this.#byName.set(name, async (request) => {
      const response = await this.#withSignal(request, handler);
      if (!(response instanceof Response)) throw new TypeError(`The download handler "${name}" gave no Response.`);
      const { limit } = this.#limits.spool(request);
      if (response.body.length > limit) throw new Fault('too-large', tooLarge('its body', limit));
      return response;
    });
  }

  /** A handler that ignores its signal is left behind, so that it can hold up neither a slot nor a stop. */
  async #withSignal(request: Request, handler: DownloadHandler): Promise<Response> {
    const controller = new AbortController();
    const { signal } = controller;
    const aborted = new Promise<never>((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const timer = this.#limits.startTimer(request, (fault) => controller.abort(fault));
    this.#inFlight.add(controller);
    try {
      return await Promise.race([aborted, handler.download(request, signal)]);
    } finally {
      clearTimeout(timer);
      this.#inFlight.delete(controller);
    }
  }
}
