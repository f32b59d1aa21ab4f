/** What a job's process and the API say to each other, beside commits. */
import type { EngineState } from './commit.js';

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
}

/** Sent every second. */
export interface Pulse {
  engine: EngineState;
  expectations?: Expectations | undefined;
}

export interface PulseReply {
  /** Why the attempt should commit and end, if it should. */
  stop: string | null;
}

/** What a crawl reports to its workflow. It goes into Temporal, so the cause of a failure goes to the API instead. */
export interface CrawlProgress {
  pages: number;
  items: number;
  queued: number;
  memoryBytes: number;
}
