import { setTimeout as sleep } from 'node:timers/promises';
import type { CoreV1Event, KubernetesObject, V1Job, V1Pod } from '@kubernetes/client-node';
import {
  type Cluster,
  ClusterError,
  type ClusterSnapshot,
  type JobSpec,
  type JobState,
  type ListedJob,
} from '../dispatch/cluster.js';
import { attemptNamed, DELETE_GRACE_SECONDS, disruption } from '../dispatch/job-process.js';
import { parseAttemptName } from '../protocol/job.js';
import { Api, type Collection, type Patience } from './api.js';
import { loadCredentials } from './credentials.js';
import { buildJob, buildSecret } from './job-objects.js';
import { reasonFromEvents, stateOfPod, stateOfPodlessJob } from './job-state.js';
import { attemptLabels, INSTALLATION, labelValue, type Owner, ownedAttempt, selector } from './labels.js';
import { signOfDeath } from './node-loss.js';
import type { KubernetesOptions } from './options.js';
import { takeSnapshot } from './snapshot.js';
import { Transport } from './transport.js';

export function openApi(options: KubernetesOptions, patience?: Patience): { api: Api; namespace: string } {
  const config = loadCredentials(options.credentials);
  const namespace =
    options.namespace ?? (config.getContextObject(config.currentContext)?.namespace?.trim() || 'default');
  return { api: new Api(new Transport(config), patience), namespace };
}

/** Reads the credentials, and asks the cluster nothing: a worker starts, and says what is wrong, while it is down. */
export async function createKubernetesCluster(
  options: KubernetesOptions,
  installation: string,
  patience?: Patience,
): Promise<Cluster> {
  const { api, namespace } = openApi(options, patience);
  return new KubernetesCluster(api, { installation: labelValue(installation), namespace }, options);
}

/** An attempt is a Job, its one pod, and a Secret that the Job owns. */
class KubernetesCluster implements Cluster {
  readonly #api: Api;
  readonly #owner: Owner;
  readonly #options: KubernetesOptions;

  constructor(api: Api, owner: Owner, options: KubernetesOptions) {
    this.#api = api;
    this.#owner = owner;
    this.#options = options;
  }

