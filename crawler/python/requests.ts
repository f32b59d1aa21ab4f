/** A request of Scrapy's travels through the frontier inside one of ours, which gives it a host and a fingerprint. */
import { Request } from '../../spider/http/request.js';
import type { NewRequest } from './messages.js';

/** Scrapy takes some URLs that the URL standard does not. */
const parsable = (url: string): string => (URL.canParse(url) ? url : 'about:invalid');

export function requestFor({ url, method }: { url: string; method: string }): Request {
  return new Request(parsable(url), { method });
}

/** The pickle may hold secrets, so it goes where a failed page's record shows nothing. */
export function wrap([url, method, priority, fingerprint, isFiltered, data]: NewRequest): Request {
  const request = new Request(parsable(url), { method, body: fingerprint, dontFilter: !isFiltered, cookies: { data } });
  request.priority = priority;
  return request;
}

export const dataOf = (request: Request): string => (request.cookies as { data: string }).data;
export const fingerprintOf = (request: Request): string => request.body.toString();
