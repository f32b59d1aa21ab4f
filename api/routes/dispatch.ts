import { z } from '@hono/zod-openapi';
import { type Cycle, listCycles, type Measurement, readMeasurement } from '../../db/dispatching/cycles.js';
import { visibleJobIds } from '../../db/jobs/jobs.js';
import { Refusal } from '../../db/refusal.js';
import { formatCpu, formatMemory } from '../../dispatch/quantity.js';
import type { Resources } from '../../dispatch/resources.js';
import { DEFAULT_TIER, TIERS } from '../../dispatch/tiers.js';
import { workflowIds } from '../../protocol/workflows.js';
import { visibleTo } from '../authorization.js';
import type { Router } from '../router.js';
import { Hold, Limit, NextCursor, NumberCursor, pageOf, Tier } from '../schemas/common.js';
import { workflowUrl } from '../schemas/job.js';
import type { Services } from '../services.js';

const tag = 'Dispatch';
const MEASURE_TIMEOUT_MS = 5000;

const Room = z.object({ cpuMillis: z.number(), memoryBytes: z.number(), pods: z.number() }).openapi('Room');
const Use = { allocatable: Room, used: Room, usedByJobs: Room, free: Room };

export const ClusterView = z.object({
  measuredAt: z.date(),
  threshold: z.number(),
  ...Use,
  limit: Room.describe("The threshold's share of `allocatable`"),
  jobsBeyondHeadroom: z.int(),
  nodes: z.array(z.object({ name: z.string(), ...Use })),
  excludedNodes: z.array(z.object({ name: z.string(), reason: z.string() })),
  problem: Hold.nullable().describe('Why the cluster can take no job at all'),
});

export const CycleView = z.object({
  id: z.int(),
  workflowId: z.string(),
  workflowUrl: z.string().nullable(),
  startedAt: z.date(),
  finishedAt: z.date().nullable(),
  queued: z.int(),
  headroom: z
    .object({ nodes: z.int(), freeCpu: z.number(), freeMemory: z.number(), problem: Hold.optional() })
    .nullable(),
  admittedCount: z.int(),
  admitted: z.array(z.object({ jobId: z.string(), attempt: z.int(), tier: Tier, node: z.string().optional() })),
  heldCount: z.int(),
  held: z.array(
    z.object({
      code: z.string(),
      message: z.string(),
      count: z.int(),
      jobs: z.array(z.string()).describe('The first few'),
    }),
  ),
});

const Size = z.object({ cpu: z.string(), memory: z.string(), cpuMillis: z.number(), memoryBytes: z.number() });
const TierView = z.object({ name: Tier, default: z.boolean(), requests: Size, limits: Size, memusageLimitMb: z.int() });

const sizeOf = (size: Resources): z.input<typeof Size> => ({
  cpu: formatCpu(size.cpuMillis),
  memory: formatMemory(size.memoryBytes),
  ...size,
});

/** Counts are the whole platform's. Jobs, and reasons that may name them, are shown only to their project. */
function showCycle(services: Services, { decision, ...cycle }: Cycle, mine: Set<string>): z.input<typeof CycleView> {
  const workflowId = workflowIds.cycle(services.control.installation, cycle.id);
  const { admitted = [], held = [], heldCount = 0 } = decision ?? {};
  return {
    ...cycle,
    workflowId,
    workflowUrl: workflowUrl(services, workflowId),
    admittedCount: admitted.length,
    admitted: admitted.filter(({ jobId }) => mine.has(jobId)),
    heldCount,
    held: held
      .map((group) => ({ ...group, jobs: group.jobs.filter((id) => mine.has(id)) }))
      .filter(({ jobs }) => jobs.length > 0),
  };
}

/** A measurement no older than `maxAgeSeconds` if a worker makes one in time, else the last there is. */
async function measurement({ db, control }: Services, maxAgeSeconds: number): Promise<Measurement> {
  const stored = await readMeasurement(db);
  if (stored && Date.now() - stored.measuredAt.getTime() <= maxAgeSeconds * 1000) return stored;
  await control.measureCluster(MEASURE_TIMEOUT_MS).catch(() => undefined);
  const latest = await readMeasurement(db);
  if (latest) return latest;
  throw new Refusal(
    'unavailable',
    'No worker has measured the cluster yet. Check that Temporal and a `dragline worker` are running.',
  );
}

export function dispatchRoutes(router: Router): void {
  const { services } = router;
  const { db, control } = services;

  router.add(
    {
      method: 'post',
      path: '/api/dispatch',
      tag,
      summary: 'Run a dispatch cycle now',
      access: 'token',
      description: 'Needs the role developer in any project.',
      status: 202,
      reply: z.object({ workflowId: z.string().describe("The dispatcher's") }),
    },
    async ({ caller }) => {
      if (caller.token && [...caller.roles.values()].every((role) => role === 'viewer')) {
        throw new Refusal('forbidden', 'This needs the role developer in any project.');
      }
      await control.wakeDispatcher();
      return { workflowId: workflowIds.dispatcher(control.installation) };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/dispatch/cycles',
      tag,
      summary: 'List what recent cycles decided, newest first',
      access: 'token',
      query: z.strictObject({ limit: Limit, cursor: NumberCursor.optional() }),
      reply: z.object({ cycles: z.array(CycleView), nextCursor: NextCursor }),
    },
    async ({ caller, query: { limit, cursor } }) => {
      const { page, nextCursor } = pageOf(await listCycles(db, limit + 1, cursor), limit, ({ id }) => id);
      const named = page.flatMap(({ decision }) =>
        decision ? [...decision.admitted.map(({ jobId }) => jobId), ...decision.held.flatMap(({ jobs }) => jobs)] : [],
      );
      const mine = await visibleJobIds(db, visibleTo(caller), named);
      return { cycles: page.map((cycle) => showCycle(services, cycle, mine)), nextCursor };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/cluster',
      tag,
      summary: 'Show the headroom of the cluster and of each node',
      access: 'token',
      reply: ClusterView,
      query: z.strictObject({
        maxAge: z.coerce.number().min(0).default(1).describe('Seconds for which a stored measurement will do'),
      }),
    },
    async ({ query }) => {
      const { headroom, measuredAt } = await measurement(services, query.maxAge);
      return { measuredAt, ...headroom, problem: headroom.problem ?? null };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/tiers',
      tag,
      summary: 'List the tiers',
      access: 'token',
      reply: z.object({ tiers: z.array(TierView) }),
    },
    async () => ({
      tiers: Object.values(TIERS).map(({ name, requests, limits, memusageLimitMb }) => ({
        name,
        default: name === DEFAULT_TIER,
        requests: sizeOf(requests),
        limits: sizeOf(limits),
        memusageLimitMb,
      })),
    }),
  );
}
