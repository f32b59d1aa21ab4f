import { isIP } from 'node:net';
import { Headers } from '../../../spider/http/headers.js';
import type { Request } from '../../../spider/http/request.js';
import { Response } from '../../../spider/http/response.js';
import { withoutFragment } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import { SetupError } from '../../errors.js';
import { Roster } from '../../roster.js';
import { Names } from '../dns/names.js';
import { Fault, printableUrl } from '../errors.js';
import { Dialer } from '../http/dialer.js';
import { cachedLookup } from '../http/dns-cache.js';
import { Exchange, type Reply, type Watcher } from '../http/exchange.js';
import type { Head } from '../http/head.js';
import { toMessage } from '../http/message.js';
import { ConnectionPool } from '../http/pool.js';
import type { DownloadLimits } from '../limits.js';
import type { OpenFiles } from '../open-files.js';
import type { TlsContexts } from '../tls/contexts.js';

/** Fetches `http:` and `https:`. It keeps its own time and hears a stop itself, so a request needs no signal. */
export class HttpHandler {
  readonly dialer: Dialer;
  readonly #crawler: Crawler;
  readonly #limits: DownloadLimits;
  readonly #pool: ConnectionPool;
  readonly #names = new Names();
  readonly #inFlight = new Roster<Exchange>();

  constructor(crawler: Crawler, limits: DownloadLimits, contexts: TlsContexts, files: OpenFiles) {
    const { settings } = crawler;
    const wanted = 64 + 2 * settings.get('CONCURRENT_REQUESTS');
    this.#crawler = crawler;
    this.#limits = limits;
    this.dialer = dialerFor(crawler, this.#names, contexts);
    this.#pool = new ConnectionPool({
      dialer: this.dialer,
      maxHeaderSize: settings.get('DOWNLOAD_MAX_HEADER_SIZE'),
      http2: settings.get('DOWNLOAD_HTTP2'),
      maxConnections: () => Math.min(wanted, files.allowance),
    });
  }

  async download(request: Request): Promise<Response> {
    const progress = new Progress(this.#crawler, request);
    const exchange = new Exchange(toMessage(request), this.#limits.spool(request), progress);
    const timer = this.#limits.startTimer(request, (fault) => exchange.abort(fault));
    const { firstByteTimeout: seconds } = request.meta;
    const silence = seconds
      ? setTimeout(() => progress.headers || exchange.abort(silent(seconds)), seconds * 1000)
      : undefined;
    this.#inFlight.add(exchange);
    try {
      this.#pool.send(exchange);
      return this.#toResponse(request, await exchange.reply, progress);
    } finally {
      clearTimeout(timer);
      clearTimeout(silence);
      this.#inFlight.delete(exchange);
    }
  }

  /** Fails the downloads in flight with this reason, and closes every connection. */
  abort(reason: unknown): void {
    for (const exchange of this.#inFlight.members) exchange.abort(reason);
    this.#pool.close();
    this.#names.close();
  }

  #toResponse(request: Request, reply: Reply, { headers, stopped }: Progress): Response {
    const { status, body, protocol, ipAddress, loss } = reply;
    // Browsers do not read a redirect's body.
    const redirects = status >= 300 && status < 400 && headers!.has('location');
    if (loss && !redirects) this.#acceptLoss(request, loss);
    this.#limits.warnIfLarge(request, body.length);
    const flags = loss ? ['dataloss'] : stopped ? ['download_stopped'] : undefined;
    return new Response(withoutFragment(request.url), { status, headers, body, flags, request, protocol, ipAddress });
  }

  #acceptLoss(request: Request, loss: Fault): void {
    if (request.meta.downloadFailOnDataloss ?? this.#crawler.settings.get('DOWNLOAD_FAIL_ON_DATALOSS')) {
      throw new Fault('dataloss', `${loss.message}; set DOWNLOAD_FAIL_ON_DATALOSS to false to take the part that came`);
    }
    this.#crawler.stats.incValue('downloader/dataloss_count');
    this.#crawler.getLogger('downloader').warning('Taking a part of %s: %s', printableUrl(request.url), loss.message);
  }
}

/** Tells the crawl's signal handlers of one download. */
class Progress implements Watcher {
  headers: Headers | undefined;
  stopped = false;
  readonly #crawler: Crawler;
  readonly #request: Request;
  readonly #began = performance.now();

  constructor(crawler: Crawler, request: Request) {
    this.#crawler = crawler;
    this.#request = request;
  }

  head({ status, headers: raw }: Head, bodyLength: number | undefined): boolean {
    const request = this.#request;
    const headers = Headers.fromRaw(raw);
    this.headers = headers;
    request.meta.downloadLatency = (performance.now() - this.#began) / 1000;
    this.#crawler.signals.send('headersReceived', { request, status, headers, bodyLength, stop: this.#stop });
    return !this.stopped;
  }

  data(data: Buffer): boolean {
    this.#crawler.signals.send('bytesReceived', { request: this.#request, data, stop: this.#stop });
    return !this.stopped;
  }

  readonly #stop = (): void => {
    this.stopped = true;
  };
}

function silent(seconds: number): Fault {
  return new Fault('timeout', `its proxy stayed silent for ${seconds} s; raise PROXY_TIMEOUT to wait`);
}

function dialerFor({ settings }: Crawler, names: Names, contexts: TlsContexts): Dialer {
  const localAddress = settings.get('DOWNLOAD_BIND_ADDRESS') ?? undefined;
  if (localAddress && !isIP(localAddress)) {
    throw new SetupError(`The setting DOWNLOAD_BIND_ADDRESS is '${localAddress}', and must be an IP address.`);
  }
  const size = settings.get('DNSCACHE_ENABLED') ? settings.get('DNSCACHE_SIZE') : 0;
  const lookup = cachedLookup({ size, ttlMs: settings.get('DNSCACHE_TTL') * 1000, resolve: names.resolve });
  return new Dialer({ lookup, contexts, localAddress, maxHeaderSize: settings.get('DOWNLOAD_MAX_HEADER_SIZE') });
}
