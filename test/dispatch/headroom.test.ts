import { expect, it } from 'vitest';
import { computeHeadroom } from '../../dispatch/headroom.js';
import { formatMemory } from '../../dispatch/quantity.js';
import { TIERS } from '../../dispatch/tiers.js';
import { headroomOf, node, pod } from './builders.js';

const freeMemory = ({ nodes }) => nodes.map(({ free }) => formatMemory(free.memoryBytes));

it("takes each pod from its own node, and the threshold's share of the whole", () => {
  const headroom = headroomOf(
    [node('a', '4Gi'), node('b', '4Gi')],
    [pod('1Gi', { node: 'a' }), pod('2Gi', { node: 'a' })],
    0.5,
  );
  expect(freeMemory(headroom)).toEqual(['1Gi', '4Gi']);
  expect(headroom.free).toEqual({ cpuMillis: 64_000, memoryBytes: 2 ** 30, pods: 218 });
  expect(JSON.parse(JSON.stringify(headroom))).toStrictEqual(headroom);
});

it('applies the threshold without a rounding error', () => {
  expect(headroomOf([node('a', '1Gi', '100m')], [], 0.29).limit.cpuMillis).toBe(29);
});

it('counts neither an excluded node nor the pods on it', () => {
  const headroom = headroomOf(
    [node('a', '4Gi'), { ...node('b', '64Gi'), excluded: 'cordoned' }],
    [pod('8Gi', { node: 'b' })],
  );
  expect(formatMemory(headroom.free.memoryBytes)).toBe('4Gi');
  expect(headroom.excludedNodes).toEqual([{ name: 'b', reason: 'cordoned' }]);
  expect(headroom.problem).toBeUndefined();
});

it('counts an admitted job once, whether its pod is running, unscheduled or still to come', () => {
  const { requests } = TIERS.MEDIUM;
  const pods = [
    { job: 'running', node: 'a', requests },
    { job: 'unscheduled', requests },
    { job: 'stray', node: 'a', requests },
  ];
  const admitted = ['running', 'unscheduled', 'to come'].map((name) => ({ name, tier: 'MEDIUM' as const }));
  const headroom = computeHeadroom({ nodes: [node('a', '4Gi')], pods }, admitted, { threshold: 1 });
  expect(freeMemory(headroom)).toEqual(['1Gi']);
  expect(headroom.usedByJobs).toEqual({ cpuMillis: 1024, memoryBytes: 3 * 2 ** 30, pods: 4 });
});

it('expects an unscheduled pod on the roomiest node that it may go to', () => {
  const nodes = [node('a', '2Gi'), node('b', '3Gi'), node('c', '8Gi')];
  expect(freeMemory(headroomOf(nodes, [pod('1Gi', { candidates: ['a', 'b'] }), pod('1Gi')]))).toEqual([
    '2Gi',
    '2Gi',
    '7Gi',
  ]);
});

it('counts a pod that waits for room against the cluster, but not one that no node could ever hold', () => {
  const headroom = headroomOf([node('a', '4Gi')], [pod('3Gi', { node: 'a' }), pod('2Gi'), pod('100Gi')]);
  expect(formatMemory(headroom.used.memoryBytes)).toBe('5Gi');
  expect(headroom.jobsBeyondHeadroom).toBe(0);
});

it('says why no node is usable', () => {
  const nodes = ['cordoned', 'not Ready', 'cordoned', 'cordoned', 'cordoned'].map((excluded, i) => ({
    ...node(`n${i}`, '1Gi'),
    excluded,
  }));
  expect(headroomOf(nodes).problem?.message).toContain('n0 is cordoned, n1 is not Ready, n2 is cordoned, and 2 more');
  const { problem } = computeHeadroom({ nodes: [], pods: [], noNodesMessage: 'Label one' }, [], { threshold: 1 });
  expect(problem).toEqual({ code: 'no_nodes', message: 'Label one' });
});
