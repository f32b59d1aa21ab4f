import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Claim, Grant } from '../../protocol/pace.js';
import { arbitrate, emptyLimit } from '../../sharing/limit.js';

const claimOf = (given: Partial<Claim>): Claim => ({
  ...{ kind: 'budget', name: '', gapMs: 0, concurrency: 0, rate: null, wants: 100, holds: 0 },
  ...given,
});
const who = (id: number, group = id) => ({ id: String(id), group: String(group) });
const steps = fc.array(fc.record({ id: fc.nat(4), afterMs: fc.nat(3000), isLost: fc.boolean(), wants: fc.nat(9) }), {
  minLength: 30,
  maxLength: 80,
});

test('whoever asks whenever, no two processes may send within the gap', () => {
  fc.assert(
    fc.property(steps, fc.constantFrom(50, 700, 9000), (calls, gapMs) => {
      const limit = emptyLimit();
      const spans: { id: number; from: number; until: number }[] = [];
      let now = 1e6;
      for (const { id, afterMs } of calls) {
        now += afterMs;
        const { slots, window } = arbitrate(limit, who(id), claimOf({ gapMs }), now);
        spans.push(...slots.map((at) => ({ id, from: at, until: at })));
        if (window) spans.push({ id, from: window[0], until: window[1] });
      }
      spans.sort((a, b) => a.from - b.from || a.until - b.until);
      const clashes = spans.filter((span, index) => {
        const before = spans[index - 1];
        return before && before.id !== span.id && span.from < before.until + gapMs;
      });
      expect(clashes).toEqual([]);
    }),
    { seed: 18 },
  );
});

test('the permits in force never pass the limit, also when answers are lost', () => {
  fc.assert(
    fc.property(steps, fc.integer({ min: 1, max: 8 }), (calls, concurrency) => {
      const limit = emptyLimit();
      const inForce = new Map<number, Grant>();
      let now = 1e6;
      const permitsOf = (grant?: Grant) => (grant && grant.expiresAt > now ? grant.permits! : 0);
      for (const { id, afterMs, isLost, wants } of calls) {
        now += afterMs;
        const grant = arbitrate(
          limit,
          who(id),
          claimOf({ concurrency, wants, holds: permitsOf(inForce.get(id)) }),
          now,
        );
        if (!isLost) inForce.set(id, grant);
        expect([...inForce.values()].reduce((sum, each) => sum + permitsOf(each), 0)).toBeLessThanOrEqual(concurrency);
      }
    }),
    { seed: 18 },
  );
});

test('jobs get equal shares however many workers they have, and what one cannot use goes to the others', () => {
  const limit = emptyLimit();
  const claimants = [who(0), who(1), who(2, 1), who(3, 1), who(4)];
  const slots = [0, 0, 0, 0, 0];
  for (let now = 0; now < 110_000; now += 500) {
    for (const [index, claimant] of claimants.entries()) {
      const grant = arbitrate(limit, claimant, claimOf({ gapMs: 50, rate: index === 4 ? 2 : null }), now);
      if (now >= 10_000) slots[index]! += grant.slots.length / 100;
    }
  }
  expect([slots[0]!, slots[1]! + slots[2]! + slots[3]!, slots[4]!].map(Math.round)).toEqual([9, 9, 2]);
});

test('with fewer permits than jobs, each job has equal turns, however many workers it has', () => {
  const limit = emptyLimit();
  const holds = [0, 0, 0, 0];
  const served = [0, 0, 0, 0];
  for (let now = 0; now < 120_000; now += 100) {
    for (const id of holds.keys()) {
      holds[id] = arbitrate(limit, who(id, Math.min(id, 1)), claimOf({ concurrency: 1, holds: holds[id]! }), now)
        .permits!;
      served[id]! += holds[id] / 200;
    }
  }
  expect(served.map(Math.round)).toEqual([3, 1, 1, 1]);
});

test('holders come back seldom while each has the permits that it wants, and often when one lacks some', () => {
  function renewals(given: Partial<Claim>, ...wants: number[]): number[] {
    const limit = emptyLimit();
    const holds = wants.map(() => 0);
    const round = () =>
      wants.map((each, id) => {
        const grant = arbitrate(limit, who(id), claimOf({ ...given, wants: each, holds: holds[id]! }), 1e6);
        holds[id] = grant.permits!;
        return grant.renewInMs;
      });
    return [round(), round(), round(), round()].at(-1)!;
  }
  expect(renewals({ concurrency: 8 }, 4, 3)).toEqual([2000, 2000]);
  expect(renewals({ concurrency: 8 }, 7, 3)).toEqual([500, 500]);
  expect(renewals({ concurrency: 1 }, 0, 0)).toEqual([500, 500]);
  expect(renewals({ concurrency: 8, gapMs: 50 }, 4, 3)).toEqual([500, 500]);
});
