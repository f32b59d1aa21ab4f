/** How processes share the pace of a host. Times are milliseconds, and moments are on the store's clock. */
import { createHash } from 'node:crypto';

/**
 * - `budget`: the operator's limit, for all jobs.
 * - `project`: a site's `Crawl-delay`, for the jobs of a project.
 * - `job`: a crawl's own delay and concurrency, for its workers.
 */
export const LIMIT_KINDS = ['budget', 'project', 'job'] as const;
export type LimitKind = (typeof LIMIT_KINDS)[number];

export interface Claim {
  kind: LimitKind;
  /** The host's name, or the budget's digest. */
  name: string;
  /** The limit as this process knows it, with 0 for none. A budget's own figures take their place. */
  gapMs: number;
  concurrency: number;
  /** The requests a second that it can use, or null for all that it can get. */
  rate: number | null;
  /** The transfers that it could run at once, and the most that it may be running now. */
  wants: number;
  holds: number;
  /** Set when it gives its share back: the moment of its last request. */
  releasedAt?: number | undefined;
}

export interface Grant {
  gapMs: number;
  /** From when to when it is alone, and keeps the gap by itself. */
  window: [from: number, until: number] | null;
  /** Otherwise it may start one request at each of these moments. */
  slots: number[];
  /** The transfers that it may run at once until `expiresAt`, or null for any number. */
  permits: number | null;
  expiresAt: number;
  renewInMs: number;
}

/** A host that has asked to be left alone, and for how much longer. */
export type Pause = [host: string, ms: number];

/** The hosts that have a budget, as digests: a job has no business knowing what other projects crawl. */
export interface Budgets {
  version: number;
  digests: string[];
}

export interface PaceNews {
  pauses: Pause[];
  /** Absent when the process has this version already. */
  budgets?: Budgets | undefined;
}

export interface PaceCall {
  claims: Claim[];
  pauses: Pause[];
}

export interface PaceReply {
  now: number;
  /** One for each claim. */
  grants: Grant[];
  pauses: Pause[];
}

export const budgetDigest = (pattern: string): string =>
  createHash('sha256').update(`budget ${pattern}`).digest('hex').slice(0, 24);

/** The names of the budgets that would cover a host. `*.example.com` covers `example.com` too. */
export function patternsOf(hostname: string): string[] {
  const name = hostname.replace(/\.$/, '');
  return [name, ...name.split('.').map((_, index, labels) => `*.${labels.slice(index).join('.')}`)];
}
