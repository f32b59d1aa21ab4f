import { type ActiveAttempt, activeAttempt, holdAttempt } from '../../db/dispatching/queue.js';
import { settle } from '../../db/jobs/endings.js';
import { ClusterError } from '../../dispatch/cluster.js';
import { attemptName } from '../../protocol/job.js';
import type { Dependencies } from './dependencies.js';

/** Creates an admitted attempt's Job, or finds it there. When the cluster refuses, the job is told why. */
async function ensureJob(deps: Dependencies, active: ActiveAttempt, node?: string): Promise<ClusterError | undefined> {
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
      ...deps.jobEnvironment(token),
    });
    // The attempt may have been stopped, and its Job removed, just before the Job was made.
    if (!(await activeAttempt(db, active))) await cluster.deleteJob(name);
    return undefined;
  } catch (error) {
    if (!(error instanceof ClusterError)) throw error;
    await holdAttempt(db, active, error.holdReason);
    return error;
  }
}

/** Gives an admitted attempt its Job and its workflow. */
export async function launch(deps: Dependencies, active: ActiveAttempt, node?: string): Promise<void> {
  const { db, control, dispatch, heartbeatTimeoutSeconds } = deps;
  const times = { startDeadlineSeconds: dispatch.startDeadlineSeconds, heartbeatTimeoutSeconds };
  const { jobId, attempt, project, spider, tier } = active;
  const [refusal] = await Promise.all([
    active.status === 'WAITING' ? ensureJob(deps, active, node) : undefined,
    control.startCrawl({ jobId, attempt, project, spider, tier, ...times }),
  ]);
  // Waiting mends neither of these, while the next attempt has another name. All else is tried until the deadline.
  if (refusal?.code === 'name_taken' || refusal?.code === 'invalid') {
    await settle(db, active, { kind: 'failed', reason: refusal.holdReason.code, message: refusal.message });
    await control.signalEnded(active);
  }
}
