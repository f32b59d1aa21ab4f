import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { Cluster, JobSpec } from '../../dispatch/cluster.js';
import { computeHeadroom } from '../../dispatch/headroom.js';
import { plan } from '../../dispatch/plan.js';
import { parseCpu, parseMemory } from '../../dispatch/quantity.js';
import { createKubernetesCluster } from '../../k8s/cluster.js';
import { kubernetesOptions } from '../../k8s/options.js';
import {
  arrange,
  clusterContract,
  eventually,
  JOB_SCRIPT,
  randomId,
  type Subject,
} from '../dispatch/cluster-contract.js';
import { temporaryFile } from '../k8s/api-server.js';
import { createSandbox, type Sandbox } from './sandbox.js';

let sandbox: Sandbox;
beforeAll(async () => {
  sandbox = await createSandbox();
});
afterAll(() => sandbox?.remove());

// The contract's script is preloaded and never returns, so the stock image runs it in place of its own entry.
const script = Buffer.from(`${readFileSync(JOB_SCRIPT, 'utf8')}\nawait new Promise(() => {});`).toString('base64');
const NODE_OPTIONS = `--import=data:text/javascript;base64,${script}`;

function subjectWith(variables = {}): Subject {
  return {
    async connect(installation) {
      const options = kubernetesOptions({ ...sandbox.environment, ...variables });
      const cluster = await createKubernetesCluster(options, installation);
      const create = cluster.createJob.bind(cluster);
      return Object.assign(cluster, {
        createJob: (spec: JobSpec) => create({ ...spec, env: { ...spec.env, NODE_OPTIONS } }),
      });
    },
    get host() {
      return sandbox.host;
    },
    disrupt: (_, name) => sandbox.kubectl('delete', 'pod', `--selector=job-name=${name}`),
  };
}
const subject = subjectWith();

const pendingReason = (cluster: Cluster, job: JobSpec, code: string) =>
  eventually(async () => {
    const state: any = await cluster.inspectJob(job.name);
    expect(state).toMatchObject({ phase: 'pending', reason: { code } });
    return state.reason.message;
  });
const objectsOf = async (job: JobSpec, kinds: string) =>
  (await sandbox.get(kinds, `--selector=dragline/job=${job.jobId}`)).items;

async function quota(hard: Record<string, string>) {
  await sandbox.apply({ apiVersion: 'v1', kind: 'ResourceQuota', metadata: { name: 'tight' }, spec: { hard } });
  onTestFinished(async () => void (await sandbox.kubectl('delete', 'quota', 'tight')));
  await eventually(async () => expect((await sandbox.get('quota', 'tight')).status.used).toBeDefined());
}