  snapshot(): Promise<ClusterSnapshot> {
    return takeSnapshot(this.#api, this.#owner, this.#options);
  }

  /** The Job comes first, so that no Secret is ever without an owner. Its pod waits for the Secret. */
  async createJob(spec: JobSpec): Promise<void> {
    attemptNamed(spec.name);
    const job = await this.#createOrAdopt(spec);
    try {
      await this.#api.create(this.#in('secrets'), buildSecret(spec, job));
    } catch (error) {
      // A full quota also refuses a Secret that exists, and a pod that has started has its Secret.
      if (!isQuota(error) || ['pending', 'missing'].includes((await this.inspectJob(spec.name)).phase)) throw error;
    }
  }

  async inspectJob(name: string, options?: { silent: boolean }): Promise<JobState> {
    const pod = (await this.#podsOf(name)).at(-1);
    const lost = pod && options?.silent && (await this.#lostWithNode(pod));
    if (lost) return lost;
    if (pod && !pod.metadata?.deletionTimestamp) return this.#explained(stateOfPod(pod), pod);
    const job = await this.#ownJob(name);
    // A deleted job is missing only once its room is free.
    const holdsRoom = pod && !['Succeeded', 'Failed'].includes(pod.status?.phase ?? '');
    if (!job || job.metadata?.deletionTimestamp) return holdsRoom ? stateOfPod(pod) : { phase: 'missing' };
    return pod ? stateOfPod(pod) : this.#explained(stateOfPodlessJob(job), job);
  }

  async deleteJob(name: string): Promise<void> {
    const [job, pods] = await Promise.all([this.#ownJob(name), this.#podsOf(name)]);
    // Pods first: the garbage collector would give them the long grace that is meant for a drain.
    for (const pod of pods) await this.#api.delete(this.#in('pods'), pod, { gracePeriodSeconds: DELETE_GRACE_SECONDS });
    if (job) await this.#api.delete(this.#in('jobs'), job, { propagationPolicy: 'Background' });
  }

  listJobs(): Promise<ListedJob[]> {
    const labelSelector = selector({ [INSTALLATION]: this.#owner.installation });
    return this.#api.list(this.#in('jobs'), { labelSelector }, ({ metadata }: V1Job) => {
      const name = metadata?.name ?? '';
      const attempt = parseAttemptName(name);
      if (!attempt || metadata?.deletionTimestamp) return undefined;
      return { name, ...attempt, createdAt: new Date(metadata?.creationTimestamp ?? 0).getTime() };
    });
  }

  /** Only failed pods: a job that exits with 0 has already reported. */
  onExit(listener: (name: string) => void): () => void {
    const labelSelector = selector({ [INSTALLATION]: this.#owner.installation });
    return this.#api.watch(
      this.#in('pods'),
      { labelSelector, fieldSelector: 'status.phase=Failed' },
      ({ metadata }) => {
        const name = ownedAttempt(this.#owner, metadata);
        if (name) listener(name);
      },
    );
  }

  async #createOrAdopt(spec: JobSpec): Promise<V1Job> {
    const wanted = buildJob(spec, this.#owner, this.#options);
    for (const pauseMs of [100, 200, 400, 800, 1600, 0]) {
      const job = (await this.#create(wanted)) ?? (await this.#api.get<V1Job>(this.#in('jobs'), spec.name));
      if (job && !job.metadata?.deletionTimestamp) {
        if (ownedAttempt(this.#owner, job.metadata) === spec.name) return job;
        throw this.#nameTaken(job);
      }
      await sleep(pauseMs);
    }
    throw new ClusterError(
      'terminating',
      `An earlier Job ${spec.name} is still being deleted. If that lasts, look at its finalizers`,
    );
  }

  async #create(job: V1Job): Promise<V1Job | undefined> {
    try {
      return await this.#api.create(this.#in('jobs'), job);
    } catch (error) {
      // Quota is checked before the name is, so a Job that exists can be refused as one too many.
      const existing = isQuota(error) && (await this.#ownJob(job.metadata!.name!));
      if (!existing) throw error;
      return existing;
    }
  }

  #nameTaken({ metadata }: V1Job): ClusterError {
    const { namespace, installation } = this.#owner;
    const label = `${INSTALLATION} is ${metadata?.labels?.[INSTALLATION] ?? 'unset'}, and this installation is ${installation}`;
    const cause = `A Job ${metadata?.name} that is not this installation's exists in namespace ${namespace}: its label ${label}`;
    return new ClusterError(
      'name_taken',
      `${cause}. Delete that Job, or give each installation its own DRAGLINE_NAMESPACE`,
    );
  }

  async #ownJob(name: string): Promise<V1Job | undefined> {
    attemptNamed(name);
    const job = await this.#api.get<V1Job>(this.#in('jobs'), name);
    return ownedAttempt(this.#owner, job?.metadata) === name ? job : undefined;
  }

  /** Oldest first. There is one, but Kubernetes does not promise it. */
  async #podsOf(name: string): Promise<V1Pod[]> {
    const labelSelector = selector(attemptLabels(this.#owner, attemptNamed(name)));
    const pods = await this.#api.list<V1Pod>(this.#in('pods'), { labelSelector });
    const created = ({ metadata }: V1Pod): number => new Date(metadata?.creationTimestamp ?? 0).getTime();
    return pods.sort((a, b) => created(a) - created(b));
  }

  async #lostWithNode(pod: V1Pod): Promise<JobState | undefined> {
    const node = pod.spec?.nodeName;
    const sign = node && stateOfPod(pod).phase !== 'exited' && (await signOfDeath(this.#api, node));
    return sign ? { ...disruption(`The pod's node, ${node}, ${sign}`), nodeLost: true } : undefined;
  }

  async #explained(state: JobState, subject: KubernetesObject): Promise<JobState> {
    if (state.phase !== 'pending' || state.reason) return state;
    const fieldSelector = `involvedObject.uid=${subject.metadata?.uid},type=Warning`;
    const reason = await this.#api.list<CoreV1Event>(this.#in('events'), { fieldSelector }).then(
      reasonFromEvents,
      // Events only explain. A healthy job must not fail because they cannot be read.
      (error: ClusterError) => (error.passing ? undefined : error.holdReason),
    );
    return reason ? { phase: 'pending', reason } : state;
  }

  #in(resource: Collection['resource']): Collection {
    return { resource, namespace: this.#owner.namespace };
  }
}

function isQuota(error: unknown): boolean {
  return error instanceof ClusterError && error.code === 'quota';
}
