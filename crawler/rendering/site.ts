import { isIP } from 'node:net';
import { getPublicSuffix } from 'tough-cookie';

/** The registrable domain of a host, or the host itself if it has none. */
export function siteOf(hostname: string): string {
  if (isIP(hostname)) return hostname;
  return getPublicSuffix(hostname, { allowSpecialUseDomain: true, ignoreError: true }) ?? hostname;
}
