import { expect, it } from 'vitest';
import { diagnose } from '../../activities/platform/diagnosis.js';
import type { JobState, Quota } from '../../dispatch/cluster.js';
import { computeHeadroom } from '../../dispatch/headroom.js';
import { plan } from '../../dispatch/plan.js';
import { judge } from '../../dispatch/settlement.js';
import { node, OPTIONS, OVERDUE, pod, queued, reasonFor } from './builders.js';

const GI = 2 ** 30;
const memory = (hard, used): Quota => ({
  name: 'team',
  resource: 'limits.memory',
  measure: 'memoryLimit',
  hard: hard * GI,
  used: used * GI,
});
const within = (quota: Quota, admitted: any[] = [], pods: any[] = []) =>
  computeHeadroom({ nodes: [node('a', '64Gi')], pods, quotas: [quota] }, admitted, { threshold: 1 });

it('admits no more than a quota holds, with the admitted jobs that have no pod yet, and says why the rest wait', () => {
  const admitted = ['running', 'coming'].map((name) => ({ name, tier: 'MEDIUM' }));
  const headroom = within(memory(4, 1), admitted, [pod('768Mi', { node: 'a', job: 'running' })]);
  const queue = [queued('huge', 'XHUGE'), ...['a', 'b', 'c'].map((id) => queued(id, 'MEDIUM'))];
  const result = plan(queue, headroom, { ...OPTIONS, maxBeyondHeadroom: 10 });
  expect(result.admitted).toEqual(['a', 'b']);
  expect(reasonFor('c', result)).toEqual({
    code: 'quota',
    message:
      'MEDIUM needs 1Gi of limits.memory, and the ResourceQuota team, of 4Gi, has less left. Raise it, or wait for other jobs to end',
  });
  expect(reasonFor('huge', result)!.message).toContain('allows 4Gi in all');
});

it('keeps a quota for a large job that has waited long, unless other workloads hold it', () => {
  const queue = [queued('large', 'HUGE', OVERDUE), queued('small', 'TINY')];
  const ours = within(
    memory(4, 1),
    [{ name: 'running', tier: 'MEDIUM' }],
    [pod('768Mi', { node: 'a', job: 'running' })],
  );
  expect(plan(queue, ours, OPTIONS).admitted).toEqual([]);
  expect(plan(queue, within(memory(4, 1)), OPTIONS).admitted).toEqual(['small']);
});

const reason = (code) => ({ code, message: 'exceeded quota: team' });

it.each<[string, JobState, any]>([
  ['its pod', { phase: 'pending', reason: reason('quota') }, undefined],
  ['its Job', { phase: 'missing' }, reason('cluster_quota')],
  ['its Secret', { phase: 'pending', reason: { code: 'job_incomplete', message: '' } }, reason('cluster_quota')],
])('a job stays queued however often a full quota refuses %s until the start deadline', (_, state, hold) => {
  const outcome = diagnose({ silence: 'start_deadline', state, hold, seenLately: false, startDeadlineSeconds: 1 });
  const standing = {
    tier: 'TINY',
    maxTier: 'TINY',
    failures: 2,
    interruptions: 19,
    stopReason: null,
    madeProgress: false,
  } as const;
  expect(judge(standing, outcome)).toMatchObject({
    status: 'IN_QUEUE',
    reason: 'quota',
    message: 'exceeded quota: team',
    failures: 2,
    interruptions: 19,
  });
});
