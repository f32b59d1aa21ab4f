import { LEFT, RESCALED } from '../protocol/crew.js';
import type { JobStatus, TierName } from '../protocol/job.js';
import type { Outcome } from '../protocol/workflows.js';
import { nextTier, TIERS } from './tiers.js';

/** Attempts in a row without progress after which a job ends in ERROR. */
const MAX_FAILURES = 3;
/** The same for causes outside the job. It only keeps a job from circling for ever, as when no job can reach the API. */
const MAX_INTERRUPTIONS = 20;
const MAX_DELAY_SECONDS = 60;

export interface Standing {
  tier: TierName;
  maxTier: TierName;
  /** What the job's project may use in all. A larger tier would never be admitted. */
  projectMemory?: number | null | undefined;
  failures: number;
  interruptions: number;
  stopReason: string | null;
  /** Each of several workers may fail as often as a lone process. */
  workers?: number;
  /** Whether the attempt that ended had finished a page or stored an item. */
  madeProgress: boolean;
}

export interface Verdict {
  status: JobStatus;
  reason: string;
  message?: string | undefined;
  tier: TierName;
  failures: number;
  interruptions: number;
  delaySeconds: number;
}

/** What becomes of a job whose attempt has ended. */
export function judge(job: Standing, { kind, reason, message }: Outcome): Verdict {
  const counts = job.madeProgress ? { failures: 0, interruptions: 0 } : job;
  const same = { tier: job.tier, failures: counts.failures, interruptions: counts.interruptions, delaySeconds: 0 };
  if (kind === 'finished') return { ...same, status: 'COMPLETED', reason };
  if (kind === 'broken') return { ...same, status: 'ERROR', reason, message };
  if (job.stopReason === 'stalled') {
    return { ...same, status: 'ERROR', reason: 'stalled', message: "No page finished within the job's stallLimit" };
  }
  const makesWay = kind === 'stopped' && (reason === LEFT || reason === RESCALED);
  if (job.stopReason || (kind === 'stopped' && !makesWay))
    return { ...same, status: 'STOPPED', reason: job.stopReason ?? reason };

  const again = { ...same, status: 'IN_QUEUE', reason, message } as const;
  if (makesWay) return again;
  const wanted = kind === 'memory' ? nextTier(job.tier, job.maxTier) : job.tier;
  const tier = TIERS[wanted].requests.memoryBytes <= (job.projectMemory ?? Infinity) ? wanted : job.tier;
  if (tier !== job.tier) return { ...again, tier, message: `${message ?? reason}; moving from ${job.tier} to ${tier}` };
  // A full quota empties as other work ends, however long that takes.
  if (kind === 'interrupted' && reason === 'quota') return { ...again, delaySeconds: 5 };
  if (job.madeProgress) return { ...again, delaySeconds: kind === 'failed' ? 1 : 0 };

  const [counter, most] =
    kind === 'interrupted' ? (['interruptions', MAX_INTERRUPTIONS] as const) : (['failures', MAX_FAILURES] as const);
  const count = same[counter] + 1;
  const rounds = Math.ceil(count / (job.workers ?? 1));
  if (count < most * (job.workers ?? 1)) {
    return { ...again, [counter]: count, delaySeconds: Math.min(2 ** (rounds - 1), MAX_DELAY_SECONDS) };
  }
  const growth =
    wanted === tier
      ? `Give the job a tier or maxTier above ${tier}`
      : `Raise the project's maxMemory, which ${wanted} exceeds`;
  const remedy = kind === 'memory' ? `. ${growth}` : '';
  const cause = `${count} attempts in a row ended without progress. The last: ${message ?? reason}${remedy}`;
  return { ...again, [counter]: count, status: 'ERROR', message: cause };
}
