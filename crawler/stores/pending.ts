import type { PendingQuery, StoredRequest } from '../../protocol/commit.js';
import { compare, LAST } from '../frontier/order.js';

/**
 * Answers a query in one pass over the waiting requests. The crawler asks once in a thousand pages or so, which makes
 * this cheaper than keeping them sorted.
 */
export function firstPending<T extends Omit<StoredRequest, 'data'>>(waiting: Iterable<T>, query: PendingQuery): T[] {
  const excluded = new Set(query.exclude);
  const skipped = new Set(query.skipHosts);
  let best: T[] = [];
  let worst = LAST;
  for (const request of waiting) {
    if (compare(request, worst) > 0 || skipped.has(request.host) || excluded.has(request.id)) continue;
    if (best.push(request) < query.limit * 2) continue;
    best = best.sort(compare).slice(0, query.limit);
    worst = best.at(-1) ?? worst;
  }
  return best.sort(compare).slice(0, query.limit);
}
