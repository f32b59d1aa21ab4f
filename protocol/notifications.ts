import type { Stats } from './commit.js';
import type { JobStatus } from './job.js';

export const JOB_EVENTS = ['job.completed', 'job.failed', 'job.stopped', 'job.flagged'] as const;
export type JobEvent = (typeof JOB_EVENTS)[number];

/** Something that looks wrong in a job's results. */
export interface Flag {
  code: 'too_few_items' | 'missing_field' | 'too_many_errors' | 'items_dropped' | 'field_dropped' | 'nothing_succeeded';
  message: string;
}

/** The body of a webhook, and the source of a mail. */
export interface Notification {
  event: JobEvent;
  job: {
    id: string;
    project: string;
    spider: string;
    version: string;
    status: JobStatus;
    finishReason: string | null;
    error: string | null;
    tags: string[];
    itemCount: number;
    /** Absent in a notification that was queued by a release before it. */
    failureCount?: number;
    flags: Flag[];
    stats: Stats;
    startedAt: string | null;
    finishedAt: string | null;
  };
}
