import { Headers } from '../../../spider/http/headers.js';
import type { Request } from '../../../spider/http/request.js';
import type { Response } from '../../../spider/http/response.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import type { BodySpool } from '../bodies.js';
import { type Decoded, decodeBody, decodeQuickly, signedCoding } from '../codings/decode.js';
import { Fault, printableUrl } from '../errors.js';
import type { DownloadLimits } from '../limits.js';

/** Offers gzip, deflate, brotli and zstd, and undoes them. What the bytes are counts above what the header says. */
export function compression(crawler: Crawler, limits: DownloadLimits): DownloaderMiddleware | undefined {
  const { settings, stats, abandoned } = crawler;
  if (!settings.get('COMPRESSION_ENABLED')) return undefined;

  function withBody(request: Request, response: Response, { body, damaged }: Decoded): Response {
    stats.incValue('httpcompression/response_count');
    stats.incValue('httpcompression/response_bytes', body.length);
    limits.warnIfLarge(request, body.length);
    const headers = new Headers(response.headers).set('content-encoding', undefined);
    if (!damaged || response.flags.some(explainsDamage)) return response.replace({ body, headers });
    stats.incValue('httpcompression/dataloss_count');
    crawler
      .getLogger('compression')
      .warning('The compressed body of %s is cut short or damaged; taking what decodes', printableUrl(request.url));
    return response.replace({ body, headers, flags: [...response.flags, 'dataloss'] });
  }

  async function decodeSlowly(request: Request, response: Response, labels: string[]): Promise<Response> {
    let expired: Fault | undefined;
    const timer = limits.startTimer(request, (fault) => {
      expired = fault;
    });
    const check = (): void => {
      if (expired || abandoned.aborted) throw expired ?? new Fault('aborted', 'the crawl was stopped');
    };
    try {
      const work = { spool: () => limits.spool(request), check };
      let decoded = await decodeBody(response.body, labels, work);
      if (isPackedUnlabelled(response, decoded.body)) {
        const inner = await decodeBody(decoded.body, ['gzip'], work);
        decoded = { body: inner.body, damaged: decoded.damaged || inner.damaged };
      }
      return withBody(request, response, decoded);
    } catch (error) {
      if (!abandoned.aborted) stats.incValue('httpcompression/error_count');
      throw error instanceof Fault ? error.at(request.url) : error;
    } finally {
      clearTimeout(timer);
    }
  }

  return {
    processRequest(request) {
      request.headers.setDefault('Accept-Encoding', 'gzip, deflate, br, zstd');
    },
    processResponse(request, response) {
      const { body, headers } = response;
      if (body.length === 0) return undefined;
      if (!headers.has('content-encoding') && !isPackedUnlabelled(response, body)) return undefined;
      const labels = labelsOf(headers);
      const quick = labels.length === 1 ? decodeQuickly(body, labels[0]!, limits.spool(request).limit) : undefined;
      if (!quick || isPackedUnlabelled(response, quick)) return decodeSlowly(request, response, labels);
      return withBody(request, response, { body: quick, damaged: false });
    },
  };
}

/** The response as it will be once it is decoded, for a look at it before this middleware. Itself if it cannot be. */
export async function decodedCopy(request: Request, response: Response, limits: DownloadLimits): Promise<Response> {
  const labels = labelsOf(response.headers);
  if (labels.length === 0) return response;
  const spool = (): BodySpool => limits.spool(request);
  const quick = labels.length === 1 ? decodeQuickly(response.body, labels[0]!, spool().limit) : undefined;
  const body = quick ?? (await decodeBody(response.body, labels, { spool, check() {} }).catch(() => undefined))?.body;
  return body
    ? response.replace({ body, headers: new Headers(response.headers).set('content-encoding', undefined) })
    : response;
}

function labelsOf(headers: Headers): string[] {
  return (
    headers
      .getList('content-encoding')
      .join(',')
      .toLowerCase()
      .match(/[^\s,;"]+/g) ?? []
  );
}

function explainsDamage(flag: string): boolean {
  return flag === 'dataloss' || flag === 'download_stopped';
}

/** A page that is compressed once more than its header says. An archive that is meant as one stays as it is. */
function isPackedUnlabelled({ url, headers }: Response, body: Buffer): boolean {
  if (signedCoding(body) === undefined) return false;
  return /html|xml|json/i.test(headers.get('content-type') ?? '') && !/\.(?:t?gz|svgz|zst)(?:$|[?#])/i.test(url);
}
