import { computeHeadroom } from '../../dist/dispatch/headroom.js';
import { plan } from '../../dist/dispatch/plan.js';
import { TIER_NAMES } from '../../dist/protocol/job.js';
import { median, printTable } from '../measure.js';

export const summary = 'headroom and the plan for 100,000 queued jobs, 1,000 nodes and 30,000 pods';

const [JOBS, NODES, PODS, PROJECTS] = [100_000, 1000, 30_000, 200];
const GI = 2 ** 30;
const times = (length, make) => Array.from({ length }, (_, index) => make(index));

/** One pod in ten is a job, and one in a hundred is unscheduled. */
function snapshotWith(podMemoryBytes) {
  const allocatable = { cpuMillis: 32_000, memoryBytes: 64 * GI, pods: 110 };
  const pods = times(PODS, (index) => ({
    requests: { cpuMillis: 100 + (index % 7) * 50, memoryBytes: podMemoryBytes },
    node: index % 101 === 0 ? undefined : `node-${index % NODES}`,
    job: index % 11 === 0 ? `job-${index}` : undefined,
  }));
  return { nodes: times(NODES, (index) => ({ name: `node-${index}`, allocatable })), pods };
}

const owned = (index) => ({
  tier: TIER_NAMES[index % TIER_NAMES.length],
  project: `project-${index % PROJECTS}`,
  spider: `spider-${index % 997}`,
});

export function run({ runs }) {
  const queue = times(JOBS, (index) => ({ id: `queued-${index}`, queuedAt: index, ...owned(index) }));
  const limits = { maxJobs: 20, maxMemoryBytes: 32 * GI, maxJobsPerSpider: 1 };
  const projects = times(PROJECTS, (index) => ({ project: `project-${index}`, ...limits }));
  const cases = {
    'a full cluster': { snapshot: snapshotWith(2.1 * GI) },
    'room for a lot of 100': { snapshot: snapshotWith(GI) },
    'every project with limits': { snapshot: snapshotWith(GI), fairness: { projects, active: times(3000, owned) } },
    'the largest lot, 2,000': { snapshot: snapshotWith(GI), lot: 2000 },
  };

  const rows = Object.entries(cases).map(([name, { snapshot, ...overrides }]) => {
    const options = { now: JOBS, lot: 100, keepRoomAfterMs: JOBS / 2, maxBeyondHeadroom: 0, ...overrides };
    let result;
    const durations = times(runs, () => {
      const start = performance.now();
      result = plan(queue, computeHeadroom(snapshot, [], { threshold: 0.95 }), options);
      return performance.now() - start;
    });
    return [name, median(durations).toFixed(0), result.admitted.length, result.held.length];
  });
  printTable('Headroom and plan for 100,000 jobs, 1,000 nodes and 30,000 pods', [
    ['', 'ms', 'admitted', 'distinct hold reasons'],
    ...rows,
  ]);
}
