import { z } from '@hono/zod-openapi';
import type { JobRecord } from '../../db/jobs/jobs.js';
import type { EngineState } from '../../protocol/commit.js';
import type { WorkerStatus } from '../../protocol/workflows.js';

export const WorkerView = z
  .object({
    worker: z.int().describe('From 1. A worker that replaces another gets its number'),
    attempt: z.int(),
    state: z.enum(['starting', 'crawling', 'idle', 'leaving']),
    pagesPerSecond: z.number(),
    requests: z.int(),
    share: z.number().describe("Its part of the requests that the job's present workers have sent, from 0 to 1"),
  })
  .openapi('Worker');

export function workersOf({ job, crew, progress }: JobRecord): WorkerStatus[] {
  const all = (crew ?? []).reduce((sum, { requests }) => sum + requests, 0);
  return (crew ?? []).map(({ worker, attempt, requests, engine }) => {
    const member = progress.crew?.members.find(({ seat }) => seat === worker);
    const isLeaving = worker > job.workers || job.stopReason !== null || (engine !== null && !member);
    const state = isLeaving ? 'leaving' : !member ? 'starting' : member.load > 0 ? 'crawling' : 'idle';
    const share = Math.round((requests / (all || 1)) * 1000) / 1000;
    return { worker, attempt, state, pagesPerSecond: engine?.pagesPerSecond ?? 0, requests, share };
  });
}

/** The job's engine, as if its workers were one. Memory is that of the fullest. */
export function engineOf({ attempt, crew, progress }: JobRecord): EngineState | null {
  const engines = (crew ?? []).flatMap(({ engine }) => engine ?? []);
  if (engines.length === 0) return attempt?.engine ?? null;
  const most = (name: 'pages' | 'items' | 'errors'): number => Math.max(...engines.map((engine) => engine[name]));
  const inFlight = new Map<string, number>();
  for (const [host, count] of engines.flatMap((engine) => Object.entries(engine.inFlight)))
    inFlight.set(host, (inFlight.get(host) ?? 0) + count);
  return {
    ...engines.reduce((a, b) => (b.memoryBytes > a.memoryBytes ? b : a)),
    ...{ pages: most('pages'), items: most('items'), errors: most('errors'), queued: progress.pendingCount },
    inFlight: Object.fromEntries(inFlight),
    pagesPerSecond: engines.reduce((sum, { pagesPerSecond = 0 }) => sum + pagesPerSecond, 0),
    heldBy: engines.find(({ heldBy }) => heldBy)?.heldBy,
  };
}
