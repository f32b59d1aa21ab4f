import { describe, expect, it } from 'vitest';
import { computeHeadroom } from '../../dispatch/headroom.js';
import { plan } from '../../dispatch/plan.js';
import { headroomOf, node, OPTIONS, OVERDUE, pod, queued, reasonFor } from './builders.js';

const many = (count, tier, rest = {}) => Array.from({ length: count }, (_, i) => queued(`${tier}-${i}`, tier, rest));
const GI = 2 ** 30;

describe('room', () => {
  it('passes over a job that fits the sum of the nodes but no one node', () => {
    const headroom = headroomOf(
      [node('a', '4Gi'), node('b', '4Gi')],
      [pod('3Gi', { node: 'a' }), pod('3196Mi', { node: 'b' })],
    );
    const result = plan([queued('large', 'LARGE'), queued('small', 'SMALL')], headroom, OPTIONS);
    expect([...result.nodes]).toEqual([['small', 'a']]);
    expect(reasonFor('large', result)).toEqual({
      code: 'insufficient_memory',
      message: 'LARGE needs 1152Mi of memory, and the roomiest node, a, has 1Gi free',
    });
  });

  it.each([
    [node('a', '64Gi', '1'), 1, 'insufficient_cpu', '512m of CPU, and the roomiest node, a, has 488m free'],
    [node('a', '64Gi', '64', 1), 1, 'insufficient_pods', '1 pod slot, and the roomiest node, a, has 0 free'],
    [
      node('a', '4Gi'),
      0.5,
      'insufficient_memory',
      '1152Mi of memory, and the cluster has 896Mi free within its threshold of 50%',
    ],
  ])('names the resource that is short (%#)', (only, threshold, code, ending) => {
    const result = plan(many(2, 'LARGE'), headroomOf([only], [], threshold), OPTIONS);
    expect(result.held).toEqual([{ ids: ['LARGE-1'], reason: { code, message: `LARGE needs ${ending}` } }]);
  });

  it('tells a job that is too large so, and lets it block nobody however long it waits', () => {
    const queue = [queued('node', 'XHUGE', OVERDUE), queued('threshold', 'HUGE', OVERDUE), queued('fits', 'XLARGE')];
    const result = plan(queue, headroomOf([node('a', '3Gi')], [], 0.95), OPTIONS);
    expect(result.admitted).toEqual(['fits']);
    expect(reasonFor('node', result)).toEqual({
      code: 'too_large',
      message: expect.stringContaining('the largest node, a, has 3Gi in all'),
    });
    expect(reasonFor('threshold', result)).toEqual({
      code: 'too_large',
      message: expect.stringContaining('WORKERS_CAPACITY_THRESHOLD'),
    });
  });

  it('finds a job that fits behind any number that do not, and gives those few and steady reasons', () => {
    const queue = [...many(20_000, 'HUGE'), queued('last', 'TINY')];
    const [before, after] = ['2Gi', '3Gi'].map((used) =>
      plan(queue, headroomOf([node('a', '4Gi')], [pod(used, { node: 'a' })]), OPTIONS),
    );
    expect(before.admitted).toEqual(['last']);
    expect(before.held.map(({ ids }) => ids.length)).toEqual([100, 19_900]);
    expect(after.held[0].reason).not.toEqual(before.held[0].reason);
    expect(after.held[1].reason).toEqual(before.held[1].reason);
  });

  it('asks for another cycle only when the lot alone holds a job back', () => {
    const options = { ...OPTIONS, lot: 2 };
    const roomy = plan(many(3, 'LARGE'), headroomOf([node('a', '4Gi')]), options);
    expect(roomy).toMatchObject({ more: true, held: [{ ids: ['LARGE-2'], reason: { code: 'lot_full' } }] });
    expect(plan(many(3, 'LARGE'), headroomOf([node('a', '3Gi')]), options).more).toBe(false);
  });

  it("gives every job the cluster's problem", () => {
    const headroom = headroomOf([]);
    expect(plan([queued('a', 'TINY'), queued('b', 'HUGE', OVERDUE)], headroom, OPTIONS).held).toEqual([
      { reason: headroom.problem, ids: ['a', 'b'] },
    ]);
  });
});

