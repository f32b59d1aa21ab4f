import {
  beginCycle,
  decideCycle,
  finishCycle,
  lastCycleNumber,
  readMeasurement,
  saveMeasurement,
} from '../../db/dispatching/cycles.js';
import {
  activeAttempts,
  holdJobs,
  peekQueue,
  type QueueEntry,
  readFairness,
  readQueue,
} from '../../db/dispatching/queue.js';
import { ClusterError } from '../../dispatch/cluster.js';
import { computeHeadroom, type Headroom } from '../../dispatch/headroom.js';
import { type Plan, plan } from '../../dispatch/plan.js';
import { attemptName } from '../../protocol/job.js';
import type { Admission, CycleDecision, HeadroomSummary, HeldGroup } from '../../protocol/workflows.js';
import type { Dependencies } from './dependencies.js';
import { inParallel } from './in-parallel.js';
import { launch } from './launch.js';

const SAMPLED_GROUPS = 30;
const SAMPLED_JOBS = 5;

export interface DispatchActivities {
  /** Begins each run of the dispatcher, which thus looks after the periodic workflows as `drift` looks after it. */
  lastCycle(): Promise<number>;
  fetchQueuedJobs(cycle: number): Promise<{ count: number; first: string[] }>;
  /** Stores the figures per node, and gives only their sums. */
  computeHeadroom(cycle?: number): Promise<HeadroomSummary>;
  /** Moves the jobs that fit to WAITING, and tells the others why they wait. */
  planAdmissions(cycle: number): Promise<CycleDecision>;
  createJobs(cycle: number, admitted: Admission[]): Promise<void>;
}

/** A cluster that cannot be read has no room, and says why. */
async function measure({ db, cluster, dispatch }: Dependencies): Promise<Headroom> {
  const admitted = (await activeAttempts(db)).map(({ jobId, attempt, tier }) => ({
    name: attemptName(jobId, attempt),
    tier,
  }));
  try {
    return computeHeadroom(await cluster.snapshot(), admitted, dispatch);
  } catch (error) {
    if (!(error instanceof ClusterError)) throw error;
    return { ...computeHeadroom({ nodes: [], pods: [] }, [], dispatch), problem: error.holdReason };
  }
}

/** However many reasons there are, a bounded number of groups, in which every held job is counted. */
function sampleHolds(held: Plan['held']): HeldGroup[] {
  const groups = new Map<string, HeldGroup>();
  for (const { reason, ids } of held) {
    const merged = groups.size >= SAMPLED_GROUPS;
    const key = merged ? reason.code : reason.message;
    const group = groups.get(key) ?? { ...reason, count: 0, jobs: ids.slice(0, SAMPLED_JOBS) };
    group.count += ids.length;
    groups.set(key, group);
  }
  return [...groups.values()];
}

function decisionOf(planned: Plan, queue: Map<string, QueueEntry>): CycleDecision {
  const admitted = planned.admitted.map((jobId) => {
    const { attempt, tier } = queue.get(jobId)!;
    return { jobId, attempt: attempt + 1, tier, node: planned.nodes.get(jobId) };
  });
  const heldCount = planned.held.reduce((count, { ids }) => count + ids.length, 0);
  return { admitted, held: sampleHolds(planned.held), heldCount, fullLot: planned.more };
}

export function dispatchActivities(deps: Dependencies): DispatchActivities {
  const { db, dispatch, log } = deps;
  let lastProblem: string | undefined;
  return {
    async lastCycle() {
      await deps.control.revivePeriodic();
      return lastCycleNumber(db);
    },

    async fetchQueuedJobs(cycle) {
      const queue = await peekQueue(db, dispatch.lot);
      await beginCycle(db, cycle, queue.count);
      return queue;
    },

    async computeHeadroom(cycle) {
      const headroom = await measure(deps);
      const { nodes, free, problem } = headroom;
      const summary = {
        nodes: nodes.length,
        freeCpu: free.cpuMillis,
        freeMemory: free.memoryBytes,
        ...(problem && { problem }),
      };
      if (problem && problem.message !== lastProblem) log.warn(`No job can be admitted: ${problem.message}`);
      lastProblem = problem?.message;
      await saveMeasurement(db, headroom, summary, cycle);
      return summary;
    },

    async planAdmissions(cycle) {
      const [queue, fairness, measurement] = await Promise.all([
        readQueue(db),
        readFairness(db),
        readMeasurement(db, cycle),
      ]);
      if (!measurement) return decideCycle(db, cycle, { admitted: [], held: [], heldCount: 0, fullLot: true });
      const { headroom } = measurement;
      const planned = plan(queue, headroom, {
        now: measurement.measuredAt.getTime(),
        lot: dispatch.lot,
        keepRoomAfterMs: dispatch.keepRoomAfterSeconds * 1000,
        // An empty cluster may grow. One that cannot be read must not be given jobs blindly.
        maxBeyondHeadroom: headroom.problem?.code.startsWith('cluster_') ? 0 : dispatch.maxBeyondHeadroom,
        fairness,
      });
      const byId = new Map(queue.map((job) => [job.id, job]));
      for (const { reason, ids } of planned.held) {
        await holdJobs(
          db,
          ids.filter((id) => byId.get(id)!.holdMessage !== reason.message),
          reason,
        );
      }
      // A further worker gets its attempt's number as it is admitted.
      const extras = planned.extras.map(({ id, node }) => ({ jobId: id, attempt: 0, tier: byId.get(id)!.tier, node }));
      const decision = await decideCycle(db, cycle, decisionOf(planned, byId), extras);
      for (const [id, { code, message }] of planned.short)
        await holdJobs(db, [id], { code, message: `Not all of its workers have room: ${message}` });
      return decision;
    },

    async createJobs(cycle, admitted) {
      const active = await activeAttempts(
        db,
        admitted.map(({ jobId }) => jobId),
      );
      const byName = new Map(active.map((attempt) => [attemptName(attempt.jobId, attempt.attempt), attempt]));
      await inParallel(admitted, async ({ jobId, attempt, node }) => {
        const stillActive = byName.get(attemptName(jobId, attempt));
        if (stillActive) await launch(deps, stillActive, node);
      });
      await finishCycle(db, cycle);
      log.info(`Admitted ${admitted.length} ${admitted.length === 1 ? 'job' : 'jobs'}`, { cycle });
    },
  };
}