describe('a real cluster', () => {
  clusterContract(subject);

  it('keeps secrets out of the Job and its pod, and deletes the pod and the Secret with the Job', async () => {
    const { cluster, run } = await arrange(subject);
    const job = await run('wait', { secretEnv: { TEMPORAL_API_KEY: 'the-key' }, spider: 'Bücher & more' });
    expect(JSON.stringify(await objectsOf(job, 'job,pod'))).not.toMatch(/the-token|the-key|serviceaccount/);
    expect(await objectsOf(job, 'job,pod,secret')).toHaveLength(3);
    await cluster.deleteJob(job.name);
    await eventually(async () => expect(await objectsOf(job, 'job,pod,secret')).toEqual([]));
  });

  it('starts a Job that was left without its Secret, once it is created again', async () => {
    const { cluster, spec, started } = await arrange(subject);
    const job = spec();
    await quota({ secrets: '0' });
    await expect(cluster.createJob(job)).rejects.toMatchObject({ code: 'quota' });
    expect(await pendingReason(cluster, job, 'job_incomplete')).toMatch(/secret .* not found/);
    await sandbox.kubectl('patch', 'quota', 'tight', '--patch={"spec":{"hard":{"secrets":"100"}}}');
    await eventually(() => cluster.createJob(job));
    await started(job);
    expect(await objectsOf(job, 'job,pod,secret')).toHaveLength(3);
  });

  it("refuses to adopt a stranger's Job", async () => {
    const { run } = await arrange(subject);
    const job = await run();
    const stranger = await subject.connect(randomId());
    await expect(stranger.createJob(job)).rejects.toMatchObject({ code: 'name_taken', passing: false });
  });

  it('waits for a namesake that is being deleted', async () => {
    const { cluster, run, heard } = await arrange(subject);
    const job = await run('succeed');
    const setFinalizers = (list) =>
      sandbox.kubectl('patch', 'job', job.name, '--type=merge', `--patch={"metadata":{"finalizers":${list}}}`);
    await setFinalizers('["dragline/test"]');
    await cluster.deleteJob(job.name);
    await expect(cluster.createJob(job)).rejects.toMatchObject({ code: 'terminating', passing: true });
    await setFinalizers('null');
    await cluster.createJob(job);
    await eventually(() => expect(heard(job, 'started')).toHaveLength(2));
  });

  it('adopts its Job even when the quota of Jobs is full', async () => {
    const { cluster, run, spec } = await arrange(subject);
    const job = await run();
    await quota({ 'count/jobs.batch': '1', secrets: '1' });
    await cluster.createJob(job);
    await expect(cluster.createJob(spec())).rejects.toMatchObject({ code: 'quota', passing: true });
  });

  it("tells of the kernel's OOM kill", async () => {
    const { run, exited } = await arrange(subject);
    expect(await exited(await run('fillBuffers'))).toMatchObject({ exitCode: 137, oomKilled: true, disrupted: false });
  });

  it("gives Kubernetes's reason for an image that cannot be pulled", async () => {
    const { cluster, spec } = await arrange(subject);
    const job = spec('wait', { image: 'localhost/dragline-no-such-image:1' });
    await cluster.createJob(job);
    expect(await pendingReason(cluster, job, 'image_pull')).toContain('dragline-no-such-image');
  });

  it("gives Kubernetes's reason for a pod that a quota refuses", async () => {
    const { cluster, spec } = await arrange(subject);
    await quota({ 'requests.memory': '1Mi' });
    const job = spec();
    await cluster.createJob(job);
    expect(await pendingReason(cluster, job, 'quota')).toMatch(/^Kubernetes refuses the pod: exceeded quota: tight/);
  });

  it("gives Kubernetes's reason for a pod that has no node", async () => {
    const { cluster, spec } = await arrange(subjectWith({ SPIDER_NODE_ROLE: 'nobody', DEDICATED_SPIDER_NODES: 'on' }));
    const job = spec();
    await cluster.createJob(job);
    expect(await pendingReason(cluster, job, 'unschedulable')).toContain("didn't match Pod's node affinity/selector");
    const headroom = computeHeadroom(await cluster.snapshot(), [job], { threshold: 1 });
    expect(headroom.jobsBeyondHeadroom).toBe(1);
    expect(headroom.problem?.message).toContain('kubectl label node NAME role=nobody');
  });

  it('names a revoked permission and the fix', async () => {
    const { cluster } = await arrange(subject);
    await sandbox.revokeNodes();
    onTestFinished(async () => void (await sandbox.restoreRbac()));
    await eventually(() =>
      expect(cluster.snapshot()).rejects.toThrow(/Grant the worker "list" on "nodes" with a ClusterRole/),
    );
  });
});

