import type { Headers } from '../../spider/http/headers.js';
import { parseHttpDate } from './http-date.js';

/** How long a response asks to be left alone. A date is read against the server's own clock, where it tells it. */
export function retryAfterMs(headers: Headers, now: number): number | undefined {
  const value = headers.get('retry-after');
  if (value === undefined) return undefined;
  if (/^\d{1,12}(?:\.\d+)?$/.test(value)) return Number(value) * 1000;
  const until = parseHttpDate(value);
  return until === undefined ? undefined : Math.max(0, until - (parseHttpDate(headers.get('date')) ?? now));
}
