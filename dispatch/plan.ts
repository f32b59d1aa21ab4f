import type { HoldReason } from '../protocol/job.js';
import { type Fairness, type OwnedJob, Shares } from './fairness.js';
import type { Headroom } from './headroom.js';
import { type Hold, lotIsFull, steadyHold } from './hold-reasons.js';
import { Ledger } from './ledger.js';
import { QuotaLedger } from './quotas.js';

export interface QueuedJob extends OwnedJob {
  id: string;
  /** Milliseconds since the epoch. */
  queuedAt: number;
}

export interface PlanOptions {
  /** Milliseconds since the epoch. */
  now: number;
  /** The most jobs to admit. */
  lot: number;
  /** How long a job is passed over before room is kept for it. */
  keepRoomAfterMs: number;
  /** How many admitted jobs may lack a node, so that a cluster autoscaler sees Pending pods. */
  maxBeyondHeadroom: number;
  fairness?: Fairness;
}

export interface Plan {
  /** Job ids, in the queue's order. */
  admitted: string[];
  /** By job id, for `JobSpec.preferredNode`. A job that is admitted beyond the headroom has none. */
  nodes: Map<string, string>;
  /** Every other job's id under its reason, in the queue's order. Jobs with equal reasons share one entry. */
  held: { reason: HoldReason; ids: string[] }[];
  /** Whether a job is held only because the lot is full, so that the next cycle should start at once. */
  more: boolean;
}

/** This many held jobs, at the head of the queue, are told the figures of the moment. */
const DETAILED_HOLDS = 100;

/** Decides who starts. `queue` is in dispatch order: priority, then first in, first out. */
export function plan(queue: readonly QueuedJob[], headroom: Headroom, options: PlanOptions): Plan {
  const ledger = new Ledger(headroom);
  const shares = new Shares(options.fairness ?? { active: [] });
  const quotas = new QuotaLedger(headroom.quotas);
  const lotFull = lotIsFull(options.lot);
  const result: Plan = { admitted: [], nodes: new Map(), held: [], more: false };
  let beyondHeadroom = headroom.jobsBeyondHeadroom;

  function admitOrHold(job: QueuedJob): Hold | undefined {
    const overdue = options.now - job.queuedAt >= options.keepRoomAfterMs;
    const limited = shares.holdFor(job, overdue);
    if (limited) return steadyHold(limited);

    const fit = ledger.fit(job.tier);
    const isHopeless = 'hold' in fit && fit.hopeless;
    const overQuota = !isHopeless && quotas.holdFor(job.tier, overdue);
    if (overQuota) return steadyHold(overQuota);
    if ('hold' in fit && (isHopeless || beyondHeadroom >= options.maxBeyondHeadroom)) {
      if (overdue) ledger.keepRoomFor(job);
      return fit.hold;
    }
    if (result.admitted.length >= options.lot) {
      result.more = true;
      return lotFull;
    }

    if ('node' in fit) {
      ledger.take(job.tier, fit.node);
      result.nodes.set(job.id, fit.node);
    } else beyondHeadroom++;
    shares.take(job);
    quotas.take(job.tier);
    result.admitted.push(job.id);
    return undefined;
  }

  const held = new Map<string, Plan['held'][number]>();
  let holds = 0;
  for (const job of queue) {
    const hold = admitOrHold(job);
    if (!hold) continue;
    const reason = holds++ < DETAILED_HOLDS ? hold.detailed : hold.steady;
    const group = held.get(reason.message);
    if (group) group.ids.push(job.id);
    else held.set(reason.message, { reason, ids: [job.id] });
  }
  return { ...result, held: [...held.values()] };
}
