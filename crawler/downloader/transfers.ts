import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import { DownloadError } from './errors.js';
import { Handlers } from './handlers/handlers.js';
import { HttpHandler } from './handlers/http.js';
import type { Dialer } from './http/dialer.js';
import type { DownloadLimits } from './limits.js';
import { OpenFiles } from './open-files.js';
import { readAuthorities } from './tls/authorities.js';
import { TlsContexts } from './tls/contexts.js';
import { Issuers } from './tls/issuers.js';
import { Untrusted } from './tls/untrusted.js';

/** What lies below the middleware: it has a request fetched by its handler, when the process and the host have room. */
export class Transfers {
  #closed = false;

  private constructor(
    private readonly crawler: Crawler,
    private readonly handlers: Handlers,
    private readonly files: OpenFiles,
    private readonly issuers: Issuers,
    readonly dialer: Dialer,
  ) {}

  static async build(crawler: Crawler, limits: DownloadLimits): Promise<Transfers> {
    const path = crawler.settings.get('DOWNLOAD_CA_FILE');
    const verifies = crawler.settings.get('DOWNLOAD_VERIFY_CERTIFICATES');
    const contexts = new TlsContexts(verifies, path === null ? [] : readAuthorities(path));
    const files = new OpenFiles(crawler);
    const http = new HttpHandler(crawler, limits, contexts, files);
    const handlers = await Handlers.build(crawler, limits, http);
    return new Transfers(crawler, handlers, files, new Issuers(crawler, contexts), http.dialer);
  }

  send(request: Request): Promise<Response> {
    return this.#attempt(request).catch((error) => this.#mendChain(request, error));
  }

  close(): void {
    this.#closed = true;
    this.handlers.abort();
  }

  #attempt(request: Request): Promise<Response> {
    const transfer = (): Promise<Response> =>
      this.#closed
        ? Promise.reject(new DownloadError('aborted', request.url, 'the crawl was stopped'))
        : this.handlers.download(request);
    return this.files.run(() => this.crawler.hosts.send(request, transfer));
  }

  /** It happens between two attempts, since the issuer's download needs the room that an attempt holds. */
  async #mendChain(request: Request, error: unknown): Promise<Response> {
    if (!(error instanceof DownloadError && error.cause instanceof Untrusted && error.cause.server)) throw error;
    const { cause } = error;
    const completing = this.issuers.complete(request, cause.server!).catch(({ message }: Error) => {
      throw new DownloadError('tls', request.url, `${error.reason}. Also, ${message}`, { cause });
    });
    if (!(await this.crawler.hosts.get(request).waitFor(completing))) throw error;
    return this.#attempt(request);
  }
}
