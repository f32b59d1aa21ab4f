import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { resolveUrl, spelledPath } from '../../spider/http/url.js';
import type { Crawler } from '../crawler.js';
import { authorityOf } from '../frontier/host.js';
import type { SpiderMiddleware } from '../plugins/interfaces.js';
import { REFERRER_POLICIES, type ReferrerPolicy } from '../settings/core.js';

/** Beyond this a browser sends the origin alone. */
const MAX_REFERRER_LENGTH = 4096;

/** A page as the source of links. */
interface Source {
  /** Without credentials and fragment. */
  url: string;
  /** With a closing slash. */
  origin: string;
}

function toSource(href: string): Source | undefined {
  const parsed = /^https?:/.test(href) ? resolveUrl(href) : undefined;
  if (!parsed) return undefined;
  const { origin, pathname, search } = parsed;
  const url = origin + spelledPath(pathname) + search;
  return { url: url.length > MAX_REFERRER_LENGTH ? `${origin}/` : url, origin: `${origin}/` };
}

/** The last policy that is known counts, as in the header. */
function toPolicy(names: string | undefined): ReferrerPolicy | undefined {
  const tokens = names?.toLowerCase().split(/[\s,]+/) as ReferrerPolicy[] | undefined;
  return tokens?.findLast((token) => REFERRER_POLICIES.includes(token));
}

function originOf(url: string): string {
  return `${url.slice(0, url.indexOf(':'))}://${authorityOf(url)}/`;
}

/** The value of `Referer` by the W3C's Referrer Policy. */
function referrerFor({ url, origin }: Source, target: string, policy: ReferrerPolicy): string | undefined {
  const isDowngrade = origin.startsWith('https:') && !target.startsWith('https:');
  switch (policy) {
    case 'no-referrer':
      return undefined;
    case 'unsafe-url':
      return url;
    case 'scrapy-default':
    case 'no-referrer-when-downgrade':
      return isDowngrade ? undefined : url;
    case 'same-origin':
      return origin === originOf(target) ? url : undefined;
    case 'origin':
      return origin;
    case 'strict-origin':
      return isDowngrade ? undefined : origin;
    case 'origin-when-cross-origin':
      return origin === originOf(target) ? url : origin;
    case 'strict-origin-when-cross-origin':
      return origin === originOf(target) ? url : isDowngrade ? undefined : origin;
  }
}

/** Sets `Referer` by the policy of the request's `meta`, else of the response's header, else of the settings. */
export function referer({ settings, signals }: Crawler): SpiderMiddleware | undefined {
  if (!settings.get('REFERER_ENABLED')) return undefined;
  const fallback = settings.get('REFERRER_POLICY');
  const pages = new WeakMap<Response, { source: Source | undefined; policy: ReferrerPolicy | undefined }>();

  // A redirect keeps the header of the request before it, which its own target may not be meant to see.
  signals.connect('requestScheduled', ({ request }) => {
    if (request.meta.redirectUrls === undefined) return;
    const given = request.headers.get('referer') ?? '';
    const source = toSource(given);
    if (!source) return;
    const value = referrerFor(source, request.url, toPolicy(request.meta.referrerPolicy) ?? fallback);
    request.headers.set('Referer', value === source.url ? given : value);
  });

  return {
    processRequest(request: Request, response: Response | undefined) {
      if (!response) return;
      let page = pages.get(response);
      if (!page) {
        page = { source: toSource(response.url), policy: toPolicy(response.headers.getList('referrer-policy').join()) };
        pages.set(response, page);
      }
      if (!page.source) return;
      // The page's policy has to hold for the request's redirects too.
      if (page.policy) request.meta.referrerPolicy ??= page.policy;
      const value = referrerFor(page.source, request.url, toPolicy(request.meta.referrerPolicy) ?? fallback);
      if (value !== undefined) request.headers.setDefault('Referer', value);
    },
  };
}
