export const TIER_NAMES = ['TINY', 'XSMALL', 'SMALL', 'MEDIUM', 'LARGE', 'XLARGE', 'HUGE', 'XHUGE'] as const;
export type TierName = (typeof TIER_NAMES)[number];

export const JOB_STATUSES = ['IN_QUEUE', 'WAITING', 'RUNNING', 'COMPLETED', 'ERROR', 'STOPPED'] as const;
export type JobStatus = (typeof JOB_STATUSES)[number];

/** The statuses in which a job has an attempt that holds room in the cluster. */
export const ACTIVE_STATUSES: readonly JobStatus[] = ['WAITING', 'RUNNING'];
export const ENDED_STATUSES: readonly JobStatus[] = ['COMPLETED', 'ERROR', 'STOPPED'];

/** Why a job has not started. The message names what is short, or what is wrong and how to mend it. */
export interface HoldReason {
  code: string;
  message: string;
}

/** One start of a job. Attempts count from 1. */
export interface AttemptRef {
  jobId: string;
  attempt: number;
}

/** The name of an attempt's Job in the cluster, and of its task queue in Temporal. */
export function attemptName(jobId: string, attempt: number): string {
  return `dragline-job-${jobId}-${attempt}`;
}

export function parseAttemptName(name: string): AttemptRef | undefined {
  const match = /^dragline-job-([a-z0-9]+)-(\d+)$/.exec(name);
  return match ? { jobId: match[1]!, attempt: Number(match[2]) } : undefined;
}

/** Exit codes by which a job's process says that its end was not the job's failure. */
export const EXIT_PLATFORM_UNREACHABLE = 75;
export const EXIT_TERMINATED = 143;
