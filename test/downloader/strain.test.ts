import { expect, test } from 'vitest';
import { Strain } from '../../crawler/downloader/strain.js';

/** Crawls 2,000 pages, one at a time on a clock of its own, from a host that refuses when `refuses` says so. */
function simulate(refuses: (now: number, served: number[]) => boolean) {
  const strain = new Strain(0);
  const served: number[] = [];
  let [now, refusals] = [0, 0];
  while (served.length < 2000) {
    if (refuses(now, served)) {
      refusals++;
      strain.refused(now, now, 0);
      now += 1;
    } else {
      served.push(now);
      strain.served();
    }
    now += Math.max(strain.delay, 0.001);
  }
  return { rate: served.length / now, refusals, strain };
}

test.each([
  [5, 1],
  [50, 1],
  [60, 60],
  [1, 5],
])('under a limit of %i requests in %i s the crawl keeps two fifths of that pace or more', (allowed, seconds) => {
  const { rate, refusals } = simulate((now, served) => now - (served.at(-allowed) ?? -Infinity) < seconds);
  expect(rate).toBeGreaterThan((0.4 * allowed) / seconds);
  expect(refusals).toBeLessThan(500);
});

test('refusals that have nothing to do with the pace do not bring the crawl to a halt', () => {
  let count = 0;
  expect(simulate(() => ++count % 10 === 0).rate).toBeGreaterThan(0.5);
});

test('a host that stops refusing is let go', () => {
  expect(simulate((now) => now < 300).strain.delay).toBe(0);
});

test('requests that were in flight together slow the host once', () => {
  const strain = new Strain(0);
  expect([strain.refused(0, 10, 0), strain.refused(1, 11, 0), strain.delay]).toEqual([true, false, 0.1]);
});