describe('headroom on a real cluster', () => {
  const requests = (cpu: string, memory: string) => ({ resources: { requests: { cpu, memory } } });
  const options = { now: 0, lot: 100, keepRoomAfterMs: 1000, maxBeyondHeadroom: 0 };

  async function pool(variables = {}) {
    const role = `test-${randomId()}`;
    const arranged = await arrange(
      subjectWith({ SPIDER_NODE_ROLE: role, DEDICATED_SPIDER_NODES: 'true', ...variables }),
    );
    onTestFinished(async () => void (await sandbox.kubectl('delete', 'node', `--selector=role=${role}`)));
    // A new node is tainted as not ready until its controller has looked at it.
    const headroom = (usable: number) =>
      eventually(async () => {
        const result = computeHeadroom(await arranged.cluster.snapshot(), [], { threshold: 0.95 });
        expect(result.nodes).toHaveLength(usable);
        return result;
      });
    return { ...arranged, role, headroom };
  }

  it('counts on a node what Kubernetes counts, for pods of every shape', async () => {
    const { role, headroom } = await pool();
    const overhead = { podFixed: { cpu: '35m', memory: '17Mi' } };
    await sandbox.apply(sandbox.fakeNode(role, role, { cpu: '64', memory: '64Gi' }), {
      apiVersion: 'node.k8s.io/v1',
      kind: 'RuntimeClass',
      metadata: { name: role },
      handler: 'runc',
      overhead,
    });
    const sidecar = { ...requests('150m', '1.5Gi'), restartPolicy: 'Always' };
    const shapes = [
      { containers: [requests('0.25', '1e8'), requests('1', '129M'), {}] },
      { containers: [{ resources: { limits: { cpu: '300m', memory: '0.1Gi' } } }] },
      { initContainers: [requests('2', '10Mi'), requests('10m', '900Mi')], containers: [requests('500m', '100Mi')] },
      {
        initContainers: [requests('1', '1Gi'), sidecar, requests('900m', '2Gi')],
        containers: [requests('100m', '1Gi')],
      },
      { ...requests('3', '3Gi'), containers: [requests('100m', '1Gi'), {}] },
      { runtimeClassName: role, containers: [requests('100m', '64Mi')] },
    ];
    await sandbox.apply(
      ...shapes.map((shape, index) => sandbox.otherPod(`${role}-${index}`, { nodeName: role, ...shape })),
    );

    const described = (await sandbox.kubectl('describe', 'node', role)).split('Allocated resources')[1];
    const { used } = (await headroom(1)).nodes[0];
    expect(used.cpuMillis).toBe(parseCpu(/cpu +(\S+)/.exec(described)![1]));
    expect(used.memoryBytes).toBe(parseMemory(/memory +(\S+)/.exec(described)![1]));
    expect(used.pods).toBe(shapes.length);
  });

  it('admits no LARGE job to two nodes with 1Gi free each, and counts nothing for a cordoned or tainted one', async () => {
    const { role, headroom } = await pool();
    const node = (suffix: string, memory: string, spec?) =>
      sandbox.fakeNode(`${role}-${suffix}`, role, { memory }, spec);
    const filler = (suffix) =>
      sandbox.otherPod(`${role}-${suffix}`, { nodeName: `${role}-${suffix}`, containers: [requests('1', '3Gi')] });
    const taints = [{ key: 'gpu', effect: 'NoSchedule' }];
    await sandbox.apply(
      node('a', '4Gi'),
      node('b', '4Gi'),
      node('c', '64Gi', { unschedulable: true }),
      node('d', '64Gi', { taints }),
    );
    await sandbox.apply(filler('a'), filler('b'));

    const queue = (['LARGE', 'MEDIUM'] as const).map((tier) => ({
      id: tier,
      tier,
      project: 'p',
      spider: 's',
      queuedAt: 0,
    }));
    const { admitted, held } = plan(queue, await headroom(2), options);
    expect(admitted).toEqual(['MEDIUM']);
    expect(held[0].reason.message).toBe(`LARGE needs 1152Mi of memory, and the roomiest node, ${role}-a, has 1Gi free`);
  });

  it('admits just as many jobs as a ResourceQuota then lets have a pod', async () => {
    const { cluster, role, headroom, spec } = await pool();
    await sandbox.apply(sandbox.fakeNode(role, role, { memory: '64Gi' }));
    // The quota would count the pods of the tests before, which no kubelet ends.
    await sandbox.kubectl('delete', 'pods', '--all', '--force', '--grace-period=0');
    await quota({ 'limits.memory': '400Mi', 'requests.cpu': '10', pods: '5' });
    const queue = [...'abcde'].map((id) => ({ id, tier: 'TINY' as const, project: 'p', spider: 's', queuedAt: 0 }));
    const { admitted, held } = plan(queue, await headroom(1), options);
    expect([admitted.length, held[0].reason.code]).toEqual([3, 'quota']);

    for (const _ of admitted) await cluster.createJob(spec());
    await eventually(async () => expect((await cluster.snapshot()).pods).toHaveLength(3));
    expect(plan(queue, await headroom(1), options).admitted).toEqual([]);
    const oneTooMany = spec();
    await cluster.createJob(oneTooMany);
    await pendingReason(cluster, oneTooMany, 'quota');
  });

  it("tells of a node's death by its lease, while it still counts as Ready", async () => {
    const { cluster, role, headroom, spec } = await pool();
    await sandbox.apply(sandbox.fakeNode(role, role, { memory: '64Gi' }));
    await headroom(1);
    const job = spec();
    await cluster.createJob(job);
    await eventually(async () => expect((await cluster.snapshot()).pods[0]?.node).toBe(role));
    expect(await cluster.inspectJob(job.name, { silent: true })).toMatchObject({ phase: 'pending' });

    const renewTime = new Date(Date.now() - 20_000).toISOString().replace('Z', '000Z');
    const metadata = { name: role, namespace: 'kube-node-lease' };
    const lease = {
      apiVersion: 'coordination.k8s.io/v1',
      kind: 'Lease',
      metadata,
      spec: { leaseDurationSeconds: 40, renewTime },
    };
    await sandbox.kubectl(
      'create',
      '--raw',
      '/apis/coordination.k8s.io/v1/namespaces/kube-node-lease/leases',
      '-f',
      temporaryFile(JSON.stringify(lease)),
    );
    onTestFinished(async () => void (await sandbox.kubectl('delete', 'lease', role, '--namespace=kube-node-lease')));
    const message = expect.stringContaining(`${role}, has not reported for`);
    expect(await cluster.inspectJob(job.name, { silent: true })).toMatchObject({ nodeLost: true, message });
  });

  it('has its pod placed on the node that the plan chose, through a taint that it tolerates', async () => {
    const { cluster, role, headroom, spec } = await pool({ DRAGLINE_JOB_TOLERATIONS: 'pool=spiders:NoSchedule' });
    const taints = [{ key: 'pool', value: 'spiders', effect: 'NoSchedule' }];
    await sandbox.apply(
      sandbox.fakeNode(`${role}-big`, role, { memory: '64Gi' }),
      sandbox.fakeNode(`${role}-small`, role, { cpu: '200m', memory: '128Mi' }, { taints }),
    );
    await headroom(2);
    const job = spec('wait', { preferredNode: `${role}-small` });
    await cluster.createJob(job);
    const pod = await eventually(
      async () => (await cluster.snapshot()).pods.find(({ node }) => node) ?? expect.fail('unbound'),
    );
    expect(pod).toMatchObject({ job: job.name, node: `${role}-small` });
  });
});
