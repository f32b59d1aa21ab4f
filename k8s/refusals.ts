import { ClusterError } from '../dispatch/cluster.js';

/** What was asked of the API server, in RBAC's words. */
export interface Action {
  verb: 'get' | 'list' | 'create' | 'delete';
  resource: 'nodes' | 'pods' | 'jobs' | 'secrets' | 'events' | 'resourcequotas' | 'leases' | 'selfsubjectaccessreviews';
  /** Absent for the whole cluster. */
  namespace?: string | undefined;
}

/** The API server's `Status`, or as much of it as a reply has. */
export interface Refusal {
  status: number;
  reason: string | undefined;
  message: string;
}

export function readRefusal(status: number, body: string): Refusal {
  try {
    const { reason, message } = JSON.parse(body);
    if (typeof message === 'string') return { status, reason, message };
  } catch {
    // Priority and fairness answers in plain text, and so may a load balancer.
  }
  return { status, reason: undefined, message: body.trim().slice(0, 200) };
}

/** `Conflict`, unlike `AlreadyExists`, is a lost race, as when two creations charge one quota at once. */
export function isPassing({ status, reason }: Refusal): boolean {
  return status === 429 || status === 408 || status >= 500 || reason === 'Conflict';
}

function describe({ verb, resource, namespace }: Action): string {
  return `${verb} ${resource} ${namespace ? `in namespace ${namespace}` : 'in the whole cluster'}`;
}

export function unreachable(action: Action, server: string, cause: Error): ClusterError {
  const why = cause.message || (cause as NodeJS.ErrnoException).code;
  const message = `Cannot reach Kubernetes at ${server} to ${describe(action)}: ${why}`;
  return new ClusterError('unavailable', `${message}. If this lasts, check the address and the worker's credentials`, {
    cause,
  });
}

export function refused(action: Action, refusal: Refusal): ClusterError {
  const { status, message } = refusal;
  const start = `Kubernetes refuses to ${describe(action)}: ${message.replace(/\.$/, '') || `status ${status}`}.`;
  if (isPassing(refusal) || status === 410) {
    return new ClusterError('unavailable', `${start} Its API server answered ${status}; this is tried again`);
  }
  if (status === 401) return new ClusterError('forbidden', `${start} Renew the worker's token or certificate`);
  if (status === 403 && message.includes('exceeded quota')) {
    return new ClusterError('quota', `${start} Raise the ResourceQuota, or wait for other jobs to end`);
  }
  if (status === 403 && /cannot \w+ resource/.test(message)) {
    const role = action.namespace ? 'Role' : 'ClusterRole';
    const remedy = `Grant the worker "${action.verb}" on "${action.resource}" with a ${role}, as k8s/manifests/base/rbac.yaml does`;
    return new ClusterError('forbidden', `${start} ${remedy}`);
  }
  if (/^namespaces ".*" not found|it is being terminated/.test(message)) {
    return new ClusterError('invalid', `${start} Create the namespace, or set DRAGLINE_NAMESPACE to another`);
  }
  const remedy = "Check the job's image, the DRAGLINE_JOB_ variables and the cluster's admission policies";
  return new ClusterError(status === 403 ? 'forbidden' : 'invalid', `${start} ${remedy}`);
}

/** For what the worker can do without, and may have no right to under an earlier release's manifests. */
export function unlessRefused(error: unknown): undefined {
  if (!(error instanceof ClusterError) || error.passing) throw error;
}
