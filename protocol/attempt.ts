/** What a job's process and the API say to each other, beside commits. */

import type { EngineState } from './commit.js';
import type { PaceNews } from './pace.js';
import type { Sinking } from './sinking.js';

/** What a spider says its results should look like. A job that misses one is flagged. */
export interface Expectations {
  minItems?: number | undefined;
  requiredFields?: string[] | undefined;
  maxErrors?: number | undefined;
}

/** All that an attempt is told about its job. */
export interface Assignment {
  jobId: string;
  attempt: number;
  project: string;
  spider: string;
  args: Record<string, unknown>;
  settings: Record<string, unknown>;
  variables: { name: string; value: string; secret: boolean }[];
  /** Secrets that have changed since an earlier attempt. They are only masked. */
  formerSecrets: string[];
  /** Seconds. Like the next two, it is absent when the platform is of a release before them. */
  stallLimit?: number | null;
  /** How the last attempt ended, if a page may be to blame. */
  sinking?: Sinking | null;
  /** Whether any attempt has hung or sunk, which makes a watchdog worth its memory. */
  hasSunk?: boolean;
  /** Absent too when the platform shares no pace, and has no route for news. */
  pace?: Required<PaceNews>;
  /** The name that a client of Scrapyd's API gave the job. */
  alias?: string | null;
  version?: string;
}

/** Goes along with a commit, and is sent by itself while somebody watches a job that has nothing to commit. */
export interface Pulse {
  engine: EngineState;
  expectations?: Expectations | undefined;
}

export interface PulseReply {
  /** Why the attempt should commit and end, if it should. */
  stop: string | null;
}

/** What a job's process waits for, in a call that is answered when something has changed. */
export interface News extends PulseReply, PaceNews {
  /** Somebody is looking at the job, so it is worth a commit each second. */
  isWatched: boolean;
  /** Stands for all this in the next call. */
  mark: string;
}

/** What a crawl reports to its workflow. It goes into Temporal, so the cause of a failure goes to the API instead. */
export interface CrawlProgress {
  pages: number;
  items: number;
  queued: number;
  memoryBytes: number;
}

/** A spider's arguments are text, as they are on the command line, so other values reach it as their JSON. */
export function argsAsText(args: Assignment['args']): Record<string, string> {
  const given = Object.entries(args).filter(([, value]) => value !== null);
  return Object.fromEntries(
    given.map(([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)]),
  );
}
