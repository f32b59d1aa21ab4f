/** What the workers of one crawl, its crew, and their store say to each other. Every shape here is plain JSON. */

export const MAX_WORKERS = 100;
export const SPLITS = ['site', 'request'] as const;
export type Split = (typeof SPLITS)[number];

/** The reason of a worker that ends while its crawl goes on, or is ended by another. */
export const LEFT = 'left';
/** The reason of a process that is told to end because its job's `workers` has changed. */
export const RESCALED = 'rescaled';

export interface Closing {
  reason: string;
  resumable: boolean;
}

/** What a worker has done to the crawl's stats since its last commit. Null removes a stat. */
export type StatChange = [name: string, how: 'add' | 'max' | 'min' | 'set', value: number | string | null];

/** What a worker adds to each commit. */
export interface Report {
  stats: StatChange[];
  /** How many more requests it takes, and the hosts of which it has enough. */
  want: number;
  skipHosts: string[];
  /** What it has in hand: hosts when the crawl is split by site, and otherwise requests. */
  load: number;
  /** It could send more at once than it does. */
  isHungry: boolean;
  /** As the last hand-out gave it. */
  stateVersion: number;
  /** All that `startRequests` yields is in this commit or an earlier one. */
  hasStarted?: boolean | undefined;
  /** Asks that the whole crawl end so. The first such wish stands. */
  closing?: Closing | undefined;
  /** It finishes no more pages, and gives back those that it holds. */
  leaves?: boolean | undefined;
}

/** Where a worker stands in its crew. */
export interface Standing {
  /** The worker that joined first runs `startRequests`, and is the last to end. */
  isLead: boolean;
  others: number;
  hasStarted: boolean;
  closing: Closing | null;
  /** The crawl's requests that are not done, and the start requests among those that nobody has taken. */
  pending: number;
  starts: number;
  stateVersion: number;
}

/** An item's key, and the page that claims it. */
export type ItemClaim = [page: number, key: string];
