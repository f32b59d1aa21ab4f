import type { Request } from '../spider/http/request.js';

const aside = new WeakSet<Request>();

export function markAsAside(request: Request): void {
  aside.add(request);
}

/** Whether the request came by `crawler.download`, and so has no callback and is no page of the crawl. */
export function isAside(request: Request): boolean {
  return aside.has(request);
}
