/** What every cluster gives a job's process, and how it reads that process's end. */
import { type AttemptRef, EXIT_TERMINATED, parseAttemptName } from '../protocol/job.js';
import { ClusterError, type JobExit, type JobSpec } from './cluster.js';
import { TIERS } from './tiers.js';

/** How long a job's process has between SIGTERM and the kill, when the platform itself removes it. */
export const DELETE_GRACE_SECONDS = 2;

const SIGNALS: Record<number, string> = {
  129: 'SIGHUP',
  134: 'SIGABRT',
  137: 'SIGKILL',
  139: 'SIGSEGV',
  143: 'SIGTERM',
};

/** A name goes into paths and selectors, so any other is refused. */
export function attemptNamed(name: string): AttemptRef {
  const attempt = parseAttemptName(name);
  if (!attempt) throw new ClusterError('invalid', `${JSON.stringify(name)} is not the name of an attempt`);
  return attempt;
}

export function plainVariables(spec: JobSpec): Record<string, string> {
  return { ...spec.env, MEMUSAGE_LIMIT_MB: String(TIERS[spec.tier].memusageLimitMb) };
}

export function secretVariables(spec: JobSpec): Record<string, string> {
  return { ...spec.secretEnv, DRAGLINE_JOB_TOKEN: spec.token };
}

/** `output` is the end of what the process wrote. */
export function exitWithCode(exitCode: number, output: string): JobExit {
  if (exitCode !== 0 && isHeapCrash(output)) {
    const message = "The process ran out of memory: it reached V8's heap limit";
    return { phase: 'exited', exitCode, message, oomKilled: true, disrupted: false };
  }
  const signal = SIGNALS[exitCode];
  const how = signal ? `The process was ended by ${signal}` : `The process exited with code ${exitCode}`;
  const message = output.trim() ? `${how}. Its last output:\n${output.trim()}` : how;
  return { phase: 'exited', exitCode, message, oomKilled: false, disrupted: exitCode === EXIT_TERMINATED };
}

export function disruption(message: string, exitCode: number | null = null): JobExit {
  return { phase: 'exited', exitCode, message, oomKilled: false, disrupted: true };
}

function isHeapCrash(output: string): boolean {
  // The native stack that follows the first message is long, and may be all that is left of the output.
  return /JavaScript heap out of memory|FatalProcessOutOfMemory|v8::Utils::ReportOOMFailure/.test(output);
}
