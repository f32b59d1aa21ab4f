/** Pages that failed, and processes that a page sank. Every shape here is plain JSON. */

/**
 * - `download`: no response came, and the retries ran out.
 * - `status`: the response had a status that the spider does not take.
 * - `callback`, `pipeline`: that threw. An item that is invalid or cannot be stored counts as a pipeline's.
 * - `timeout`: a callback or a pipeline passed `CALLBACK_TIMEOUT`, or blocked the process.
 * - `crash`, `memory`: the page ended the process, or filled it.
 * - `start`: `startRequests` threw, or a start URL is no URL.
 */
export const FAILURE_CAUSES = [
  'download',
  'status',
  'callback',
  'pipeline',
  'timeout',
  'crash',
  'memory',
  'start',
] as const;
export type FailureCause = (typeof FAILURE_CAUSES)[number];

/** A failed page, as people read it. The URL and the method are null when no request stands behind it. */
export interface FailureLine {
  url: string | null;
  method: string | null;
  callback: string | null;
  cause: FailureCause;
  status: number | null;
  error: string;
  /** Milliseconds since the epoch. */
  time: number;
}

/** What it takes to look at a failed page again, with secrets masked. */
export interface KeptResponse {
  /** The request as the crawler stores one, less its headers, cookies, body and logins. */
  request: string;
  contentType: string | null;
  /** The start of the body, in base64. */
  body: string;
  truncated: boolean;
}

/** A failed page as it is stored. Its items, and the seen keys of those, came in parts under its `page`. */
export interface FailedPage extends FailureLine {
  page: number;
  /** The page of an earlier try, whose place this failure takes and whose items it keeps. */
  inherits?: number | undefined;
  stack: string | null;
  /** What a retry puts into the frontier. It is whole, and so may hold secrets. */
  request: { host: string; priority: number; rank: number; data: string } | null;
  response: KeptResponse | null;
}

/** The `callback` of a failure that a retry mends by running `startRequests` again. */
export const START_CALLBACK = 'startRequests';
/** The `page` of an error that ended `startRequests`. Each run of it replaces that of the last. */
export const START_PAGE = 0;

/** The pages that stand failed for one cause, with the first few. */
export interface FailureGroup {
  cause: FailureCause;
  count: number;
  examples: FailureLine[];
}

/** The crawler's saved texts that a store reads or writes too. */
export const SAVED = {
  /** The finish reason of a crawl that has decided to end, so that a resume ends it too. */
  closing: 'engine.closing',
  /** Set for a retry that is not to take anything more from `startRequests`. */
  skipsStart: 'engine.skipsStart',
  /** Gets a new value whenever stored items are taken away. */
  revision: 'engine.revision',
  /** The page that runs alone, while the crawl searches for one that sinks its process. */
  alone: 'engine.alone',
} as const;

/** What a store changes in the saved texts as it puts failed pages back. `revision` is a number that it has not used. */
export function savedForRetry(
  revision: number,
  { needsStart, hadEnded }: { needsStart: boolean; hadEnded: boolean },
): Record<string, string | null> {
  return {
    [SAVED.closing]: null,
    [SAVED.revision]: String(revision),
    ...((needsStart || hadEnded) && { [SAVED.skipsStart]: needsStart ? null : 'true' }),
  };
}
