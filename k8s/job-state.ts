/** Reads what Kubernetes says of a Job and its pod as a `JobState`. */
import type { CoreV1Event, V1ContainerStateTerminated, V1Job, V1Pod } from '@kubernetes/client-node';
import { JOB_INCOMPLETE, type JobExit, type JobState } from '../dispatch/cluster.js';
import { disruption, exitWithCode } from '../dispatch/job-process.js';
import type { HoldReason } from '../protocol/job.js';
import { CONTAINER } from './job-objects.js';

const IMAGE_TROUBLE = /Image|RegistryUnavailable|SignatureValidationFailed/;
const OWN_SECRET_MISSING = /secret "dragline-job-[^"]*" not found/;
/** An eviction for the pod's own use of disk would come again on any node. */
const OWN_DISK_USE = /exceeds the (total )?limit|exceeded its local ephemeral storage limit/;

function joined(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(': ');
}

function failure(message: string, exitCode: number | null): JobExit {
  return { phase: 'exited', exitCode, message, oomKilled: false, disrupted: false };
}

export function stateOfPod(pod: V1Pod): JobState {
  const state = pod.status?.containerStatuses?.find(({ name }) => name === CONTAINER)?.state;
  if (state?.terminated || pod.status?.phase === 'Failed') return exitOfPod(pod, state?.terminated);
  if (state?.running) return { phase: 'running' };
  if (pod.metadata?.deletionTimestamp) return exitOfPod(pod, undefined);
  const reason = state?.waiting ? waitingReason(state.waiting) : schedulingReason(pod);
  return { phase: 'pending', ...(reason && { reason }) };
}

function exitOfPod({ metadata, status }: V1Pod, end: V1ContainerStateTerminated | undefined): JobExit {
  const exitCode = end?.exitCode ?? null;
  if (end?.reason === 'OOMKilled' && exitCode !== 0) {
    return { ...failure('The container ran out of memory and was killed (OOMKilled)', exitCode), oomKilled: true };
  }
  if (exitCode === 0) return exitWithCode(0, '');
  if (status?.reason === 'Evicted' && OWN_DISK_USE.test(status.message ?? '')) {
    return failure(joined('The pod was evicted', status.message), exitCode);
  }
  // A reason on the pod itself is the node's doing: eviction, shutdown, or no room after all.
  const outside =
    status?.conditions?.find(({ type, status }) => type === 'DisruptionTarget' && status === 'True') ?? status;
  if (outside?.reason) return disruption(joined('Kubernetes ended the pod', outside.reason, outside.message), exitCode);
  if (metadata?.deletionTimestamp) return disruption('The pod was deleted', exitCode);
  if (!end) return failure(joined('The pod failed before its container started', status?.message), null);
  if (end.reason === 'StartError') return failure(joined('The container could not start', end.message), end.exitCode);
  if (/Unknown/.test(end.reason ?? '')) return disruption(joined('The node lost the container', end.message), exitCode);
  return exitWithCode(end.exitCode, end.message ?? '');
}

function waitingReason({ reason = '', message }: { reason?: string; message?: string }): HoldReason | undefined {
  if (IMAGE_TROUBLE.test(reason)) {
    const remedy = "Check the project's image or DRAGLINE_IMAGE, and DRAGLINE_JOB_PULL_SECRETS";
    return { code: 'image_pull', message: `${joined('The image cannot be pulled', reason, message)}. ${remedy}` };
  }
  if (message && OWN_SECRET_MISSING.test(message)) {
    return { code: JOB_INCOMPLETE, message: joined("The pod waits for its attempt's token", message) };
  }
  return message ? { code: 'pod_not_started', message: joined('The pod cannot start', reason, message) } : undefined;
}

function schedulingReason({ status }: V1Pod): HoldReason | undefined {
  const condition = status?.conditions?.find(({ type, status }) => type === 'PodScheduled' && status === 'False');
  return (
    condition && { code: 'unschedulable', message: joined('The pod has no node', condition.reason, condition.message) }
  );
}

/** For a Job whose pod is not there: not yet, or no more. */
export function stateOfPodlessJob({ status }: V1Job): JobState {
  const uncounted = status?.uncountedTerminatedPods;
  if (status?.succeeded || uncounted?.succeeded?.length) return exitWithCode(0, '');
  if (status?.failed || uncounted?.failed?.length || status?.terminating) return disruption('The pod was deleted');
  return { phase: 'pending' };
}

/** A refused pod, or a sandbox or volume that cannot be made, shows only in events. */
export function reasonFromEvents(warnings: CoreV1Event[]): HoldReason | undefined {
  const time = (event: CoreV1Event): number => new Date(event.lastTimestamp ?? event.eventTime ?? 0).getTime();
  const latest = warnings.toSorted((a, b) => time(a) - time(b)).at(-1);
  if (!latest) return undefined;
  if (latest.reason !== 'FailedCreate') {
    return { code: 'pod_not_started', message: joined('The pod cannot start', latest.reason, latest.message) };
  }
  // `failed quota` is another matter: the quota wants a request that no job's pod has.
  const code = /exceeded quota|status unknown for quota/.test(latest.message ?? '') ? 'quota' : 'pod_refused';
  // The controller tries again under a new name each time, which would make one reason look like many.
  return { code, message: joined('Kubernetes refuses the pod', latest.message?.replace(/^.*?is forbidden: /, '')) };
}
