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
  /** The workers that it lacks beside its first. */
  extras?: number | undefined;
  /** It has its first already, and is here only for those. */
  isActive?: boolean | undefined;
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
  /** Further workers of jobs, which get only the room that no job's first worker takes. */
  extras: { id: string; node: string | undefined }[];
  /** By job id, why it has fewer workers than it asks for. */
  short: Map<string, HoldReason>;
}

/** This many held jobs, at the head of the queue, are told the figures of the moment. */
const DETAILED_HOLDS = 100;

/** Decides who starts. `queue` is in dispatch order: priority, then first in, first out. */
export function plan(queue: readonly QueuedJob[], headroom: Headroom, options: PlanOptions): Plan {
  const ledger = new Ledger(headroom);
  const shares = new Shares(options.fairness ?? { active: [] });
  const quotas = new QuotaLedger(headroom.quotas);
  const lotFull = lotIsFull(options.lot);
  const result: Plan = { admitted: [], nodes: new Map(), held: [], more: false, extras: [], short: new Map() };
  let beyondHeadroom = headroom.jobsBeyondHeadroom;

  function admitOrHold(job: QueuedJob): Hold | undefined {
    const overdue = !job.isExtra && options.now - job.queuedAt >= options.keepRoomAfterMs;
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
    if (result.admitted.length + result.extras.length >= options.lot) {
      result.more = true;
      return lotFull;
    }

    const node = 'node' in fit ? fit.node : undefined;
    if (node === undefined) beyondHeadroom++;
    else ledger.take(job.tier, node);
    shares.take(job);
    quotas.take(job.tier);
    if (job.isExtra) result.extras.push({ id: job.id, node });
    else result.admitted.push(job.id);
    if (!job.isExtra && node !== undefined) result.nodes.set(job.id, node);
    return undefined;
  }

  const held = new Map<string, Plan['held'][number]>();
  let growing: QueuedJob[] = [];
  let holds = 0;
  for (const job of queue) {
    const hold = job.isActive ? undefined : admitOrHold(job);
    if (!hold && job.extras) growing.push(job);
    if (!hold) continue;
    const reason = holds++ < DETAILED_HOLDS ? hold.detailed : hold.steady;
    const group = held.get(reason.message);
    if (group) group.ids.push(job.id);
    else held.set(reason.message, { reason, ids: [job.id] });
  }
  // One worker for each job in turn.
  for (let round = 1; growing.length > 0; round++) {
    growing = growing.filter((job) => {
      const hold = admitOrHold({ ...job, isExtra: true });
      if (hold) result.short.set(job.id, hold.steady);
      return !hold && round < job.extras!;
    });
  }
  return { ...result, held: [...held.values()] };
}
