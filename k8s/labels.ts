import type { V1ObjectMeta } from '@kubernetes/client-node';
import { type AttemptRef, attemptName, parseAttemptName } from '../protocol/job.js';

export const INSTALLATION = 'dragline/installation';
export const JOB = 'dragline/job';
export const ATTEMPT = 'dragline/attempt';
export const PROJECT = 'dragline/project';
export const SPIDER = 'dragline/spider';

/** One installation's place in a cluster. */
export interface Owner {
  installation: string;
  namespace: string;
}

/** The nearest thing to `text` that a label may hold. */
export function labelValue(text: string): string {
  return text
    .replace(/[^\w.-]+/g, '-')
    .slice(0, 63)
    .replace(/^[_.-]+|[_.-]+$/g, '');
}

export function attemptLabels({ installation }: Owner, { jobId, attempt }: AttemptRef): Record<string, string> {
  return { [INSTALLATION]: installation, [JOB]: jobId, [ATTEMPT]: String(attempt) };
}

export function selector(labels: Record<string, string>): string {
  return Object.entries(labels)
    .map(([key, value]) => `${key}=${value}`)
    .join(',');
}

/** The name of the attempt that a Job or pod stands for, if it is the owner's. */
export function ownedAttempt(owner: Owner, { namespace, labels }: V1ObjectMeta = {}): string | undefined {
  if (namespace !== owner.namespace || labels?.[INSTALLATION] !== owner.installation) return undefined;
  const name = attemptName(labels[JOB] ?? '', Number(labels[ATTEMPT]));
  return parseAttemptName(name) && name;
}
