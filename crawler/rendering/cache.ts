import { resolve } from 'node:path';
import { Headers } from '../../spider/http/headers.js';
import type { RenderOptions } from '../../spider/http/rendering.js';
import { Request } from '../../spider/http/request.js';
import { RENDERING, Response } from '../../spider/http/response.js';
import type { Crawler } from '../crawler.js';
import { CacheStorage } from '../downloader/cache/storage.js';
import { printableUrl } from '../downloader/errors.js';
import { seenKey } from '../fingerprint.js';

/** The body of an entry. Bytes are base64. */
interface Packed {
  page: string;
  flags: string[];
  captured: { url: string; status: number; headers: string[]; body: string; method: string; sent: string }[];
  screenshot?: string;
  pdf?: string;
}

const bytesOf = (text: string): Buffer => Buffer.from(text, 'base64');

/** Keeps what the browser made of a cached document, beside that document. */
export class RenderCache {
  readonly #storage: CacheStorage;

  constructor(private readonly crawler: Crawler) {
    const { settings, spider } = crawler;
    const folder = resolve(settings.get('HTTPCACHE_DIR'), encodeURIComponent(spider.name).replace(/^\./, '%2E'));
    this.#storage = new CacheStorage(resolve(folder, 'rendered'), settings.get('HTTPCACHE_GZIP'));
  }

  /** A document's headers say nothing of the data that its scripts fetch, so the `rfc` policy renders anew. */
  async read(request: Request, options: RenderOptions, document: Response): Promise<Response | undefined> {
    const { settings, stats } = this.crawler;
    const replays = settings.get('HTTPCACHE_POLICY') === 'dummy' || settings.get('HTTPCACHE_IGNORE_MISSING');
    if (!replays || !document.flags.includes('cached')) return undefined;
    const entry = await this.#storage.read(this.#key(request, options)).catch((error) => this.#report(request, error));
    if (!entry || entry.variant !== seenKey('document', document.text)) return undefined;
    if (Date.now() - entry.time > (settings.get('HTTPCACHE_EXPIRATION_SECS') * 1000 || Infinity)) return undefined;
    stats.incValue('render/cached_count');
    const { url, status, headers, protocol } = entry;
    const { page, flags, captured, screenshot, pdf } = JSON.parse(entry.body.toString()) as Packed;
    const encoding = flags.includes('rendered') ? 'utf-8' : undefined;
    const body = bytesOf(page);
    const response = new Response(url, {
      status,
      headers,
      protocol,
      body,
      encoding,
      request,
      flags: [...flags, 'cached'],
    });
    const absent = (): never => {
      throw new Error(`${printableUrl(url)} came from the cache, and has no live page. Set meta.dontCache on it.`);
    };
    response[RENDERING] = {
      captured: captured.map(({ url, status, headers, body, method, sent }) => {
        const request = new Request(url, { method, body: bytesOf(sent) });
        return new Response(url, { status, request, headers: Headers.fromRaw(headers), body: bytesOf(body) });
      }),
      screenshot: screenshot === undefined ? undefined : bytesOf(screenshot),
      pdf: pdf === undefined ? undefined : bytesOf(pdf),
      page: absent,
      refresh: absent,
    };
    return response;
  }

  async write(request: Request, options: RenderOptions, document: Response, response: Response): Promise<void> {
    const { url, status, headers, protocol, flags, screenshot, pdf } = response;
    if (this.crawler.settings.get('HTTPCACHE_IGNORE_HTTP_CODES').includes(status)) return;
    const packed: Packed = {
      page: response.body.toString('base64'),
      flags,
      captured: response.captured.map(({ url, status, headers, body, request: sent }) => ({
        ...{ url, status, headers: headers.toRaw(), body: body.toString('base64') },
        ...{ method: sent.method, sent: sent.body.toString('base64') },
      })),
      screenshot: screenshot?.toString('base64'),
      pdf: pdf?.toString('base64'),
    };
    const body = Buffer.from(JSON.stringify(packed));
    const entry = {
      url,
      status,
      headers,
      protocol,
      body,
      time: Date.now(),
      variant: seenKey('document', document.text),
    };
    await this.#storage.write(this.#key(request, options), entry).catch((error) => this.#report(request, error));
  }

  #key(request: Request, options: RenderOptions): string {
    return seenKey('rendering', `${this.crawler.fingerprint(request)} ${JSON.stringify(options)}`);
  }

  #report(request: Request, error: Error): undefined {
    this.crawler
      .getLogger('httpcache')
      .warning('The cache failed for %s: %s', printableUrl(request.url), error.message);
  }
}
