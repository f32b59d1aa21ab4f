/**
 * The wording of every hold for lack of room. Each comes in two forms: one with the figures of the moment, and a
 * steady one for jobs far down the queue, whose rows should not be rewritten whenever a pod starts or ends.
 */
import type { HoldReason, TierName } from '../protocol/job.js';
import type { Headroom } from './headroom.js';
import { formatCpu, formatMemory } from './quantity.js';
import { asPod, type ResourceName, type Room, scarcest } from './resources.js';
import { TIERS } from './tiers.js';

export interface Hold {
  detailed: HoldReason;
  steady: HoldReason;
}

const RESOURCES = {
  memoryBytes: { code: 'insufficient_memory', noun: 'of memory', format: formatMemory },
  cpuMillis: { code: 'insufficient_cpu', noun: 'of CPU', format: formatCpu },
  pods: { code: 'insufficient_pods', noun: 'pod slot', format: String },
};

interface Shortage {
  resource: ResourceName;
  code: string;
  /** Such as `LARGE needs 1152Mi of memory`. */
  needs: string;
  has: string;
}

function shortage(tier: TierName, room: Room): Shortage {
  const need = asPod(TIERS[tier].requests);
  const resource = scarcest(need, room);
  const { code, noun, format } = RESOURCES[resource];
  const has = format(Math.max(room[resource], 0));
  return { resource, code, needs: `${tier} needs ${format(need[resource])} ${noun}`, has };
}

function lacking({ code, needs }: Shortage, detail: string): Hold {
  return {
    detailed: { code, message: `${needs}, and ${detail}` },
    steady: { code, message: `${needs}, more than is free` },
  };
}

function percent(threshold: number): string {
  return `${Number((threshold * 100).toFixed(4))}%`;
}

export function steadyHold(reason: HoldReason): Hold {
  return { detailed: reason, steady: reason };
}

export function noNodeHasRoom(tier: TierName, node: { name: string; free: Room }): Hold {
  const short = shortage(tier, node.free);
  return lacking(short, `the roomiest node, ${node.name}, has ${short.has} free`);
}

export function overThreshold(tier: TierName, free: Room, { threshold }: Headroom): Hold {
  const short = shortage(tier, free);
  const within = short.resource === 'pods' ? '' : ` within its threshold of ${percent(threshold)}`;
  return lacking(short, `the cluster has ${short.has} free${within}`);
}

export function largerThanEveryNode(tier: TierName, largest: { name: string; free: Room }): Hold {
  const { needs, has } = shortage(tier, largest.free);
  const remedy = 'Choose a smaller tier, or add a larger node';
  return steadyHold({
    code: 'too_large',
    message: `${needs}, and the largest node, ${largest.name}, has ${has} in all. ${remedy}`,
  });
}

export function largerThanThreshold(tier: TierName, { limit, threshold }: Headroom): Hold {
  const { needs, has } = shortage(tier, limit);
  const remedy = 'Choose a smaller tier, add a node, or raise WORKERS_CAPACITY_THRESHOLD';
  const message = `${needs}, and the threshold of ${percent(threshold)} allows ${has} in the whole cluster. ${remedy}`;
  return steadyHold({ code: 'too_large', message });
}

export function roomIsKept(tier: TierName, free: Room, keptFor: { id: string; tier: TierName }): Hold {
  const start = `${shortage(tier, free).needs}, and what is free is kept for`;
  return {
    detailed: { code: 'room_kept', message: `${start} job ${keptFor.id} (${keptFor.tier}), which has waited long` },
    steady: { code: 'room_kept', message: `${start} a job that has waited long` },
  };
}

export function lotIsFull(lot: number): Hold {
  return steadyHold({
    code: 'lot_full',
    message: `A cycle admits at most ${lot} jobs, and the next one follows at once`,
  });
}
