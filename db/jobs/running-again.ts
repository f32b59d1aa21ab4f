/** Queues an ended job again, in its old place: to resume it, or to retry its failed pages. */

import { eq } from 'drizzle-orm';
import { BUILD_SPIDER } from '../../protocol/built-in.js';
import type { FailureCause } from '../../protocol/failures.js';
import { ENDED_STATUSES, type TierName } from '../../protocol/job.js';
import type { Keyring } from '../access/keyring.js';
import { requeueFailures } from '../crawl/failures.js';
import { readCounts } from '../crawl/target.js';
import { type Db, NOW, transaction } from '../database.js';
import { findProject } from '../projects/projects.js';
import { isBuiltIn, listVersions, requireCode, requireShareable } from '../projects/versions.js';
import { Refusal } from '../refusal.js';
import { progress } from '../schema/jobs.js';
import { type JobRow, lockJob } from './locks.js';
import { type Move, move } from './transitions.js';

export interface Changes {
  tier?: TierName | undefined;
  maxTier?: TierName | undefined;
  workers?: number | undefined;
  timeLimit?: number | null | undefined;
  stallLimit?: number | null | undefined;
  /** A version's name, or `active`. */
  version?: string | undefined;
  /** They join the job's own, and win over those. */
  settings?: Record<string, unknown> | undefined;
}

async function versionFor(
  tx: Db,
  job: JobRow,
  name: string | undefined,
): Promise<Partial<Pick<JobRow, 'versionId' | 'version'>>> {
  if (job.spider === BUILD_SPIDER && job.versionId === null)
    throw new Refusal('conflict', `Job ${job.id} is the build of a deploy, which does not run twice. Deploy again.`);
  if (name === undefined && (job.versionId !== null || isBuiltIn(job))) return {};
  if (name === undefined) {
    const remedy = 'Give it another version, or run it again instead.';
    throw new Refusal('conflict', `Job ${job.id} ran version ${job.version}, which is deleted. ${remedy}`);
  }
  const project = (await findProject(tx, job.projectId))!;
  const meansActive = name === 'active' && !(await listVersions(tx, project.id)).some((each) => each.name === name);
  return requireCode(tx, project, job.spider, meansActive ? undefined : name);
}

async function lock(tx: Db, jobId: string): Promise<JobRow> {
  const job = await lockJob(tx, jobId);
  if (job) return job;
  throw new Refusal('missing', `Job ${jobId} has been deleted.`);
}

async function queueAgain(
  tx: Db,
  job: JobRow,
  step: Pick<Move, 'reason' | 'message'>,
  changes: Changes,
): Promise<void> {
  const { version, settings, ...limits } = changes;
  const afresh = { failures: 0, interruptions: 0, spentMs: 0, finishReason: null, finishedAt: null, error: null };
  const code = await versionFor(tx, job, version);
  await requireShareable(tx, { ...job, ...code }, changes.workers ?? job.workers);
  const set = { ...afresh, flags: [], queuedAt: NOW, ...limits, ...code, settings: { ...job.settings, ...settings } };
  const news = [
    step.message,
    code.version && code.version !== job.version && `From version ${job.version} to ${code.version}`,
  ];
  await move(tx, job, {
    to: 'IN_QUEUE',
    reason: step.reason,
    message: news.filter(Boolean).join('. ') || undefined,
    set,
  });
}

export function resume(db: Db, jobId: string, changes: Changes = {}): Promise<void> {
  return transaction(db, async (tx) => {
    const job = await lock(tx, jobId);
    if (job.status !== 'STOPPED' && job.status !== 'ERROR') {
      throw new Refusal('conflict', `Job ${jobId} is ${job.status}. Only a STOPPED or ERROR job can be resumed.`);
    }
    await queueAgain(tx, job, { reason: 'resume_requested' }, changes);
  });
}

export function retry(
  db: Db,
  keyring: Keyring,
  jobId: string,
  { cause, ...changes }: Changes & { cause?: FailureCause | undefined },
): Promise<void> {
  return transaction(db, async (tx) => {
    const job = await lock(tx, jobId);
    if (!ENDED_STATUSES.includes(job.status))
      throw new Refusal('conflict', `Job ${jobId} is ${job.status}. Let it end, or stop it, and then retry it.`);
    const counts = await readCounts(tx, job.seq);
    const count = await requeueFailures({ tx, keyring, job, counts }, cause);
    if (count === 0) {
      const which = cause ? `failed page with the cause "${cause}"` : 'failed page';
      throw new Refusal('conflict', `Job ${jobId} has no ${which}, so there is nothing to retry.`);
    }
    await tx.update(progress).set(counts).where(eq(progress.job, job.seq));
    const message = `A retry of ${count === 1 ? '1 failed page' : `${count} failed pages`}`;
    await queueAgain(tx, job, { reason: 'retry_requested', message }, changes);
  });
}
