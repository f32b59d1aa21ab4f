import { randomBytes } from 'node:crypto';
import type { V1Affinity, V1Container, V1Job, V1PodSpec, V1Secret } from '@kubernetes/client-node';
import type { JobSpec } from '../dispatch/cluster.js';
import { plainVariables, secretVariables } from '../dispatch/job-process.js';
import { formatCpu, formatMemory } from '../dispatch/quantity.js';
import type { Resources } from '../dispatch/resources.js';
import { nodeFlags, TIERS } from '../dispatch/tiers.js';
import { attemptLabels, labelValue, type Owner, PROJECT, SPIDER } from './labels.js';
import type { KubernetesOptions } from './options.js';

export const CONTAINER = 'crawl';
/** Where the Dockerfile puts the script of a job's process. */
export const ENTRY = '/app/dist/workers/crawl-main.js';

export function buildJob(spec: JobSpec, owner: Owner, options: KubernetesOptions): V1Job {
  const labels = {
    'app.kubernetes.io/name': 'dragline',
    'app.kubernetes.io/component': 'job',
    ...attemptLabels(owner, spec),
    [PROJECT]: labelValue(spec.project),
    [SPIDER]: labelValue(spec.spider),
  };
  const annotations = { ...options.annotations, [PROJECT]: spec.project, [SPIDER]: spec.spider };
  return {
    apiVersion: 'batch/v1',
    kind: 'Job',
    metadata: { name: spec.name, namespace: owner.namespace, labels },
    spec: {
      // Retries belong to the crawl workflow.
      backoffLimit: 0,
      ttlSecondsAfterFinished: options.ttlSeconds,
      template: { metadata: { labels, annotations }, spec: podSpec(spec, options) },
    },
  };
}

/** The Secret that `job`, as the server stored it, refers to. It is deleted with its Job. */
export function buildSecret(spec: JobSpec, job: V1Job): V1Secret {
  const { name = '', uid = '', namespace, labels } = job.metadata ?? {};
  const container = job.spec?.template.spec?.containers.find((candidate) => candidate.name === CONTAINER);
  const secret = container?.envFrom?.find(({ secretRef }) => secretRef?.name?.startsWith(name))?.secretRef?.name;
  return {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: {
      name: secret,
      namespace,
      labels,
      ownerReferences: [{ apiVersion: 'batch/v1', kind: 'Job', name, uid }],
    },
    immutable: true,
    stringData: secretVariables(spec),
  };
}

function podSpec(spec: JobSpec, options: KubernetesOptions): V1PodSpec {
  return {
    restartPolicy: 'Never',
    terminationGracePeriodSeconds: options.graceSeconds,
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    // So that node is not process 1, which ignores an early SIGTERM and must reap a browser's orphans.
    shareProcessNamespace: true,
    nodeSelector: options.dedicated ? { role: options.nodeRole } : undefined,
    affinity: spec.preferredNode ? prefer(spec.preferredNode) : undefined,
    tolerations: options.tolerations,
    priorityClassName: options.priorityClass,
    imagePullSecrets: options.pullSecrets.map((name) => ({ name })),
    securityContext: {
      runAsNonRoot: true,
      runAsUser: 1000,
      runAsGroup: 1000,
      seccompProfile: { type: 'RuntimeDefault' },
    },
    containers: [container(spec, options)],
    volumes: [{ name: 'tmp', emptyDir: {} }],
  };
}

function prefer(node: string): V1Affinity {
  const preference = { matchFields: [{ key: 'metadata.name', operator: 'In', values: [node] }] };
  return { nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, preference }] } };
}

function container(spec: JobSpec, options: KubernetesOptions): V1Container {
  const variables = {
    HOME: '/tmp',
    ...plainVariables(spec),
    DRAGLINE_MEMORY_SOURCE: 'cgroup',
    DRAGLINE_FLEETING_FOLDER: '/tmp',
  };
  return {
    name: CONTAINER,
    image: spec.image || options.image,
    imagePullPolicy: options.pullPolicy,
    command: ['node', ...nodeFlags(spec.tier), ENTRY],
    workingDir: '/tmp',
    // Kubernetes expands $(NAME) in a value, and reads $$ as $.
    env: Object.entries(variables).map(([name, value]) => ({ name, value: value.split('$').join('$$') })),
    // The worker may not read Secrets. With a name that is new for each Job, one that exists is sure to be this Job's.
    envFrom: [{ secretRef: { name: `${spec.name}-${randomBytes(4).toString('hex')}` } }],
    resources: { requests: quantities(TIERS[spec.tier].requests), limits: quantities(TIERS[spec.tier].limits) },
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
    volumeMounts: [{ name: 'tmp', mountPath: '/tmp' }],
    terminationMessagePolicy: 'FallbackToLogsOnError',
  };
}

function quantities({ cpuMillis, memoryBytes }: Resources): Record<string, string> {
  return { cpu: formatCpu(cpuMillis), memory: formatMemory(memoryBytes) };
}
