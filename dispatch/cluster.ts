import type { HoldReason, TierName } from '../protocol/job.js';
import type { Resources, Room } from './resources.js';

/** Where jobs run. Every method is safe to repeat, and throws `ClusterError` for what the cluster refuses. */
export interface Cluster {
  snapshot(): Promise<ClusterSnapshot>;
  /** Creates the job, or adopts this installation's job of that name, even one that has exited. */
  createJob(spec: JobSpec): Promise<void>;
  /** `silent` says that the process should have been heard from, so that the cluster also looks at its node. */
  inspectJob(name: string, options?: { silent: boolean }): Promise<JobState>;
  /** Removes the job and its record. Its process gets SIGTERM, and is killed after a short grace, even when frozen. */
  deleteJob(name: string): Promise<void>;
  /** This installation's jobs, exited ones included. */
  listJobs(): Promise<ListedJob[]>;
  /** Tells early of a job's end, perhaps twice and perhaps never. Returns a function that ends the subscription. */
  onExit?(listener: (name: string) => void): () => void;
}

export interface JobSpec {
  /** `attemptName(jobId, attempt)` */
  name: string;
  jobId: string;
  attempt: number;
  project: string;
  spider: string;
  tier: TierName;
  /** The project's own image, instead of the stock one. */
  image?: string | undefined;
  /** The node that the plan chose. Without it, the scheduler may fill the room that is kept for another job. */
  preferredNode?: string | undefined;
  /** Reaches the process as `DRAGLINE_JOB_TOKEN`. A job that is adopted keeps the token that it was created with. */
  token: string;
  env: Record<string, string>;
  /** Like `env`, but kept out of the job's record and of the pod's spec. */
  secretEnv: Record<string, string>;
}

export type JobState =
  /** No such job, and no room held for one. */
  | { phase: 'missing' }
  /** `reason` is the cluster's own, where it gives one: an image that cannot be pulled, a quota, no node. */
  | { phase: 'pending'; reason?: HoldReason }
  | { phase: 'running' }
  | JobExit;

/** The code of a pending job whose creation was cut short. `createJob` completes it. */
export const JOB_INCOMPLETE = 'job_incomplete';

export interface JobExit {
  phase: 'exited';
  /** 128 plus the signal's number when a signal ended it. Null when the process never ran, or left no code. */
  exitCode: number | null;
  /** How it ended, with the end of its standard error where that is known. */
  message: string;
  /** Killed by the kernel for its memory, or crashed on V8's heap limit. */
  oomKilled: boolean;
  /** Ended from outside, by SIGTERM, eviction, preemption or deletion: not the job's failure. */
  disrupted: boolean;
  /** Disrupted by the death of its node. */
  nodeLost?: boolean;
}

export interface ListedJob {
  name: string;
  jobId: string;
  attempt: number;
  /** Milliseconds since the epoch. */
  createdAt: number;
}

export interface ClusterSnapshot {
  /** The nodes meant for jobs, usable or not. */
  nodes: ClusterNode[];
  /** Every unfinished pod that is on one of `nodes`, or is on no node and could land on one. */
  pods: ClusterPod[];
  /** The limits on what jobs may take together, read after `pods`. */
  quotas?: Quota[];
  /** What to tell an operator when `nodes` is empty: the cause and the fix. */
  noNodesMessage?: string;
}

export type QuotaMeasure = 'cpuRequest' | 'cpuLimit' | 'memoryRequest' | 'memoryLimit' | 'count';

/** One limit of a ResourceQuota, in millicores, bytes or jobs. */
export interface Quota {
  name: string;
  /** In the cluster's words, such as `limits.memory`. */
  resource: string;
  measure: QuotaMeasure;
  hard: number;
  used: number;
}

export interface ClusterNode {
  name: string;
  allocatable: Room;
  /** Why the node counts for nothing, such as `cordoned`. */
  excluded?: string;
}

export interface ClusterPod {
  requests: Resources;
  /** Absent until the pod is scheduled. */
  node?: string;
  /** The nodes that an unscheduled pod could land on; absent means any. */
  candidates?: readonly string[];
  /** The job's name, when the pod is one of this installation's. */
  job?: string;
}

/** `unavailable` (429, 5xx, a time-out) and `terminating` (a namesake is being deleted) pass; the others last. */
export type ClusterErrorCode = 'unavailable' | 'terminating' | 'quota' | 'forbidden' | 'name_taken' | 'invalid';

/** The message names the cause and the fix, and holds no secret. */
export class ClusterError extends Error {
  override readonly name = 'ClusterError';
  readonly code: ClusterErrorCode;
  /** Whether trying again can succeed with nobody's help. A full quota empties as jobs end, so it passes too. */
  readonly passing: boolean;

  constructor(code: ClusterErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.passing = code === 'unavailable' || code === 'terminating' || code === 'quota';
  }

  get holdReason(): HoldReason {
    return { code: `cluster_${this.code}`, message: this.message };
  }
}
