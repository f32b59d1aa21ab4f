import { type ActiveAttempt, activeAttempt, holdAttempt } from '../db/queue.js';
import { settle } from '../db/transitions.js';
import { ClusterError } from '../dispatch/cluster.js';
import { attemptName, type HoldReason } from '../protocol/job.js';
import type { Dependencies } from './dependencies.js';

/** Creates an admitted attempt's Job, or finds it there. Gives the cluster's reason when it refuses. */
export async function ensureJob(
  deps: Dependencies,
  active: ActiveAttempt,
  node?: string,
): Promise<HoldReason | undefined> {
  const { db, cluster, keyring } = deps;
  const { jobId, attempt, project, spider, tier } = active;
  const name = attemptName(jobId, attempt);
  try {
    const placement = { image: active.image ?? undefined, preferredNode: node };
    const token = keyring.attemptToken(active);
    await cluster.createJob({
      name,
      jobId,
      attempt,
      project,
      spider,
      tier,
      token,
      ...placement,
      ...deps.jobEnvironment,
    });
    // The attempt may have been stopped, and its Job removed, just before the Job was made.
    if (!(await activeAttempt(db, active))) await cluster.deleteJob(name);
    return undefined;
  } catch (error) {
    if (!(error instanceof ClusterError)) throw error;
    // Waiting mends neither of these, while the next attempt has another name. All else is tried until the deadline.
    if (error.code === 'name_taken' || error.code === 'invalid') {
      await settle(db, active, { kind: 'failed', reason: error.holdReason.code, message: error.message });
    }
    await holdAttempt(db, active, error.holdReason);
    return error.holdReason;
  }
}

/** Gives an admitted attempt its workflow and its Job. */
export async function launch(deps: Dependencies, active: ActiveAttempt, node?: string): Promise<void> {
  const { jobId, attempt, project, spider, tier } = active;
  const { startDeadlineSeconds } = deps.dispatch;
  await Promise.all([
    active.status === 'WAITING' && ensureJob(deps, active, node),
    deps.control.startCrawl({ jobId, attempt, project, spider, tier, startDeadlineSeconds }),
  ]);
}
