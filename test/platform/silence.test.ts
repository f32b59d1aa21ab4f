import { expect, test } from 'vitest';
import { ROUND_MS, SilenceWatch } from '../../api/gateway/silence-watch.js';

const ref = { jobId: 'abc', attempt: 1 };

/** One API's watch over one attempt, second by second. Gives the seconds at which it gave the attempt up. */
async function watch(world: {
  heardHere?(second: number): boolean;
  heardElsewhere?(second: number): boolean;
  /** The API hangs, or cannot reach Postgres. */
  isDeaf?(second: number): boolean;
  temporalFailsOnce?: boolean;
}) {
  let now = 0;
  let seenAt = -1000;
  const verdicts: number[] = [];
  const watch = new SilenceWatch({
    now: () => now,
    async noteHeard(heard, silentMs) {
      if (heard.length > 0) seenAt = now;
      return now - seenAt > silentMs ? [{ ...ref, silentMs: now - seenAt }] : [];
    },
    async giveUp() {
      if (verdicts.push(now / 1000) === 1 && world.temporalFailsOnce) throw new Error('unavailable');
    },
  });
  for (; now <= 300_000; now += 1000) {
    if (world.heardElsewhere?.(now / 1000)) seenAt = now;
    if (world.isDeaf?.(now / 1000)) continue;
    if (world.heardHere?.(now / 1000)) watch.hear(ref);
    if (now % ROUND_MS === 0) await watch.round();
  }
  return verdicts;
}

const beats = (from: number, to: number) => (second: number) => second >= from && second <= to && second % 4 === 0;
const between = (from: number, to: number) => (second: number) => second > from && second < to;

test('an attempt is given up once, 20 s after its last heartbeat, and again only if Temporal was not told', async () => {
  expect(await watch({ heardHere: beats(0, 300) })).toEqual([]);
  expect(await watch({ heardHere: beats(0, 100) })).toEqual([120]);
  expect(await watch({ heardHere: beats(0, 100), temporalFailsOnce: true })).toEqual([120, 122]);
});

test('the time in which the API could not listen does not count', async () => {
  const isDeaf = between(100, 190);
  expect(await watch({ isDeaf, heardHere: (second) => beats(0, 100)(second) || beats(200, 300)(second) })).toEqual([]);
  expect(await watch({ isDeaf, heardHere: beats(0, 100) })).toEqual([210]);
});

test('a new API gives up, 20 s after its start, an attempt that never came back', async () => {
  expect(await watch({})).toEqual([20]);
});

test('an attempt of another API is left to that one, and has a minute to leave it if it hangs', async () => {
  expect(await watch({ heardHere: beats(0, 100), heardElsewhere: beats(104, 300) })).toEqual([]);
  expect(await watch({ heardElsewhere: beats(0, 100), heardHere: beats(148, 300) })).toEqual([]);
  expect(await watch({ heardElsewhere: beats(0, 100) })).toEqual([160]);
});
