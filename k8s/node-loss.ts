import type { V1Lease, V1Node } from '@kubernetes/client-node';
import type { Api } from './api.js';
import { unlessRefused } from './refusals.js';

/** A kubelet renews its lease after a quarter of its term: every 10 s of 40. */
const OVERDUE_SHARE = 3 / 8;

/**
 * How a node shows that it has died, if it does. Its pods still count as running, and Kubernetes calls it Ready for
 * most of a minute, so its lease is the first sign.
 */
export async function signOfDeath(api: Api, name: string): Promise<string | undefined> {
  const [nodes, lease] = await Promise.all([
    api.list<V1Node>({ resource: 'nodes' }, { fieldSelector: `metadata.name=${name}` }).catch(unlessRefused),
    api.get<V1Lease>({ resource: 'leases', namespace: 'kube-node-lease' }, name).catch(unlessRefused),
  ]);
  const node = nodes?.find(({ metadata }) => metadata?.name === name);
  if (nodes && !node) return 'has left the cluster';
  if (node?.status?.conditions?.some(({ type, status }) => type === 'Ready' && status !== 'True'))
    return 'is not Ready';
  const { renewTime, leaseDurationSeconds = 40 } = lease?.spec ?? {};
  const silentSeconds = renewTime ? (Date.now() - new Date(renewTime).getTime()) / 1000 : 0;
  return silentSeconds > leaseDurationSeconds * OVERDUE_SHARE
    ? `has not reported for ${Math.round(silentSeconds)} s`
    : undefined;
}
