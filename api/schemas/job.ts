import { z } from '@hono/zod-openapi';
import { attemptsOf, historyOf, type JobRecord } from '../../db/jobs/jobs.js';
import type { JobRow } from '../../db/jobs/locks.js';
import { listVariables } from '../../db/projects/variables.js';
import { coverage } from '../../db/results/item-fields.js';
import type { EngineState } from '../../protocol/commit.js';
import { type HoldReason, JOB_STATUSES } from '../../protocol/job.js';
import { workflowIds } from '../../protocol/workflows.js';
import type { Services } from '../services.js';
import { Hold, Tier } from './common.js';
import { ShownVariable } from './job-options.js';
import { engineOf, WorkerView, workersOf } from './workers.js';

const UNSEEN_AFTER_MS = 10_000;

export const Status = z.enum(JOB_STATUSES).openapi('JobStatus');
export const Stats = z.record(z.string(), z.union([z.number(), z.string()]));

const Amount = z.int().min(0);

export const Engine = z
  .object({
    pages: Amount,
    items: Amount,
    errors: Amount,
    queued: Amount,
    inFlight: z.record(z.string(), Amount).describe('Requests in flight, by host'),
    memoryBytes: Amount,
    memoryLimitBytes: Amount,
    pagesPerSecond: z.number().optional().describe('For a job with several workers'),
    heldBy: z
      .object({ host: z.string(), kind: z.enum(['budget', 'project']) })
      .optional()
      .describe("Set while requests wait for a host's budget, or for a pace that the project's jobs share"),
  })
  .openapi('EngineState');

export const Job = z
  .object({
    id: z.string(),
    project: z.string(),
    spider: z.string(),
    version: z.string(),
    scheduleId: z.string().nullable(),
    status: Status,
    holdReason: Hold.nullable().describe('Why the job has not started, lacks workers, or waits for a host'),
    finishReason: z.string().nullable(),
    error: z.string().nullable().describe('Why the job is in ERROR'),
    flags: z.array(z.object({ code: z.string(), message: z.string() })).describe('What looks wrong in its results'),
    attempt: z.int().describe('The newest attempt; 0 before the first'),
    tier: Tier,
    maxTier: Tier,
    workers: z.int().describe('How many it asks for'),
    crew: z.array(WorkerView).describe('Its workers at this moment, if it has several'),
    priority: z.int(),
    tags: z.array(z.string()),
    args: z.record(z.string(), z.unknown()),
    settings: z.record(z.string(), z.unknown()),
    timeLimit: z.int().nullable(),
    stallLimit: z.int().nullable(),
    retentionDays: z.number().nullable(),
    itemCount: z.int(),
    failureCount: z.int().describe('The pages that stand failed now'),
    requestCount: z.int(),
    logCount: z.int(),
    stats: Stats,
    fieldCoverage: z.record(z.string(), z.number()).describe('The share of items that fill each field, from 0 to 1'),
    engine: Engine.nullable().describe('Only while the job runs'),
    workflowId: z.string().nullable(),
    workflowUrl: z.string().nullable().describe("The workflow in Temporal's UI"),
    createdBy: z.string(),
    createdAt: z.date(),
    startedAt: z.date().nullable(),
    finishedAt: z.date().nullable(),
  })
  .openapi('Job');

const Change = z.object({
  status: Status,
  attempt: z.int(),
  reason: z.string(),
  message: z.string().nullable(),
  at: z.date(),
});

const Attempt = z.object({
  attempt: z.int(),
  worker: z.int().nullable().describe('Its number, if it was one of several workers'),
  tier: Tier,
  outcome: z.string().nullable(),
  reason: z.string().nullable(),
  message: z.string().nullable(),
  items: z.int(),
  requests: z.int(),
  peakMemory: z.int(),
  admittedAt: z.date(),
  startedAt: z.date().nullable(),
  endedAt: z.date().nullable(),
});

export const JobDetail = Job.extend({
  history: z.array(Change),
  attempts: z.array(Attempt),
  env: z.array(ShownVariable),
}).openapi('JobDetail');

export function workflowUrl({ temporalUiUrl, control }: Services, workflowId: string | null): string | null {
  if (!temporalUiUrl || !workflowId) return null;
  return `${temporalUiUrl}/namespaces/${encodeURIComponent(control.client.options.namespace)}/workflows/${workflowId}`;
}

function holdReasonOf(
  { status, holdCode, holdMessage, queuedAt, attempt }: JobRow,
  engine: EngineState | null,
): HoldReason | null {
  if (engine?.heldBy) {
    const { host, kind } = engine.heldBy;
    return kind === 'budget'
      ? { code: 'host_budget', message: `Requests to ${host} wait for the budget that the operator has set for it` }
      : { code: 'shared_pace', message: `Requests to ${host} wait for its Crawl-delay, which this job shares` };
  }
  if (holdCode !== null) return { code: holdCode, message: holdMessage! };
  // A job between two attempts is old, but no cycle has had time to see it.
  if (status !== 'IN_QUEUE' || attempt > 0 || Date.now() - queuedAt.getTime() < UNSEEN_AFTER_MS) return null;
  return {
    code: 'not_dispatched',
    message: 'No dispatch cycle has seen this job. Check that Temporal and a `dragline worker` are running',
  };
}

export function showJob(services: Services, record: JobRecord): z.input<typeof Job> {
  const { job, project, progress, crew } = record;
  const engine = engineOf(record);
  const started = (crew ?? []).filter(({ hasStarted }) => hasStarted);
  const oldest = Math.min(job.attempt, ...started.map(({ attempt }) => attempt));
  const workflowId = oldest === 0 ? null : workflowIds.crawl({ jobId: job.id, attempt: oldest });
  const all = {
    ...job,
    project,
    holdReason: holdReasonOf(job, engine),
    crew: workersOf(record),
    itemCount: progress.itemCount,
    failureCount: progress.failureCount,
    requestCount: progress.lastFetch,
    logCount: progress.lastLog,
    stats: progress.stats,
    fieldCoverage: Object.fromEntries(coverage(progress.fields, progress.itemCount)),
    engine,
    workflowId,
    workflowUrl: workflowUrl(services, workflowId),
  } satisfies z.input<typeof Job>;
  // Parsing keeps the fields that the schema names, and drops the row's others.
  return Job.parse(all);
}

export async function showJobDetail(services: Services, record: JobRecord): Promise<z.input<typeof JobDetail>> {
  const { db } = services;
  const { seq, id, projectId } = record.job;
  const [history, attempts, env] = await Promise.all([
    historyOf(db, seq),
    attemptsOf(db, seq),
    listVariables(db, { projectId, scope: 'job', owner: id }),
  ]);
  return {
    ...showJob(services, record),
    history: z.array(Change).parse(history),
    attempts: z.array(Attempt).parse(attempts),
    env,
  };
}
