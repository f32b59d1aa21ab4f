import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Render } from '../../spider/http/rendering.js';
import type { Request } from '../../spider/http/request.js';
import { resolveUrl } from '../../spider/http/url.js';
import type { Crawler } from '../crawler.js';

function withScheme(target: string): string {
  if (/^(?:[a-z][a-z\d+.-]+:\/\/|data:)/i.test(target)) return target;
  const isPath = /^(?:\.{0,2}\/|[a-z]:\\)/i.test(target) || (/\.\w+$/.test(target) && existsSync(target));
  if (isPath) return pathToFileURL(target).href;
  const isLocal = /^(?:localhost|[\d.]+|\[[\da-f:]+\])(?:[:/]|$)/i.test(target);
  return `${isLocal ? 'http' : 'https'}://${target}`;
}

/** The URL that a person means by a URL, a bare host with a path, or a file's path. */
export function guessUrl(target: string): string {
  const url = resolveUrl(withScheme(target.trim()));
  if (url) return url.href;
  throw new Error(`${JSON.stringify(target)} is no URL, domain or file.`);
}

/** The request, rendered if that is asked for or a crawl might render it, and then with its page left open. */
export function forLooking(request: Request, { settings }: Crawler, asked: Render | undefined): Request {
  const render = request.render ?? asked ?? (settings.get('RENDER') !== 'marked' && request.url.startsWith('http'));
  return render ? request.replace({ render, meta: { ...request.meta, keepPage: true } }) : request;
}
