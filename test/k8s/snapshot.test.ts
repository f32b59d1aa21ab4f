import { describe, expect, it } from 'vitest';
import { podRequests } from '../../k8s/pod-requests.js';
import { clusterAnswering, list, NAME, ours } from './api-server.js';

function node(name: string, spec = {}, labels = {}, ready = 'True') {
  const status = {
    allocatable: { cpu: '3920m', memory: '15031316Ki', pods: '58' },
    conditions: [{ type: 'Ready', status: ready }],
  };
  return { metadata: { name, labels }, spec, status };
}
const cpu = (amount: string, rest = {}) => ({
  name: 'main',
  resources: { requests: { cpu: amount }, limits: { cpu: '99' } },
  ...rest,
});
const pod = (spec: object, status = {}) => ({
  metadata: { namespace: 'else' },
  spec: { containers: [cpu('1')], ...spec },
  status,
});
const taint = (key: string, effect = 'NoSchedule', value?: string) => ({ taints: [{ key, effect, value }] });

async function snapshotOf(nodes: object[], pods: object[] = [], variables = {}) {
  const { cluster, calls } = await clusterAnswering({ 'GET nodes': list(nodes), 'GET pods': list(pods) }, variables);
  return { ...(await cluster.snapshot()), calls };
}

describe('a snapshot', () => {
  it('takes one list each of labelled nodes, the unfinished pods of all namespaces, and quotas', async () => {
    const { calls, nodes } = await snapshotOf(Array.from({ length: 50 }, (_, i) => node(`n${i}`)));
    expect(calls.map(({ path, query }) => [path, query])).toEqual([
      ['/api/v1/nodes', { labelSelector: 'role=bitmaker-worker', limit: '500' }],
      ['/api/v1/pods', { fieldSelector: 'status.phase!=Succeeded,status.phase!=Failed', limit: '500' }],
      ['/api/v1/namespaces/crawl/resourcequotas', { limit: '500' }],
    ]);
    expect(nodes[0]).toEqual({ name: 'n0', allocatable: { cpuMillis: 3920, memoryBytes: 15031316 * 1024, pods: 58 } });
  });

  it('takes all nodes when none is dedicated', async () => {
    const { calls } = await snapshotOf([node('a')], [], { DEDICATED_SPIDER_NODES: 'no' });
    expect(calls[0].query).not.toHaveProperty('labelSelector');
  });

  it('says how to label a node when none has the label', async () => {
    const { noNodesMessage } = await snapshotOf([], [], { SPIDER_NODE_ROLE: 'crawler' });
    expect(noNodesMessage).toContain('kubectl label node NAME role=crawler');
  });

  it('excludes nodes that are cordoned, not Ready, or tainted beyond the tolerations', async () => {
    const nodes = [
      node('cordoned', { unschedulable: true }),
      node('lost', {}, {}, 'Unknown'),
      node('pressed', taint('node.kubernetes.io/memory-pressure')),
      node('other value', taint('pool', 'NoSchedule', 'gpu')),
      node('other effect', taint('pool', 'NoExecute', 'spiders')),
      node('tolerated', taint('pool', 'NoSchedule', 'spiders')),
      node('soft', taint('busy', 'PreferNoSchedule')),
    ];
    const snapshot = await snapshotOf(nodes, [], { DRAGLINE_JOB_TOLERATIONS: 'pool=spiders:NoSchedule' });
    expect(snapshot.nodes.map(({ excluded }) => excluded?.replace(/ \(.*/, ''))).toEqual([
      'cordoned',
      'not Ready',
      'tainted node.kubernetes.io/memory-pressure:NoSchedule',
      'tainted pool=gpu:NoSchedule',
      'tainted pool=spiders:NoExecute',
      undefined,
      undefined,
    ]);
  });

  it("keeps the pods on its nodes and this installation's, and marks only those as jobs", async () => {
    const here = pod({ nodeName: 'a' });
    const pods = [here, pod({ nodeName: 'far' }), ours('p', { spec: pod({ nodeName: 'far' }).spec }), ours('q', here)];
    const requests = { cpuMillis: 1000, memoryBytes: 0 };
    expect((await snapshotOf([node('a')], pods)).pods).toEqual([
      { node: 'a', requests },
      { node: 'far', requests, job: NAME },
      { node: 'a', requests },
    ]);
  });

  const requiring = (...nodeSelectorTerms: object[]) => ({
    affinity: { nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms } } },
  });
  const label = (key: string, operator: string, ...values: string[]) => ({
    matchExpressions: [{ key, operator, values }],
  });

  it.each([
    [{}, {}, 'ab'],
    [{ tolerations: [{ operator: 'Exists' }] }, {}, 'abc'],
    [{ nodeSelector: { zone: 'east' } }, {}, 'a'],
    [{ nodeSelector: { zone: 'west' } }, {}, undefined],
    [requiring(label('zone', 'NotIn', 'east')), {}, 'b'],
    [requiring(label('zone', 'In', 'east'), label('cores', 'Gt', '4')), {}, 'ab'],
    [requiring(label('cores', 'Lt', '4'), label('zone', 'Exists')), {}, 'a'],
    [requiring(label('zone', 'DoesNotExist')), {}, 'b'],
    [requiring({ matchFields: [{ key: 'metadata.name', operator: 'In', values: ['b'] }] }), {}, 'b'],
    [requiring({}), {}, undefined],
    [{ schedulingGates: [{ name: 'queue' }] }, {}, undefined],
    [{}, { nominatedNodeName: 'b' }, 'b'],
  ])('knows where an unscheduled pod could land: %j %j', async (spec, status, names) => {
    const nodes = [node('a', {}, { zone: 'east' }), node('b', {}, { cores: '8' }), node('c', taint('pool'))];
    expect(
      (await snapshotOf(nodes, [pod(spec, status)], { DRAGLINE_JOB_TOLERATIONS: 'pool' })).pods[0]?.candidates?.join(
        '',
      ),
    ).toBe(names);
  });
});

describe("a pod's request", () => {
  const sidecar = (amount: string) => cpu(amount, { restartPolicy: 'Always' });
  const resized = (actual: string, reason?: string) => ({
    containerStatuses: [
      { name: 'main', resources: { requests: { cpu: actual } }, allocatedResources: { cpu: actual } },
    ],
    conditions: [{ type: 'PodResizePending', status: 'True', reason }],
  });

  it.each([
    ['the sum of its containers', { containers: [cpu('1'), cpu('250m'), { name: 'bare' }] }, {}, 1250],
    ['rounded once', { containers: [cpu('500u'), cpu('500u')] }, {}, 1],
    ['its largest init container, if that is more', { initContainers: [cpu('3'), cpu('2')] }, {}, 3000],
    ['raised by its sidecars', { initContainers: [sidecar('100m'), cpu('500m')] }, {}, 1100],
    [
      'an init container with only the sidecars before it',
      { initContainers: [sidecar('100m'), cpu('3'), sidecar('1')] },
      {},
      3100,
    ],
    ['its own, where it has one', { resources: { requests: { cpu: '4' } }, overhead: { cpu: '10m' } }, {}, 4010],
    [
      "its containers', for a resource that its own leaves out",
      { resources: { requests: { memory: '1Gi' } } },
      {},
      1000,
    ],
    ['the old size while it shrinks', {}, resized('2'), 2000],
    ['the new size while it waits to grow', {}, resized('500m', 'Deferred'), 1000],
    ['the old size when it can never grow', {}, resized('500m', 'Infeasible'), 500],
  ])('is %s', (_, spec, status, millis) => {
    expect(podRequests(pod(spec, status)).cpuMillis).toBe(millis);
  });
});
