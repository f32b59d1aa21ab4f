import { and, eq } from 'drizzle-orm';
import { compareTiers, DEFAULT_TIER } from '../../dispatch/tiers.js';
import type { TierName } from '../../protocol/job.js';
import type { Keyring } from '../access/keyring.js';
import { type Db, transaction } from '../database.js';
import { randomId } from '../ids.js';
import type { Project } from '../projects/projects.js';
import { type GivenVariable, setVariables } from '../projects/variables.js';
import { requireCode } from '../projects/versions.js';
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
}

export function resolveTiers({ tier = DEFAULT_TIER, maxTier = tier }: JobOptions): {
  tier: TierName;
  maxTier: TierName;
} {
  if (compareTiers(maxTier, tier) >= 0) return { tier, maxTier };
  throw new Refusal('invalid', `maxTier ${maxTier} is below tier ${tier}. Raise maxTier, or give a smaller tier.`);
}

async function earlierJob(tx: Db, wanted: NewJob, digest: string): Promise<JobRow | undefined> {
  if (wanted.idempotencyKey === undefined) return undefined;
  const sameKey = and(eq(jobs.projectId, wanted.project.id), eq(jobs.idempotencyKey, wanted.idempotencyKey));
  const [job] = await tx.select().from(jobs).where(sameKey);
  if (!job || job.requestDigest === digest) return job;
  throw new Refusal(
    'conflict',
    `This Idempotency-Key already made job ${job.id}, from another request. Send a new key.`,
  );
}

/** Queues a job, pinned to a version. With the key of an earlier request it gives that request's job. */
export function createJob(db: Db, keyring: Keyring, wanted: NewJob): Promise<{ job: JobRow; created: boolean }> {
  const { project, variables = [], createdBy, ...request } = wanted;
  // Keyed, since the request may hold secrets that a plain digest would let someone guess.
  const requestDigest = keyring.sign('job-request', JSON.stringify([request, variables]));
  return transaction(db, async (tx) => {
    const earlier = await earlierJob(tx, wanted, requestDigest);
    if (earlier) return { job: earlier, created: false };
    const code = await requireCode(tx, project, request.spider, request.version);
    const [job] = await tx
      .insert(jobs)
      .values({
        ...request,
        ...resolveTiers(request),
        id: randomId(),
        projectId: project.id,
        ...code,
        args: request.args ?? {},
        settings: request.settings ?? {},
        tags: [...new Set(request.tags)],
        priority: request.priority ?? 0,
        stallLimit: request.stallLimit === undefined ? DEFAULT_STALL_LIMIT_SECONDS : request.stallLimit,
        requestDigest: request.idempotencyKey === undefined ? null : requestDigest,
        createdBy,
        status: 'IN_QUEUE',
      })
      .onConflictDoNothing({ target: [jobs.projectId, jobs.idempotencyKey] })
      .returning();
    if (!job) return { job: (await earlierJob(tx, wanted, requestDigest))!, created: false };
    await tx.insert(progress).values({ job: job.seq });
    await tx.insert(history).values({ job: job.seq, status: 'IN_QUEUE', attempt: 0, reason: 'created' });
    await setVariables(tx, keyring, { projectId: project.id, scope: 'job', owner: job.id }, variables);
    return { job, created: true };
  });
}
