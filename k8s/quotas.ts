import type { V1ResourceQuota, V1ScopedResourceSelectorRequirement } from '@kubernetes/client-node';
import type { Quota, QuotaMeasure } from '../dispatch/cluster.js';
import { parseCpu, parseMemory, parseQuantity, toUnits } from '../dispatch/quantity.js';
import type { Api } from './api.js';
import { unlessRefused } from './refusals.js';

/** An attempt is one Job, one pod and one Secret. */
const MEASURES: Record<string, QuotaMeasure> = {
  cpu: 'cpuRequest',
  'requests.cpu': 'cpuRequest',
  'limits.cpu': 'cpuLimit',
  memory: 'memoryRequest',
  'requests.memory': 'memoryRequest',
  'limits.memory': 'memoryLimit',
  pods: 'count',
  'count/pods': 'count',
  'count/jobs.batch': 'count',
  secrets: 'count',
  'count/secrets': 'count',
};

function amountOf(text: string, measure: QuotaMeasure): number {
  if (measure === 'count') return toUnits(parseQuantity(text));
  return measure.startsWith('cpu') ? parseCpu(text) : parseMemory(text);
}

/** A job's pod has requests, and neither a deadline nor affinity to other pods. */
function inScope(
  { scopeName, operator, values }: V1ScopedResourceSelectorRequirement,
  priorityClass?: string,
): boolean {
  if (scopeName !== 'PriorityClass') return scopeName === 'NotTerminating' || scopeName === 'NotBestEffort';
  const matches = priorityClass !== undefined && (operator.endsWith('In') ? !!values?.includes(priorityClass) : true);
  return operator === 'In' || operator === 'Exists' ? matches : !matches;
}

function limitsOf({ metadata, spec, status }: V1ResourceQuota, priorityClass: string | undefined): Quota[] {
  const named = (spec?.scopes ?? []).map((scopeName) => ({ scopeName, operator: 'Exists' }));
  const scopes = [...named, ...(spec?.scopeSelector?.matchExpressions ?? [])];
  if (!scopes.every((scope) => inScope(scope, priorityClass))) return [];
  return Object.entries(status?.hard ?? spec?.hard ?? {}).flatMap(([resource, hard]) => {
    const measure = MEASURES[resource];
    if (!measure) return [];
    const used = amountOf(status?.used?.[resource] ?? '0', measure);
    return [{ name: metadata?.name ?? '', resource, measure, hard: amountOf(hard, measure), used }];
  });
}

/** None for a worker that may not list them. Its jobs then learn of a full quota when they are refused. */
export async function readQuotas(api: Api, namespace: string, priorityClass: string | undefined): Promise<Quota[]> {
  const quotas = await api.list<V1ResourceQuota>({ resource: 'resourcequotas', namespace }, {}).catch(unlessRefused);
  return quotas?.flatMap((quota) => limitsOf(quota, priorityClass)) ?? [];
}
