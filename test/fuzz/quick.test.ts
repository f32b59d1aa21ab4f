import { expect, test } from 'vitest';
import { mutate, randomFor, stretch } from './mutate.js';
import { feed, TARGETS } from './targets.js';

const CASES = 240;

test.each(Object.entries(TARGETS))(
  'the %s parser reads or refuses damaged input, and never crashes',
  async (_, target) => {
    await target.open?.();
    let taken = 0;
    try {
      for (let index = 0; index < CASES; index++) {
        const random = randomFor(7, index);
        const text = mutate(random, target);
        const input = index % 40 === 0 ? stretch(random, text, target).grow(20_000) : text;
        const fail = (error) => expect.fail(`${JSON.stringify(input.slice(0, 2000))}: ${error.stack}`);
        if (await feed(target, input).catch(fail)) taken++;
      }
    } finally {
      await target.close?.();
    }
    expect(taken).toBeGreaterThan(CASES / 20);
  },
);
