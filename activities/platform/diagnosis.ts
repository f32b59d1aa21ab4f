import { JOB_INCOMPLETE, type JobState } from '../../dispatch/cluster.js';
import { EXIT_PLATFORM_UNREACHABLE, type HoldReason } from '../../protocol/job.js';
import type { Outcome, Silence } from '../../protocol/workflows.js';

export interface Evidence {
  silence: Silence;
  /** Undefined when the cluster could not be asked. */
  state: JobState | undefined;
  /** The last reason that the cluster gave for not starting the job. */
  hold: HoldReason | undefined;
  /** Whether the API heard from the process lately. */
  seenLately: boolean;
  startDeadlineSeconds: number;
}

const PASSING_HOLDS = ['cluster_unavailable', 'cluster_terminating', 'unschedulable'];

const interrupted = (reason: string, message: string): Outcome => ({ kind: 'interrupted', reason, message });
const failed = (reason: string, message: string): Outcome => ({ kind: 'failed', reason, message });

/** Why an attempt ended without saying so, and whether that is the job's own failure. */
export function diagnose({ silence, state, hold, seenLately, startDeadlineSeconds }: Evidence): Outcome {
  if (!state) return interrupted('cluster_unavailable', 'The attempt was lost while the cluster could not be reached');
  if (state.phase === 'exited') {
    if (state.nodeLost) return interrupted('node_lost', state.message);
    if (state.oomKilled) return { kind: 'memory', reason: 'oom_killed', message: state.message };
    if (state.exitCode === EXIT_PLATFORM_UNREACHABLE) return interrupted('platform_unreachable', state.message);
    return state.disrupted ? interrupted('shutdown', state.message) : failed('crashed', state.message);
  }
  if (silence === 'start_deadline') {
    const cause = (state.phase === 'pending' && state.reason) || hold;
    // A pod that waits for a Secret which the quota refuses does not say so itself.
    const quota = [cause, cause?.code === JOB_INCOMPLETE ? hold : undefined].find((each) =>
      each?.code.endsWith('quota'),
    );
    if (quota) return interrupted('quota', quota.message);
    const message = `The attempt did not start within JOB_START_DEADLINE (${startDeadlineSeconds} s)${cause ? `: ${cause.message}` : ''}`;
    const isPlatformFault = cause ? PASSING_HOLDS.includes(cause.code) : state.phase === 'missing';
    return isPlatformFault ? interrupted('start_deadline', message) : failed('start_deadline', message);
  }
  if (state.phase !== 'running') return interrupted('shutdown', 'The process was removed from outside');
  if (silence === 'exit') return failed('crashed', 'The crawl activity failed');
  if (seenLately) return interrupted('platform_unreachable', 'The process lost touch with Temporal');
  return failed('hung', 'The process gave no sign of life for 20 s: it is frozen, or a callback blocks it');
}
