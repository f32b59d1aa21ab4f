// Times headroom and the plan for 100,000 queued jobs, 1,000 nodes and 30,000 pods. Run it after `npm run build`.
import { computeHeadroom } from '../../dist/dispatch/headroom.js';
import { plan } from '../../dist/dispatch/plan.js';
import { TIER_NAMES } from '../../dist/protocol/job.js';

const [JOBS, NODES, PODS, PROJECTS, RUNS] = [100_000, 1000, 30_000, 200, 7];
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
const queue = times(JOBS, (index) => ({ id: `queued-${index}`, queuedAt: index, ...owned(index) }));
const limits = { maxJobs: 20, maxMemoryBytes: 32 * GI, maxJobsPerSpider: 1 };
const fairness = {
  projects: times(PROJECTS, (index) => ({ project: `project-${index}`, ...limits })),
  active: times(3000, owned),
};

const cases = {
  'a full cluster': { snapshot: snapshotWith(2.1 * GI) },
  'room for a lot of 100': { snapshot: snapshotWith(GI) },
  'every project with limits': { snapshot: snapshotWith(GI), fairness },
  'no limit on the lot': { snapshot: snapshotWith(GI), lot: JOBS },
};

function measure({ snapshot, ...overrides }) {
  const options = { now: JOBS, lot: 100, keepRoomAfterMs: JOBS / 2, maxBeyondHeadroom: 0, ...overrides };
  let result;
  const runs = times(RUNS, () => {
    const start = performance.now();
    result = plan(queue, computeHeadroom(snapshot, [], { threshold: 0.95 }), options);
    return Math.round(performance.now() - start);
  });
  const median = runs.toSorted((a, b) => a - b)[RUNS >> 1];
  return {
    'median ms': median,
    'slowest ms': Math.max(...runs),
    admitted: result.admitted.length,
    reasons: result.held.length,
  };
}

console.table(Object.fromEntries(Object.entries(cases).map(([name, setting]) => [name, measure(setting)])));
