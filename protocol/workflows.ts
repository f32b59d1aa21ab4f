/** The names, arguments and answers of the workflows. Running workflows hold these, so they only ever gain fields. */
import type { AttemptRef, HoldReason, JobStatus, TierName } from './job.js';
import type { Sinking } from './sinking.js';

export const SEARCH_ATTRIBUTES = { project: 'DraglineProject', spider: 'DraglineSpider', job: 'DraglineJob' } as const;

export const STATUS_QUERY = 'status';
/** Asks the dispatcher for a cycle, or a periodic workflow for a round. */
export const WAKE_SIGNAL = 'wake';
/** Tells a crawl workflow that its process has gone, or that its attempt was ended from outside. */
export const ENDED_SIGNAL = 'ended';
/** Tells a crawl workflow how its start is going, for its status. */
export const START_SIGNAL = 'start';
/** Tells the workflow of a job's oldest worker how all its workers are doing, for its status. */
export const WORKERS_SIGNAL = 'workers';

/** Ids carry the installation's, so that several can share one Temporal namespace. */
export const workflowIds = {
  dispatcher: (installation: string): string => `dispatcher-${installation}`,
  cycle: (installation: string, cycle: number): string => `dispatch-${installation}-${cycle}`,
  measure: (installation: string): string => `measure-${installation}`,
  drift: (installation: string): string => `drift-${installation}`,
  retention: (installation: string): string => `retention-${installation}`,
  crawl: ({ jobId, attempt }: AttemptRef): string => `job-${jobId}-${attempt}`,
  schedule: (installation: string, scheduleId: string): string => `schedule-${installation}-${scheduleId}`,
  delivery: (deliveryId: string): string => `notify-${deliveryId}`,
};

export const platformTaskQueue = (installation: string): string => `dragline-${installation}`;

export interface DispatcherInput {
  installation: string;
  retryDelaySeconds: number;
}

export interface WakeUp {
  retryDelaySeconds?: number;
}

/** Sums over the nodes that jobs may use. CPU is in millicores, memory in bytes. */
export interface HeadroomSummary {
  nodes: number;
  freeCpu: number;
  freeMemory: number;
  /** Why the cluster cannot take jobs at all, when that is so. */
  problem?: HoldReason;
}

export interface Admission extends AttemptRef {
  tier: TierName;
  /** Where the plan found room. */
  node?: string | undefined;
}

/** The jobs that one cycle held for one reason: how many, and the first few. */
export interface HeldGroup extends HoldReason {
  count: number;
  jobs: string[];
}

export interface CycleDecision {
  admitted: Admission[];
  held: HeldGroup[];
  heldCount: number;
  /** The cycle admitted all that it may, so another follows at once. */
  fullLot: boolean;
}

export interface CycleStatus extends CycleDecision {
  cycle: number;
  step: 'fetching' | 'measuring' | 'planning' | 'creating' | 'done';
  queued: number;
  /** Null when nothing was queued, as the cluster is then left alone. */
  headroom: HeadroomSummary | null;
}

export interface CrawlInput extends Admission {
  project: string;
  spider: string;
  startDeadlineSeconds: number;
  heartbeatTimeoutSeconds?: number;
}

/**
 * How an attempt ended.
 * - `finished`: the spider has nothing left to do, or closed itself.
 * - `stopped`: a person or a limit asked for it.
 * - `memory`: it reached its memory limit, gracefully or not.
 * - `interrupted`: the cause lay outside the job, such as an eviction.
 * - `failed`: it crashed, hung or never started.
 * - `broken`: no further attempt could do better, as when the spider cannot load.
 */
export type OutcomeKind = 'finished' | 'stopped' | 'memory' | 'interrupted' | 'failed' | 'broken';

export interface Outcome {
  kind: OutcomeKind;
  reason: string;
  message?: string;
  /** Set when a page may be to blame. */
  sinking?: Sinking | undefined;
}

/** How a crawl workflow found out that its attempt is over, when the attempt did not say so itself. */
export type Silence = 'start_deadline' | 'heartbeat' | 'exit';

/** The activity that runs in the job's own process. */
export interface CrawlActivities {
  runSpider(input: CrawlInput): Promise<Outcome>;
}

/** What became of the job after an attempt. */
export interface Settlement {
  status: JobStatus;
  /** How long the job backs off, when it is queued again. */
  delaySeconds: number;
}

export type StartNews = Pick<CrawlStatus, 'step' | 'waitingFor'>;

export interface WorkerStatus {
  worker: number;
  attempt: number;
  state: 'starting' | 'crawling' | 'idle' | 'leaving';
  pagesPerSecond: number;
  requests: number;
  /** Its part of the requests that the job's present workers have sent, from 0 to 1. */
  share: number;
}

export interface WorkersNews {
  workers: WorkerStatus[];
  workersAsOf: string;
}

export interface CrawlStatus extends CrawlInput, Partial<WorkersNews> {
  step: 'starting' | 'crawling' | 'settling' | 'done';
  /** Why the process has not started yet, in the cluster's words. */
  waitingFor?: string;
  outcome?: Outcome;
  jobStatus?: JobStatus;
}
