import type { HoldReason, TierName } from '../protocol/job.js';
import type { ClusterNode, ClusterPod, ClusterSnapshot } from './cluster.js';
import { type QuotaRoom, quotaRoom } from './quotas.js';
import { add, asPod, difference, emptyRoom, fits, type Room, roomiest } from './resources.js';
import { TIERS } from './tiers.js';

/** An attempt that the database says is `WAITING` or `RUNNING`. */
export interface AdmittedAttempt {
  /** `attemptName(jobId, attempt)` */
  name: string;
  tier: TierName;
}

export interface HeadroomOptions {
  /** The share of allocatable CPU and of memory that requests may reach. */
  threshold: number;
}

export interface NodeHeadroom {
  name: string;
  allocatable: Room;
  /** Includes the unscheduled pods and admitted jobs that are expected here. */
  used: Room;
  /** The part of `used` that is this installation's jobs, and so is sure to come free. */
  usedByJobs: Room;
  free: Room;
}

/** Plain JSON. Its totals cover the usable nodes only. */
export interface Headroom {
  threshold: number;
  allocatable: Room;
  /** What requests may reach: the threshold's share of `allocatable`, and every pod slot. */
  limit: Room;
  /** The nodes' use, plus what waits for room on one of them. */
  used: Room;
  usedByJobs: Room;
  /** `limit` less `used`; negative when the cluster is over the threshold. */
  free: Room;
  /** Admitted jobs that no node has room for. */
  jobsBeyondHeadroom: number;
  nodes: NodeHeadroom[];
  excludedNodes: { name: string; reason: string }[];
  quotas?: QuotaRoom[];
  /** Set when no node is usable. */
  problem?: HoldReason;
}

/** Read the admitted attempts before the snapshot or after it: each counts once, with a pod or without. */
export function computeHeadroom(
  snapshot: ClusterSnapshot,
  admitted: readonly AdmittedAttempt[],
  { threshold }: HeadroomOptions,
): Headroom {
  const nodes = snapshot.nodes.filter((node) => !node.excluded).map(emptyNode);
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const used = emptyRoom();
  const usedByJobs = emptyRoom();
  let jobsBeyondHeadroom = 0;

  function count(pod: ClusterPod, node?: NodeHeadroom): void {
    const need = asPod(pod.requests);
    add(used, need);
    if (pod.job) add(usedByJobs, need);
    if (!node) return;
    add(node.used, need);
    add(node.free, need, -1);
    if (pod.job) add(node.usedByJobs, need);
  }

  function countUnscheduled(pod: ClusterPod): void {
    const need = asPod(pod.requests);
    const candidates = pod.candidates?.flatMap((name) => byName.get(name) ?? []) ?? nodes;
    const node = roomiest(need, candidates);
    if (node && fits(need, node.free)) return void count(pod, node);
    if (pod.job) jobsBeyondHeadroom++;
    // A pod that no node could ever hold lands nowhere, and must not hold up the queue.
    if (candidates.some((candidate) => fits(need, candidate.allocatable))) count(pod);
  }

  for (const pod of snapshot.pods) {
    const node = pod.node === undefined ? undefined : byName.get(pod.node);
    if (node) count(pod, node);
  }
  for (const pod of snapshot.pods) if (pod.node === undefined) countUnscheduled(pod);
  const toCome = withoutPod(snapshot, admitted);
  for (const { name, tier } of toCome) countUnscheduled({ job: name, requests: TIERS[tier].requests });

  const allocatable = nodes.reduce((sum, node) => add(sum, node.allocatable), emptyRoom());
  const limit = shareOf(allocatable, threshold);
  const excludedNodes = snapshot.nodes.flatMap(({ name, excluded }) => (excluded ? [{ name, reason: excluded }] : []));
  const free = difference(limit, used);
  const headroom = { threshold, allocatable, limit, used, usedByJobs, free, jobsBeyondHeadroom, nodes, excludedNodes };
  const quotas = snapshot.quotas?.map((quota) => quotaRoom(quota, tiersOf(admitted), tiersOf(toCome)));
  return nodes.length > 0 ? { ...headroom, ...(quotas && { quotas }) } : { ...headroom, problem: noNodes(snapshot) };
}

function emptyNode({ name, allocatable }: ClusterNode): NodeHeadroom {
  return { name, allocatable, used: emptyRoom(), usedByJobs: emptyRoom(), free: { ...allocatable } };
}

function withoutPod(snapshot: ClusterSnapshot, admitted: readonly AdmittedAttempt[]): AdmittedAttempt[] {
  const withPod = new Set(snapshot.pods.map((pod) => pod.job));
  return admitted.filter(({ name }) => !withPod.has(name));
}

const tiersOf = (attempts: readonly AdmittedAttempt[]): TierName[] => attempts.map(({ tier }) => tier);

function shareOf({ cpuMillis, memoryBytes, pods }: Room, threshold: number): Room {
  // In integers, because 100 * 0.29 is 28.999999999999996.
  const share = (amount: number): number => Number((BigInt(amount) * BigInt(Math.round(threshold * 1e6))) / 1_000_000n);
  return { cpuMillis: share(cpuMillis), memoryBytes: share(memoryBytes), pods };
}

function noNodes({ nodes, noNodesMessage = 'The cluster has no nodes' }: ClusterSnapshot): HoldReason {
  if (nodes.length === 0) return { code: 'no_nodes', message: noNodesMessage };
  const causes = nodes.slice(0, 3).map((node) => `${node.name} is ${node.excluded}`);
  if (nodes.length > 3) causes.push(`and ${nodes.length - 3} more`);
  return { code: 'no_nodes', message: `No node can take jobs: ${causes.join(', ')}. Bring one back, or add a node` };
}
