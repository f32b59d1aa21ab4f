import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { ClusterNode, ClusterPod } from '../../dispatch/cluster.js';
import { plan } from '../../dispatch/plan.js';
import { TIERS } from '../../dispatch/tiers.js';
import { TIER_NAMES } from '../../protocol/job.js';
import { headroomOf, NOW, node, OPTIONS, queued } from './builders.js';

const RUNS = { seed: 4, numRuns: 300 };
const tier = fc.constantFrom(...TIER_NAMES);
const nodes = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 12 }), fc.integer({ min: 1, max: 6 }), fc.integer({ min: 2, max: 12 })), {
    minLength: 1,
    maxLength: 4,
  })
  .map((sizes) => sizes.map(([memory, cpu, pods], i) => node(`n${i}`, `${memory}Gi`, `${cpu}`, pods)));
const queue = fc
  .array(
    fc.record({
      tier,
      project: fc.constantFrom('a', 'b'),
      spider: fc.constantFrom('x', 'y'),
      queuedAt: fc.constantFrom(0, NOW),
    }),
    { maxLength: 40, size: 'max' },
  )
  .map((jobs) => jobs.map((job, i) => ({ id: `j${i}`, ...job })));
const cluster = fc
  .record({
    nodes,
    running: fc.array(fc.tuple(tier, fc.nat(), fc.boolean()), { maxLength: 4 }),
    threshold: fc.constantFrom(0.5, 0.95, 1),
  })
  .map(({ nodes, running, threshold }) => ({
    nodes,
    threshold,
    pods: running.map(
      ([name, at, ours], i): ClusterPod => ({
        requests: TIERS[name].requests,
        node: nodes[at % nodes.length].name,
        job: ours ? `r${i}` : undefined,
      }),
    ),
  }));

/** The admission rule, stated without the code under test. */
function hasRoom(nodes: ClusterNode[], pods: ClusterPod[], threshold: number, next: ClusterPod): boolean {
  const sum = (list, pick) => list.reduce((total, entry) => total + pick(entry), 0);
  const { allocatable } = nodes.find(({ name }) => name === next.node)!;
  const here = [...pods, next].filter((pod) => pod.node === next.node);
  const within = (key) =>
    sum(here, (pod) => pod.requests[key]) <= allocatable[key] &&
    sum([...pods, next], (pod) => pod.requests[key]) <= threshold * sum(nodes, (each) => each.allocatable[key]);
  const slots = here.length <= allocatable.pods && pods.length < sum(nodes, (each) => each.allocatable.pods);
  return slots && within('cpuMillis') && within('memoryBytes');
}

it('decides on every job once, in order, within the lot, and changes nothing that it is given', () => {
  const property = fc.property(
    cluster,
    queue,
    fc.integer({ min: 1, max: 10 }),
    fc.nat(2),
    ({ nodes, pods, threshold }, jobs, lot, maxBeyondHeadroom) => {
      const headroom = headroomOf(nodes, pods, threshold);
      const before = JSON.stringify([jobs, headroom]);
      const result = plan(jobs, headroom, { ...OPTIONS, lot, maxBeyondHeadroom });
      const ids = jobs.map(({ id }) => id);
      expect([...result.admitted, ...result.held.flatMap((group) => group.ids)].sort()).toEqual(ids.toSorted());
      expect(result.admitted).toEqual(ids.filter((id) => result.admitted.includes(id)));
      expect(result.admitted.length).toBeLessThanOrEqual(lot);
      expect(result.admitted.length - result.nodes.size).toBeLessThanOrEqual(maxBeyondHeadroom);
      expect(JSON.stringify([jobs, headroom])).toBe(before);
    },
  );
  fc.assert(property, RUNS);
});

