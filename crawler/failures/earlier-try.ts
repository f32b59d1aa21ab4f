/** What a retry of a failed page has to know of the try that failed. It travels in the request's `meta`. */
import type { Request } from '../../spider/http/request.js';
import type { Tally } from '../stats.js';
import { pageKey } from './page-key.js';

export const EARLIER_TRY = '_earlierTry';
/** As many as fit in a stored request. */
const MAX_UNFILTERED = 400_000;
/** These count what happened, and not what the crawl's result holds. */
const HISTORY_STATS = /^(log_count|scheduler)\/|^response_received_count$/;

export interface EarlierTry {
  /** The page under which its failure and its items are stored. */
  page: number;
  hasItems?: true;
  /** What it added to the stats. */
  stats: [name: string, count: number][];
  /** The requests that it yielded past the duplicate filter, which would otherwise be fetched twice. */
  unfiltered: string[];
}

export const shortKey = (request: Request): string => pageKey(request).slice(0, 16);

/** Takes it out of the request, so that the spider sees the `meta` that it gave. */
export function takeEarlierTry({ meta }: Request): EarlierTry | undefined {
  const earlier = meta[EARLIER_TRY] as EarlierTry | undefined;
  if (earlier) delete meta[EARLIER_TRY];
  return earlier;
}

/** Hands it on to the request that a downloader middleware has put in this one's place. */
export function passEarlierTry(from: Request, to: Request): void {
  if (from.meta[EARLIER_TRY]) to.meta[EARLIER_TRY] = from.meta[EARLIER_TRY];
}

/** The record of a try that has failed. `kept` is an earlier one whose items it does not replace. */
export function describeTry(page: number, tally: Tally, unfiltered: string[], kept?: EarlierTry): EarlierTry {
  const stats = [...tally].filter(([name]) => !HISTORY_STATS.test(name));
  return {
    page,
    stats: [...(kept?.stats ?? []), ...stats],
    unfiltered: unfiltered.slice(0, MAX_UNFILTERED),
  };
}

/** Tells which of a retry's unfiltered requests the earlier try has already given, each as often as it did. */
export function repeatsOf({ unfiltered }: EarlierTry): (request: Request) => boolean {
  const left = new Map<string, number>();
  for (const key of unfiltered) left.set(key, (left.get(key) ?? 0) + 1);
  return (request) => {
    const key = shortKey(request);
    const count = left.get(key) ?? 0;
    if (count > 0) left.set(key, count - 1);
    return count > 0;
  };
}
