import { describe, expect, test } from 'vitest';
import { diagnose } from '../../activities/platform/diagnosis.js';
import { judge } from '../../dispatch/settlement.js';

const fresh = {
  tier: 'SMALL',
  maxTier: 'SMALL',
  failures: 0,
  interruptions: 0,
  stopReason: null,
  madeProgress: false,
} as const;
const crash = { kind: 'failed', reason: 'crashed', message: 'It died' } as const;
const memory = { kind: 'memory', reason: 'memusage_exceeded' } as const;

describe('after an attempt', () => {
  test('failures without progress back off, and the third ends the job with the cause', () => {
    expect(judge(fresh, crash)).toMatchObject({ status: 'IN_QUEUE', failures: 1, delaySeconds: 1 });
    expect(judge({ ...fresh, failures: 1 }, crash)).toMatchObject({ status: 'IN_QUEUE', failures: 2, delaySeconds: 2 });
    expect(judge({ ...fresh, failures: 2 }, crash)).toMatchObject({
      status: 'ERROR',
      reason: 'crashed',
      message: '3 attempts in a row ended without progress. The last: It died',
    });
  });

  test('progress wipes the count of failures', () => {
    expect(judge({ ...fresh, failures: 2, madeProgress: true }, crash)).toMatchObject({
      status: 'IN_QUEUE',
      failures: 0,
    });
  });

  test('an interruption is no failure, but twenty in a row without progress still end the job', () => {
    const evicted = { kind: 'interrupted', reason: 'shutdown' } as const;
    expect(judge({ ...fresh, failures: 2 }, evicted)).toMatchObject({
      status: 'IN_QUEUE',
      failures: 2,
      interruptions: 1,
    });
    expect(judge({ ...fresh, interruptions: 18 }, evicted)).toMatchObject({ status: 'IN_QUEUE', delaySeconds: 60 });
    expect(judge({ ...fresh, interruptions: 19 }, evicted).status).toBe('ERROR');
  });

  test('a memory stop moves one tier up while maxTier allows, at no cost in failures', () => {
    expect(judge({ ...fresh, maxTier: 'HUGE', failures: 2 }, memory)).toMatchObject({
      status: 'IN_QUEUE',
      tier: 'MEDIUM',
      delaySeconds: 0,
    });
    expect(judge({ ...fresh, madeProgress: true }, memory)).toMatchObject({ status: 'IN_QUEUE', tier: 'SMALL' });
    expect(judge({ ...fresh, failures: 2 }, memory).message).toContain('Give the job a tier or maxTier above SMALL');
  });

  test('a stop that was asked for holds however the attempt ended, unless the crawl finished first', () => {
    expect(judge({ ...fresh, stopReason: 'stopped' }, crash).status).toBe('STOPPED');
    expect(judge({ ...fresh, stopReason: 'stalled' }, crash)).toMatchObject({ status: 'ERROR', reason: 'stalled' });
    expect(judge({ ...fresh, stopReason: 'stopped' }, { kind: 'finished', reason: 'finished' }).status).toBe(
      'COMPLETED',
    );
  });
});

describe('an attempt that fell silent', () => {
  const exited = { phase: 'exited', exitCode: 137, message: 'm', oomKilled: false, disrupted: false } as const;
  const hold = (code: string) => ({ code, message: 'm' });

  test.each([
    ['exit', exited, {}, 'failed', 'crashed'],
    ['exit', { ...exited, oomKilled: true }, {}, 'memory', 'oom_killed'],
    ['exit', { ...exited, disrupted: true }, {}, 'interrupted', 'shutdown'],
    ['exit', { ...exited, exitCode: 75 }, {}, 'interrupted', 'platform_unreachable'],
    ['heartbeat', { phase: 'missing' }, {}, 'interrupted', 'shutdown'],
    ['heartbeat', { phase: 'running' }, {}, 'failed', 'hung'],
    ['heartbeat', { phase: 'running' }, { seenLately: true }, 'interrupted', 'platform_unreachable'],
    ['heartbeat', undefined, {}, 'interrupted', 'cluster_unavailable'],
    ['start_deadline', { phase: 'pending', reason: hold('image') }, {}, 'failed', 'start_deadline'],
    ['start_deadline', { phase: 'missing' }, { hold: hold('cluster_forbidden') }, 'failed', 'start_deadline'],
    ['start_deadline', { phase: 'missing' }, { hold: hold('cluster_unavailable') }, 'interrupted', 'start_deadline'],
  ] as const)('%s with %o and %o is %s: %s', (silence, state, more, kind, reason) => {
    expect(
      diagnose({ silence, state, hold: undefined, seenLately: false, startDeadlineSeconds: 30, ...more }),
    ).toMatchObject({ kind, reason });
  });
});
