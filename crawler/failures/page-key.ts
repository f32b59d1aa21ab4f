import type { SeenKey } from '../../protocol/commit.js';
import type { Request } from '../../spider/http/request.js';
import { seenKey, standardFingerprint } from '../fingerprint.js';

/** Names a page in every run of the crawl, which its id does only once its parent is stored. */
export function pageKey(request: Request): SeenKey {
  const { callback = '' } = request;
  return seenKey('page', `${standardFingerprint(request)} ${typeof callback === 'string' ? callback : callback.name}`);
}
