import { and, eq } from 'drizzle-orm';
import { compareTiers, DEFAULT_TIER } from '../../dispatch/tiers.js';
import type { TierName } from '../../protocol/job.js';
import type { Keyring } from '../access/keyring.js';
import { type Db, transaction } from '../database.js';
import { randomId } from '../ids.js';
import { type Project, spiderOptionsOf } from '../projects/projects.js';
import { type GivenVariable, setVariables } from '../projects/variables.js';
import { requireCode, requireShareable } from '../projects/versions.js';
import { Refusal } from '../refusal.js';
import { history, jobs, progress } from '../schema/jobs.js';
import type { JobOptions } from '../schema/projects.js';
import type { JobRow } from './locks.js';

/** Every job reaches an end: by default, one that finishes no page for an hour is given up. */
const DEFAULT_STALL_LIMIT_SECONDS = 3600;

export interface NewJob extends JobOptions {
  project: Project;
  spider: string;
  createdBy: string;
  variables?: GivenVariable[] | undefined;
  idempotencyKey?: string | undefined;
  alias?: string | undefined;
  scheduleId?: string | null | undefined;
  onlyNewItems?: boolean | undefined;
  /** For a job that runs no stored version, as a build does. It takes no default tier, since those are for crawls. */
  code?: { versionId: null; version: string };
}

export function resolveTiers({ tier = DEFAULT_TIER, maxTier = tier }: JobOptions): {
  tier: TierName;
  maxTier: TierName;
} {
  if (compareTiers(maxTier, tier) >= 0) return { tier, maxTier };
  throw new Refusal('invalid', `maxTier ${maxTier} is below tier ${tier}. Raise maxTier, or give a smaller tier.`);
}

/** Without a tier of its own, a job takes its spider's default or its project's, as far as its `maxTier` allows. */
export async function tiersFor(
  db: Db,
  project: Project,
  wanted: JobOptions & Pick<NewJob, 'spider' | 'scheduleId' | 'code'>,
): Promise<{ tier: TierName; maxTier: TierName }> {
  if (wanted.tier || wanted.code) return resolveTiers(wanted);
  const { spider, maxTier, scheduleId } = wanted;
  const own = (await spiderOptionsOf(db, project.id, spider)).get(spider)?.defaultTier;
  // A schedule that was valid under a default must still run when that is removed.
  const tier = own ?? project.defaultTier ?? (scheduleId ? DEFAULT_TIER : undefined);
  return resolveTiers({ tier: tier && maxTier && compareTiers(tier, maxTier) > 0 ? maxTier : tier, maxTier });
}

/** Refuses a retention that someone asks for beyond the project's cap. */
export function requireRetention({ name, maxRetentionDays: most }: Project, { retentionDays: days }: JobOptions): void {
  if (most === null || (days ?? 0) <= most) return;
  throw new Refusal(
    'invalid',
    `retentionDays is ${days}, but project ${name} keeps a job for at most ${most} days. Give fewer, or ask an admin to raise maxRetentionDays.`,
  );
}

/** What a job inherits, from its project, its schedule or the job that it repeats, is cut to the cap. */
function retentionFor({ retentionDays, maxRetentionDays: most }: Project, days: number | null = null): number | null {
  return most !== null && (days ?? retentionDays ?? Infinity) > most ? most : days;
}

async function earlierJob(tx: Db, wanted: NewJob, isSame: (digest: string) => boolean): Promise<JobRow | undefined> {
  if (wanted.idempotencyKey === undefined) return undefined;
  const sameKey = and(eq(jobs.projectId, wanted.project.id), eq(jobs.idempotencyKey, wanted.idempotencyKey));
  const [job] = await tx.select().from(jobs).where(sameKey);
  if (!job || isSame(job.requestDigest ?? '')) return job;
  throw new Refusal(
    'conflict',
    `This Idempotency-Key already made job ${job.id}, from another request. Send a new key.`,
  );
}

/** Queues a job, pinned to a version. With the key of an earlier request it gives that request's job. */
export function createJob(db: Db, keyring: Keyring, wanted: NewJob): Promise<{ job: JobRow; created: boolean }> {
  const { project, variables = [], createdBy, ...request } = wanted;
  const asked = JSON.stringify([request, variables]);
  const isSame = (digest: string): boolean => keyring.isDigestOf(digest, 'job-request', asked);
  return transaction(db, async (tx) => {
    const earlier = await earlierJob(tx, wanted, isSame);
    if (earlier) return { job: earlier, created: false };
    const code = request.code ?? (await requireCode(tx, project, request.spider, request.version));
    await requireShareable(tx, code, request.workers);
    const [job] = await tx
      .insert(jobs)
      .values({
        ...request,
        ...(await tiersFor(tx, project, request)),
        retentionDays: retentionFor(project, request.retentionDays),
        id: randomId(),
        projectId: project.id,
        ...code,
        args: request.args ?? {},
        settings: request.settings ?? {},
        tags: [...new Set(request.tags)],
        priority: request.priority ?? 0,
        stallLimit: request.stallLimit === undefined ? DEFAULT_STALL_LIMIT_SECONDS : request.stallLimit,
        // Keyed, since the request may hold secrets that a plain digest would let someone guess.
        requestDigest: request.idempotencyKey === undefined ? null : keyring.digest('job-request', asked),
        createdBy,
        status: 'IN_QUEUE',
      })
      .onConflictDoNothing({ target: [jobs.projectId, jobs.idempotencyKey] })
      .returning();
    if (!job) return { job: (await earlierJob(tx, wanted, isSame))!, created: false };
    await tx.insert(progress).values({ job: job.seq });
    await tx.insert(history).values({ job: job.seq, status: 'IN_QUEUE', attempt: 0, reason: 'created' });
    await setVariables(tx, keyring, { projectId: project.id, scope: 'job', owner: job.id }, variables);
    return { job, created: true };
  });
}