it('admits a job only where there is room, and holds one that has room only for an overdue job before it', () => {
  const property = fc.property(cluster, queue, ({ nodes, pods, threshold }, jobs) => {
    const result = plan(jobs, headroomOf(nodes, pods, threshold), OPTIONS);
    const placed = [...pods];
    let overdueIsHeld = false;
    for (const job of jobs) {
      const fitsOn = (name: string) =>
        hasRoom(nodes, placed, threshold, { requests: TIERS[job.tier].requests, node: name });
      const chosen = result.nodes.get(job.id);
      if (chosen) {
        expect(fitsOn(chosen)).toBe(true);
        placed.push({ requests: TIERS[job.tier].requests, node: chosen });
        continue;
      }
      if (!overdueIsHeld) expect(nodes.some(({ name }) => fitsOn(name))).toBe(false);
      overdueIsHeld ||= job.queuedAt === 0;
    }
  });
  fc.assert(property, RUNS);
});

it('keeps a project within its limits, and plans the others as if its held jobs were not there', () => {
  const property = fc.property(
    cluster,
    queue,
    fc.nat(4),
    fc.nat(6),
    fc.nat(3),
    ({ nodes, pods }, jobs, maxJobs, gibibytes, maxJobsPerSpider) => {
      const limits = { project: 'a', maxJobs, maxMemoryBytes: gibibytes * 2 ** 30, maxJobsPerSpider };
      const headroom = headroomOf(nodes, pods);
      const result = plan(jobs, headroom, { ...OPTIONS, fairness: { projects: [limits], active: [] } });
      const own = jobs.filter(({ id, project }) => project === 'a' && result.admitted.includes(id));
      expect(own.length).toBeLessThanOrEqual(maxJobs);
      expect(own.filter(({ spider }) => spider === 'x').length).toBeLessThanOrEqual(maxJobsPerSpider);
      expect(own.reduce((sum, job) => sum + TIERS[job.tier].requests.memoryBytes, 0)).toBeLessThanOrEqual(
        limits.maxMemoryBytes,
      );

      const limited = result.held
        .filter(({ reason }) => /project|spider/i.test(reason.message))
        .flatMap(({ ids }) => ids);
      expect(
        plan(
          jobs.filter(({ id }) => !limited.includes(id)),
          headroom,
          OPTIONS,
        ).admitted,
      ).toEqual(result.admitted);
    },
  );
  fc.assert(property, RUNS);
});

it('starts a big job in the end, under an endless stream of small ones that would otherwise starve it', () => {
  /** The cycle in which the big job starts. Each small job runs for `lifetime` cycles, and new ones never run out. */
  function startOfBigJob(nodes: ClusterNode[], lifetime: number, keepRoomAfterMs: number): number | undefined {
    let pods: (ClusterPod & { ends: number })[] = [];
    for (let now = 0; now < 60; now++) {
      pods = pods.filter(({ ends }) => ends > now);
      const small = Array.from({ length: 50 }, (_, i) => queued(`${now}-${i}`, 'MEDIUM', { queuedAt: now }));
      const jobs = now === 0 ? small : [queued('big', 'HUGE', { queuedAt: 1 }), ...small];
      const result = plan(jobs, headroomOf(nodes, pods, 0.95), { ...OPTIONS, now, keepRoomAfterMs });
      if (result.admitted.includes('big')) return now;
      // One job of each node ends per cycle, so room never comes free in one piece by itself.
      for (const [job, name] of result.nodes) {
        const last = Math.max(now + lifetime, ...pods.filter((pod) => pod.node === name).map(({ ends }) => ends));
        pods.push({ job, node: name, requests: TIERS.MEDIUM.requests, ends: last + 1 });
      }
    }
    return undefined;
  }

  const sizes = fc.array(fc.integer({ min: 4, max: 8 }), { minLength: 1, maxLength: 2 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 4 }), (gibibytes, lifetime) => {
    const nodes = gibibytes.map((size, i) => node(`n${i}`, `${size}Gi`));
    expect(startOfBigJob(nodes, lifetime, Number.POSITIVE_INFINITY)).toBeUndefined();
    expect(startOfBigJob(nodes, lifetime, 10)).toBeLessThan(20);
  });
  fc.assert(property, { ...RUNS, numRuns: 20 });
});
