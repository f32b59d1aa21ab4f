import type { Crawler } from '../../crawler.js';
import type { DownloaderMiddleware } from '../../plugins/interfaces.js';
import { headerToReference, redirected } from '../redirects.js';

const REDIRECTS = [301, 302, 303, 307, 308];

/** Follows HTTP redirects as a browser does, unless the spider or the request asks to see that status. */
export function redirect(crawler: Crawler): DownloaderMiddleware | undefined {
  if (!crawler.settings.get('REDIRECT_ENABLED')) return undefined;
  return {
    processResponse(request, { status, headers }) {
      if (!REDIRECTS.includes(status)) return undefined;
      const { meta, method } = request;
      const wanted =
        meta.handleHttpstatusList?.includes(status) || crawler.spider.handleHttpstatusList.includes(status);
      const location = headers.getList('location').find(Boolean);
      if (wanted || meta.handleHttpstatusAll || meta.dontRedirect || !location) return undefined;
      const asGet = status === 303 ? method !== 'HEAD' : status < 303 && method === 'POST';
      const next = redirected(crawler, request, { location: headerToReference(location), reason: status, asGet });
      // Of a list of policies, the last that is known counts.
      const policies = headers.getList('referrer-policy');
      if (policies.length > 0) next.meta.referrerPolicy = [meta.referrerPolicy ?? [], policies].flat().join();
      return next;
    },
  };
}
