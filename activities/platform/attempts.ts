import { setTimeout as sleep } from 'node:timers/promises';
import { activityInfo } from '@temporalio/activity';
import { endedAlong, settle } from '../../db/jobs/endings.js';
import { findJob } from '../../db/jobs/jobs.js';
import { findAttempt } from '../../db/jobs/locks.js';
import { beginDeliveries } from '../../db/notifications/deliveries.js';
import { givenSecrets } from '../../db/projects/variables.js';
import { ClusterError } from '../../dispatch/cluster.js';
import { type AttemptRef, attemptName } from '../../protocol/job.js';
import { secretMasker } from '../../protocol/masking.js';
import { sinkingOf } from '../../protocol/sinking.js';
import type { CrawlInput, Outcome, Settlement, Silence } from '../../protocol/workflows.js';
import type { Dependencies } from './dependencies.js';
import { diagnose } from './diagnosis.js';

const SEEN_LATELY_MS = 10_000;
const CLUSTER_TRIES = 4;
const REMOVAL_WAIT_MS = 20_000;
/** The outcome of a process that has ended itself, by the cause that it gave. */
const TOLD = {
  crash: { kind: 'failed', reason: 'crashed' },
  timeout: { kind: 'failed', reason: 'hung' },
  memory: { kind: 'memory', reason: 'oom_killed' },
} as const;

export interface AttemptActivities {
  /** Gives only the kind and the reason of the outcome: its message may quote the spider, and stays in Postgres. */
  settleAttempt(
    input: CrawlInput,
    end: Outcome | Silence,
  ): Promise<{ outcome?: Outcome; settlement?: Settlement | undefined }>;
  removeJob(ref: AttemptRef): Promise<void>;
  wakeDispatcher(): Promise<void>;
}

/** Lets Temporal retry a cluster's refusal a few times, and then goes on without the cluster. */
async function unlessClusterFails<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof ClusterError && activityInfo().attempt >= CLUSTER_TRIES) return undefined;
    throw error;
  }
}

/** Undefined when the attempt has already been settled. */
async function explain(
  { db, cluster, keyring }: Dependencies,
  input: CrawlInput,
  silence: Silence,
): Promise<Outcome | undefined> {
  const record = await findJob(db, input.jobId);
  const attempt = record && (await findAttempt(db, record.job.seq, input.attempt));
  if (!record || attempt?.endedAt !== null) return undefined;
  const { job } = record;
  const state = await unlessClusterFails(() =>
    cluster.inspectJob(attemptName(input.jobId, input.attempt), { silent: silence !== 'exit' }),
  );
  const outcome = diagnose({
    silence,
    state,
    hold: job.holdCode === null ? undefined : { code: job.holdCode, message: job.holdMessage! },
    seenLately: Date.now() - (attempt?.lastSeenAt?.getTime() ?? 0) < SEEN_LATELY_MS,
    startDeadlineSeconds: input.startDeadlineSeconds,
  });
  // The message ends with what the process last printed.
  const secrets = await givenSecrets(db, keyring, job);
  const message = secretMasker([...secrets, ...keyring.attemptTokens(input)])(outcome.message!);
  if (state?.phase !== 'exited' || outcome.kind === 'interrupted') return { ...outcome, message };
  const sinking = sinkingOf({ ...state, message });
  const told = sinking && sinking.message !== message && TOLD[sinking.cause];
  return { ...outcome, ...told, message: sinking?.message ?? message, sinking };
}

export function attemptActivities(deps: Dependencies): AttemptActivities {
  const { db, cluster, control, log } = deps;
  return {
    async settleAttempt(input, end) {
      const outcome = typeof end === 'string' ? await explain(deps, input, end) : end;
      const settlement = await settle(db, input, outcome ?? { kind: 'interrupted', reason: 'shutdown' });
      await beginDeliveries(db, (id) => control.startDelivery(id));
      const record = await findJob(db, input.jobId);
      const stored = record && (await findAttempt(db, record.job.seq, input.attempt));
      if (!stored) return {};
      for (const attempt of end === 'exit' && !outcome ? [] : await endedAlong(db, stored))
        await control.signalEnded({ jobId: input.jobId, attempt });
      log.info(`Attempt ended (${stored.reason}); the job is ${settlement?.status}`, {
        job: input.jobId,
        attempt: input.attempt,
      });
      return { outcome: { kind: stored.outcome!, reason: stored.reason! }, settlement };
    },

    async removeJob({ jobId, attempt }) {
      const name = attemptName(jobId, attempt);
      // A Job that is left behind is fenced, and drift mending removes it.
      await unlessClusterFails(async () => {
        await cluster.deleteJob(name);
        // The next cycle should find the room free.
        const deadline = Date.now() + REMOVAL_WAIT_MS;
        while ((await cluster.inspectJob(name)).phase !== 'missing' && Date.now() < deadline) await sleep(500);
      });
    },

    wakeDispatcher: () => control.wakeDispatcher(),
  };
}
