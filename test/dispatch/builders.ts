import type { ClusterNode, ClusterPod } from '../../dispatch/cluster.js';
import { computeHeadroom } from '../../dispatch/headroom.js';
import type { Plan, PlanOptions, QueuedJob } from '../../dispatch/plan.js';
import { parseCpu, parseMemory } from '../../dispatch/quantity.js';
import type { TierName } from '../../protocol/job.js';

export const NOW = 1_000_000;
export const OPTIONS: PlanOptions = { now: NOW, lot: 100, keepRoomAfterMs: 1000, maxBeyondHeadroom: 0 };
export const OVERDUE = { queuedAt: NOW - 1000 };

export function node(name: string, memory: string, cpu = '64', pods = 110): ClusterNode {
  return { name, allocatable: { cpuMillis: parseCpu(cpu), memoryBytes: parseMemory(memory), pods } };
}

export function pod(memory: string, rest: Partial<ClusterPod> = {}): ClusterPod {
  return { requests: { cpuMillis: 0, memoryBytes: parseMemory(memory) }, ...rest };
}

export function queued(id: string, tier: TierName, rest: Partial<QueuedJob> = {}): QueuedJob {
  return { id, tier, project: 'shop', spider: 'books', queuedAt: NOW, ...rest };
}

export function headroomOf(nodes: ClusterNode[], pods: ClusterPod[] = [], threshold = 1) {
  return computeHeadroom({ nodes, pods }, [], { threshold });
}

export function reasonFor(id: string, { held }: Plan) {
  return held.find(({ ids }) => ids.includes(id))?.reason;
}
