import type { V1SelfSubjectAccessReview } from '@kubernetes/client-node';
import type { Api } from './api.js';

export interface Permission {
  verb: string;
  group: string;
  resource: string;
  scope: 'cluster' | 'namespace';
  /** What is lost without it, if the worker can do without. */
  loss?: string;
}

const each = (scope: Permission['scope'], group: string, resource: string, ...verbs: string[]): Permission[] =>
  verbs.map((verb) => ({ verb, group, resource, scope }));

/** What the chart and the manifests grant to the worker. */
export const PERMISSIONS: readonly Permission[] = [
  ...each('cluster', '', 'nodes', 'list'),
  ...each('cluster', '', 'pods', 'list'),
  ...each('namespace', 'batch', 'jobs', 'create', 'get', 'list', 'delete'),
  ...each('namespace', '', 'pods', 'list', 'delete'),
  ...each('namespace', '', 'secrets', 'create'),
  {
    verb: 'get',
    group: 'coordination.k8s.io',
    resource: 'leases',
    scope: 'cluster',
    loss: "a node's death may be taken for a hung spider",
  },
  { verb: 'watch', group: '', resource: 'pods', scope: 'namespace', loss: 'a killed job is noticed late' },
  { verb: 'list', group: '', resource: 'events', scope: 'namespace', loss: 'a job without a pod cannot say why' },
  {
    verb: 'list',
    group: '',
    resource: 'resourcequotas',
    scope: 'namespace',
    loss: 'jobs are admitted beyond a quota',
  },
];

/** Asks the API server, which changes nothing and needs no permission. */
export async function missingPermissions(api: Api, namespace: string): Promise<Permission[]> {
  const missing: Permission[] = [];
  for (const permission of PERMISSIONS) {
    const { verb, group, resource, scope } = permission;
    const where = resource === 'leases' ? 'kube-node-lease' : scope === 'namespace' ? namespace : undefined;
    const review = await api.create<V1SelfSubjectAccessReview>(
      { resource: 'selfsubjectaccessreviews' },
      {
        apiVersion: 'authorization.k8s.io/v1',
        kind: 'SelfSubjectAccessReview',
        spec: { resourceAttributes: { verb, group, resource, namespace: where } },
      },
    );
    if (!review?.status?.allowed) missing.push(permission);
  }
  return missing;
}
