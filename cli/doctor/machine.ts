/** What the platform needs of the place where it runs: room in the data folder, or rights in Kubernetes. */
import { statfsSync } from 'node:fs';
import { openApi } from '../../k8s/cluster.js';
import type { KubernetesOptions } from '../../k8s/options.js';
import { missingPermissions, type Permission } from '../../k8s/permissions.js';
import { Fault, type Notes } from './report.js';

const GIB = 2 ** 30;

export async function checkDisk(folder: string, notes: Notes): Promise<void> {
  const { bavail, bsize } = statfsSync(folder);
  const message = `${((bavail * bsize) / GIB).toFixed(1)} GiB are free for the data folder`;
  if (bavail * bsize >= GIB) notes.ok(message);
  else notes.warn(message, "Free some space, or lower the projects' retentionDays. Postgres stops on a full disk.");
}

export async function checkPermissions(options: KubernetesOptions, notes: Notes): Promise<void> {
  const { api, namespace } = openApi(options);
  const missing = await missingPermissions(api, namespace);
  const words = ({ verb, resource, scope }: Permission): string =>
    `${verb} ${resource} in ${scope === 'cluster' ? 'the whole cluster' : `namespace ${namespace}`}`;
  const remedy = 'Upgrade the chart or apply the manifests again, or grant it as k8s/manifests/base/rbac.yaml does.';
  for (const permission of missing.filter(({ loss }) => loss))
    notes.warn(`The worker may not ${words(permission)}, so ${permission.loss}`, remedy);
  const needed = missing.filter(({ loss }) => !loss);
  if (needed.length > 0) throw new Fault(`The worker may not ${needed.map(words).join(', or ')}`, remedy);
  if (missing.length === 0) notes.ok(`These credentials allow all that the worker does in namespace ${namespace}`);
}
