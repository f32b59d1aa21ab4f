import { expect, it } from 'vitest';
import { parseCpu, parseMemory } from '../../dispatch/quantity.js';
import { DEFAULT_TIER, nextTier, TIERS } from '../../dispatch/tiers.js';

it.each([
  ['TINY', '128m', '256m', '96Mi', '128Mi', 108],
  ['XSMALL', '192m', '384m', '192Mi', '256Mi', 217],
  ['SMALL', '256m', '512m', '384Mi', '512Mi', 435],
  ['MEDIUM', '256m', '512m', '768Mi', '1Gi', 870],
  ['LARGE', '512m', '1024m', '1152Mi', '1536Mi', 1305],
  ['XLARGE', '512m', '1024m', '1536Mi', '2Gi', 1740],
  ['HUGE', '1024m', '2048m', '3072Mi', '4Gi', 3481],
  ['XHUGE', '2048m', '4096m', '6144Mi', '8Gi', 6963],
])(
  'gives %s its published size, and a heap that outlasts the memory guard',
  (name, cpu, cpuLimit, memory, memoryLimit, guard) => {
    expect(TIERS[name]).toMatchObject({
      requests: { cpuMillis: parseCpu(cpu), memoryBytes: parseMemory(memory) },
      limits: { cpuMillis: parseCpu(cpuLimit), memoryBytes: parseMemory(memoryLimit) },
      memusageLimitMb: guard,
    });
    expect(TIERS[name].heapMb).toBeGreaterThan(guard);
  },
);

it('moves a job one tier up, and never above its maxTier', () => {
  expect(nextTier('XSMALL', DEFAULT_TIER)).toBe('SMALL');
  expect(nextTier('LARGE', DEFAULT_TIER)).toBe('LARGE');
  expect(nextTier('HUGE', 'SMALL')).toBe('HUGE');
  expect(nextTier('XHUGE', 'XHUGE')).toBe('XHUGE');
});
