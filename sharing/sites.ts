import { getDomain, getHostname } from 'tldts';

/** The registrable domain of a host, which may have a port. An address, or a name that has none, is a site by itself. */
export function siteOf(host: string): string {
  return getDomain(host, { allowPrivateDomains: true }) ?? getHostname(host) ?? host;
}
