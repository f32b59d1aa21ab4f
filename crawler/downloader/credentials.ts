import { unescape as percentDecode } from 'node:querystring';
import type { Request } from '../../spider/http/request.js';

/** The value of an `Authorization` or `Proxy-Authorization` header. */
export function basicCredentials(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
}

/** The credentials that stand in a URL, as such a value. */
export function credentialsOf({ username, password }: URL): string | undefined {
  return username || password ? basicCredentials(percentDecode(username), percentDecode(password)) : undefined;
}

/** Whether a header is meant for one origin alone: `Cookie`, `Authorization`, and such as `X-Api-Key`. */
export function isCredentialHeader(name: string): boolean {
  return /^(?!proxy-).*(?:cookie|auth|token|secret|session|password|signature|(?:api|[-_])key$)/i.test(name);
}

/** Whether redirects have led the request away from its first origin. A plain upgrade to https is not away. */
export function wasLedAway({ url, meta }: Request): boolean {
  const first = meta.redirectUrls?.[0];
  if (first === undefined) return false;
  const [from, to] = [new URL(first), new URL(url)];
  return from.host !== to.host || (from.protocol !== to.protocol && to.protocol !== 'https:');
}
