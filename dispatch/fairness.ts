import type { HoldReason, TierName } from '../protocol/job.js';
import { formatMemory } from './quantity.js';
import { TIERS } from './tiers.js';

/** An absent or null limit is no limit. */
export interface ProjectLimits {
  project: string;
  maxJobs?: number | null | undefined;
  /** For the sum of the memory requests of the project's admitted jobs. */
  maxMemoryBytes?: number | null | undefined;
  /** For each spider that has no limit of its own. */
  maxJobsPerSpider?: number | null | undefined;
}

export interface SpiderLimits {
  project: string;
  spider: string;
  maxJobs?: number | null | undefined;
}

export interface OwnedJob {
  project: string;
  spider: string;
  tier: TierName;
  /** It stands for a further worker of a job that is counted already. */
  isExtra?: boolean | undefined;
}

export interface Fairness {
  projects?: readonly ProjectLimits[];
  spiders?: readonly SpiderLimits[];
  /** The jobs that are `WAITING` or `RUNNING`. */
  active: readonly OwnedJob[];
}

interface Share {
  limits: Omit<ProjectLimits, 'project'>;
  spiderLimits: Map<string, number>;
  jobs: number;
  memoryBytes: number;
  jobsBySpider: Map<string, number>;
  /** Memory that is kept for a job of this project which has waited long. */
  keptBytes: number;
}

/** What each project with a limit uses while a plan admits jobs. Messages name limits, never use, so they are steady. */
export class Shares {
  readonly #shares = new Map<string, Share>();
  readonly #reasons = new Map<string, HoldReason>();

  constructor({ projects = [], spiders = [], active }: Fairness) {
    for (const limits of projects) this.#shareOf(limits.project).limits = limits;
    for (const { project, spider, maxJobs } of spiders) {
      if (typeof maxJobs === 'number') this.#shareOf(project).spiderLimits.set(spider, maxJobs);
    }
    for (const job of active) this.take(job);
  }

  /** Why the job's own project or spider holds it back, if so. An overdue job keeps its project's memory for itself. */
  holdFor({ project, spider, tier, isExtra }: OwnedJob, overdue: boolean): HoldReason | undefined {
    const share = this.#shares.get(project);
    if (!share) return undefined;
    const need = TIERS[tier].requests.memoryBytes;
    const maxBytes = share.limits.maxMemoryBytes ?? Number.POSITIVE_INFINITY;
    const maxJobs = share.limits.maxJobs ?? Number.POSITIVE_INFINITY;
    const maxOfSpider = share.spiderLimits.get(spider) ?? share.limits.maxJobsPerSpider ?? Number.POSITIVE_INFINITY;
    const needs = (): string => `${tier} needs ${formatMemory(need)} of memory`;

    if (need > maxBytes) {
      const limit = `project ${project} may use ${formatMemory(maxBytes)} in all`;
      return this.#reason('too_large', `${needs()}, and ${limit}. Choose a smaller tier, or raise the limit`);
    }
    if (!isExtra && share.jobs >= maxJobs)
      return this.#reason('project_job_limit', `Project ${project} ${atLimit(maxJobs)}`);
    if (!isExtra && (share.jobsBySpider.get(spider) ?? 0) >= maxOfSpider) {
      return this.#reason('spider_job_limit', `Spider ${spider} ${atLimit(maxOfSpider)}`);
    }
    if (share.memoryBytes + share.keptBytes + need <= maxBytes) return undefined;
    if (overdue) share.keptBytes ||= need;
    const limit = `project ${project} has left of its limit of ${formatMemory(maxBytes)}`;
    return this.#reason('project_memory_limit', `${needs()}, more than ${limit}`);
  }

  take({ project, spider, tier, isExtra }: OwnedJob): void {
    const share = this.#shares.get(project);
    if (!share) return;
    share.memoryBytes += TIERS[tier].requests.memoryBytes;
    if (isExtra) return;
    share.jobs++;
    share.jobsBySpider.set(spider, (share.jobsBySpider.get(spider) ?? 0) + 1);
  }

  #shareOf(project: string): Share {
    const share = this.#shares.get(project) ?? {
      limits: {},
      spiderLimits: new Map(),
      jobs: 0,
      memoryBytes: 0,
      jobsBySpider: new Map(),
      keptBytes: 0,
    };
    this.#shares.set(project, share);
    return share;
  }

  #reason(code: string, message: string): HoldReason {
    const reason = this.#reasons.get(message) ?? { code, message };
    this.#reasons.set(message, reason);
    return reason;
  }
}

function atLimit(jobs: number): string {
  return `is at its limit of ${jobs} running ${jobs === 1 ? 'job' : 'jobs'}`;
}
