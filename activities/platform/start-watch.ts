import { setTimeout as sleep } from 'node:timers/promises';
import { type ActiveAttempt, activeAttempts, holdAttempt, slowStarters } from '../../db/dispatching/queue.js';
import { ClusterError, JOB_INCOMPLETE, type JobState } from '../../dispatch/cluster.js';
import { attemptName } from '../../protocol/job.js';
import { describeError } from '../../protocol/log.js';
import type { Dependencies } from './dependencies.js';
import { inParallel } from './in-parallel.js';
import { launch } from './launch.js';

const ROUND_MS = 2000;
const PER_ROUND = 10;

async function lookAfter(deps: Dependencies, active: ActiveAttempt): Promise<void> {
  const { db, cluster, control } = deps;
  const state = await cluster
    .inspectJob(attemptName(active.jobId, active.attempt))
    .catch((error: unknown): JobState => {
      if (error instanceof ClusterError) return { phase: 'pending', reason: error.holdReason };
      throw error;
    });
  if (state.phase === 'exited') await control.signalEnded(active);
  if (state.phase === 'missing' || (state.phase === 'pending' && state.reason?.code === JOB_INCOMPLETE))
    return launch(deps, active);
  if (state.phase === 'pending' && state.reason && (await holdAttempt(db, active, state.reason))) {
    await control.signalStart(active, { step: 'starting', waitingFor: state.reason.message });
  }
}

/**
 * Looks after admitted jobs that are slow to start: creates a Job that the cluster refused at first, and passes on
 * why a pod is pending. It takes them in turns at a fixed pace, outside their workflows, so that a thousand pending
 * pods cost no more than ten. Nothing here needs to be durable, as each workflow's start deadline stands behind it.
 * Gives the function that ends it.
 */
export function watchStarts(deps: Dependencies): () => Promise<void> {
  const stopper = new AbortController();
  const watching = (async (): Promise<void> => {
    for (let after = ''; await sleep(ROUND_MS, true, { signal: stopper.signal }).catch(() => false); ) {
      try {
        const ids = await slowStarters(deps.db, after, PER_ROUND);
        after = ids.length === PER_ROUND ? ids.at(-1)! : '';
        const waiting = ids.length === 0 ? [] : await activeAttempts(deps.db, ids);
        await inParallel(
          waiting.filter(({ status }) => status === 'WAITING'),
          (active) => lookAfter(deps, active),
        );
      } catch (error) {
        deps.log.debug(`Could not look after starting jobs: ${describeError(error)}`);
      }
    }
  })();
  return async () => {
    stopper.abort();
    await Promise.race([watching, sleep(ROUND_MS)]);
  };
}
