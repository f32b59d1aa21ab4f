import type { Response } from '../../../spider/http/response.js';
import { resolveUrl, withoutFragment } from '../../../spider/http/url.js';
import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { headerToReference, mayLeadTo, redirected } from '../redirects.js';

export interface Refresh {
  seconds: number;
  /** Empty when the page reloads itself. */
  reference: string;
}

const META_REFRESH = /http-equiv\s*=\s*(?:["']\s*)?refresh/i;
/** Every spelling of "http-equiv" in use holds one of these. Bytes that start with a rare letter are quick to find. */
const CLUES = [Buffer.from('quiv'), Buffer.from('QUIV')];
const NEARBY_BYTES = 256;

/** Follows `<meta http-equiv="refresh">` and the `Refresh` header, without waiting. */
export function metaRefresh(crawler: Crawler): DownloaderMiddleware | undefined {
  const { settings } = crawler;
  if (!settings.get('METAREFRESH_ENABLED')) return undefined;
  const ignored = ['template', ...settings.get('METAREFRESH_IGNORE_TAGS')];
  const path = `//meta[@http-equiv][@content]${ignored.map((tag) => `[not(ancestor::${tag})]`).join('')}`;
  return {
    processResponse(request, response) {
      if (request.meta.dontRedirect || request.method === 'HEAD') return undefined;
      const header = response.headers.get('refresh');
      const fromHeader = header === undefined ? undefined : parseRefresh(headerToReference(header));
      const refresh = fromHeader ?? findInPage(response, path);
      if (!refresh?.reference || refresh.seconds >= settings.get('METAREFRESH_MAXDELAY')) return undefined;
      const url = resolveUrl(refresh.reference, fromHeader ? response.url : response.baseUrl, response.encoding);
      // A page that reloads itself, or opens an app or a mail, is still the page that was asked for.
      if (!url || withoutFragment(url.href) === withoutFragment(response.url)) return undefined;
      if (!mayLeadTo(request, url)) return undefined;
      return redirected(crawler, request, { location: url.href, reason: 'meta refresh', asGet: true });
    },
  };
}

/** Only the bytes around each clue are read, which spares decoding the page. */
function declaresRefresh(body: Buffer, clue: Buffer): boolean {
  for (let at = body.indexOf(clue); at >= 0; at = body.indexOf(clue, at + 1)) {
    if (META_REFRESH.test(body.toString('latin1', Math.max(0, at - NEARBY_BYTES), at + NEARBY_BYTES))) return true;
  }
  return false;
}

function findInPage(response: Response, path: string): Refresh | undefined {
  const type = response.headers.get('content-type');
  if (type !== undefined && !/html/i.test(type)) return undefined;
  const { body } = response;
  const isUtf16 = body[0]! >= 0xfe;
  const isDeclared = isUtf16 ? META_REFRESH.test(response.text) : CLUES.some((clue) => declaresRefresh(body, clue));
  if (!isDeclared) return undefined;
  for (const { attrib } of response.xpath(path)) {
    const refresh = attrib['http-equiv']!.trim().toLowerCase() === 'refresh' && parseRefresh(attrib.content!);
    if (refresh) return refresh;
  }
  return undefined;
}

/** Reads `5; url=/next` in all the spellings that the HTML standard allows. */
export function parseRefresh(content: string): Refresh | undefined {
  const start = /^\s*([\d.]+)(?:\s*[;,]\s*|\s+|$)(?:url\s*=\s*)?/i.exec(content);
  if (!start) return undefined;
  const rest = content.slice(start[0].length);
  const quote = rest[0] === '"' || rest[0] === "'" ? rest[0] : undefined;
  return { seconds: Number.parseInt(start[1]!, 10) || 0, reference: (quote ? rest.split(quote, 2)[1]! : rest).trim() };
}