describe('a job that has waited long', () => {
  const busy = [pod('2Gi', { node: 'a', job: 'one' })];

  it('has room kept for it, and later jobs are told so', () => {
    const headroom = headroomOf([node('a', '4Gi')], busy);
    expect(plan([queued('big', 'HUGE'), queued('small', 'TINY')], headroom, OPTIONS).admitted).toEqual(['small']);
    const result = plan([queued('big', 'HUGE', OVERDUE), queued('small', 'TINY')], headroom, OPTIONS);
    expect(reasonFor('small', result)).toEqual({
      code: 'room_kept',
      message: 'TINY needs 96Mi of memory, and what is free is kept for job big (HUGE), which has waited long',
    });
  });

  it('leaves the other nodes open, however many such jobs there are', () => {
    const headroom = headroomOf(
      [node('a', '4Gi'), node('b', '4Gi')],
      [...busy, pod('2500Mi', { node: 'b', job: 'two' })],
    );
    expect([...plan([...many(50, 'HUGE', OVERDUE), queued('small', 'TINY')], headroom, OPTIONS).nodes]).toEqual([
      ['small', 'b'],
    ]);
  });

  it('keeps no room that only the end of other workloads could give', () => {
    const headroom = headroomOf([node('a', '4Gi')], [pod('2Gi', { node: 'a' })]);
    expect(plan([queued('big', 'HUGE', OVERDUE), queued('small', 'TINY')], headroom, OPTIONS).admitted).toEqual([
      'small',
    ]);
  });
});

describe('beyond the headroom', () => {
  const options = { ...OPTIONS, maxBeyondHeadroom: 2 };

  it('admits a bounded number of jobs to a cluster with no nodes, counting those of earlier cycles', () => {
    expect(plan(many(5, 'LARGE'), headroomOf([]), options)).toMatchObject({
      admitted: ['LARGE-0', 'LARGE-1'],
      nodes: new Map(),
    });
    const later = computeHeadroom({ nodes: [], pods: [] }, [{ name: 'earlier', tier: 'LARGE' }], { threshold: 1 });
    expect(plan(many(5, 'LARGE'), later, options).admitted).toEqual(['LARGE-0']);
  });

  it('fills the room first, and spends nothing on a job that is too large for every node', () => {
    const result = plan([queued('giant', 'XHUGE'), ...many(5, 'LARGE')], headroomOf([node('a', '2Gi')]), options);
    expect(result.admitted).toEqual(['LARGE-0', 'LARGE-1', 'LARGE-2']);
  });
});

describe('fairness', () => {
  const roomy = headroomOf([node('a', '64Gi')]);
  const running = { project: 'shop', spider: 'books', tier: 'LARGE' } as const;
  const planWith = (queue, fairness, headroom = roomy) =>
    plan(queue, headroom, { ...OPTIONS, fairness: { active: [running], ...fairness } });

  it("holds a project's jobs at its limit, counting those that run", () => {
    const result = planWith(many(3, 'TINY'), { projects: [{ project: 'shop', maxJobs: 2, maxMemoryBytes: null }] });
    const reason = { code: 'project_job_limit', message: 'Project shop is at its limit of 2 running jobs' };
    expect(result.held).toEqual([{ reason, ids: ['TINY-1', 'TINY-2'] }]);
  });

  it("prefers a spider's own limit to its project's default, and keeps namesakes apart", () => {
    const queue = [
      queued('books', 'TINY'),
      ...many(2, 'SMALL', { spider: 'toys' }),
      queued('other', 'TINY', { project: 'news', spider: 'toys' }),
    ];
    const result = planWith(queue, {
      projects: [{ project: 'shop', maxJobsPerSpider: 1 }],
      spiders: [{ project: 'shop', spider: 'books', maxJobs: 2 }],
    });
    const reason = { code: 'spider_job_limit', message: 'Spider toys is at its limit of 1 running job' };
    expect(result.held).toEqual([{ reason, ids: ['SMALL-1'] }]);
  });

  it("shares out a project's memory, and keeps it for a job that has waited long", () => {
    const fairness = { projects: [{ project: 'shop', maxMemoryBytes: 2 * GI }] };
    const result = planWith(
      [queued('never', 'HUGE', OVERDUE), queued('later', 'LARGE'), queued('small', 'SMALL')],
      fairness,
    );
    expect(result.held.map(({ reason, ids }) => [...ids, reason.code])).toEqual([
      ['never', 'too_large'],
      ['later', 'project_memory_limit'],
    ]);
    expect(planWith([queued('later', 'LARGE', OVERDUE), queued('small', 'SMALL')], fairness).admitted).toEqual([]);
  });

  it('never lets a project at its limit delay another', () => {
    const headroom = headroomOf([node('a', '4Gi')], [pod('1152Mi', { node: 'a', job: 'running' })]);
    const queue = [...many(200, 'HUGE', OVERDUE), queued('other', 'XLARGE', { project: 'news' })];
    expect(planWith(queue, { projects: [{ project: 'shop', maxJobs: 1 }] }, headroom).admitted).toEqual(['other']);
  });
});
