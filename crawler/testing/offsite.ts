import type { StatsCollector } from '../stats.js';

/**
 * Every handler of `requestScheduled` hears of a request, also of one that the offsite filter has refused. Called once
 * in such a handler, the function that this gives says whether that is so.
 */
export function watchOffsite(stats: StatsCollector): () => boolean {
  let count = 0;
  return () => {
    const before = count;
    count = stats.getValue('offsite/filtered', 0);
    return count > before;
  };
}
