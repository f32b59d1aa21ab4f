import { markupTypeOf } from '../../spider/http/page.js';
import type { Response } from '../../spider/http/response.js';

const SHOWN = /^\s*(?:text\/plain|image\/(?:png|jpeg|gif|webp)|[^;]*json)/i;

/** Whether a browser would show the response as a page, and neither follow it, save it nor show it as text. */
export function isPage(response: Response): boolean {
  const { status, headers, body } = response;
  if (body.length === 0 || (status >= 300 && status < 400)) return false;
  if (isAttachment(response)) return false;
  const type = headers.get('content-type');
  return type ? /^[^;]*html/i.test(type) : markupTypeOf(response) === 'html';
}

/** Whether a tab can navigate to it. */
export function canBeShown(response: Response): boolean {
  if (isPage(response)) return true;
  return response.body.length > 0 && !isAttachment(response) && SHOWN.test(response.headers.get('content-type') ?? '');
}

/** Servers also call JSON, sitemaps and feeds HTML, and a browser would wrap them in a page. */
export function holdsData(response: Response): boolean {
  const start = response.text.slice(0, 1000);
  if (/^\s*(?:<\?xml[^>]*>\s*)*<(?:urlset|sitemapindex|rss|feed)\b/.test(start)) return true;
  if (/^[^?#]*\/robots\.txt(?:$|[?#])/.test(response.url)) return true;
  try {
    return /^\s*[[{]/.test(start) && Boolean(JSON.parse(response.text));
  } catch {
    return false;
  }
}

function isAttachment({ headers }: Response): boolean {
  return /^\s*attachment/i.test(headers.get('content-disposition') ?? '');
}
