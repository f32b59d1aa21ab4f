import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatCpu, formatMemory, parseCpu, parseMemory, parseQuantity } from '../../dispatch/quantity.js';

it.each([
  ['0', 0],
  ['128974848', 128974848],
  ['129e6', 129000000],
  ['129M', 129000000],
  ['128974848000m', 128974848],
  ['123Mi', 128974848],
  ['1.5Gi', 1610612736],
  ['0.1Gi', 107374183],
  ['.5Ki', 512],
  ['1.', 1],
  ['+1k', 1000],
  ['-1Ki', -1024],
  ['1E3', 1000],
  ['1e+3', 1000],
  ['15e-1', 2],
  ['1E', 1e18],
  ['1Ei', 2 ** 60],
  ['2Ti', 2 ** 41],
  ['3Pi', 3 * 2 ** 50],
  ['4T', 4e12],
  ['5P', 5e15],
  ['1n', 1],
  ['1e999999999', 2 ** 63],
  ['1e-999999999', 1],
])('reads %s of memory as %d bytes', (text, bytes) => {
  expect(parseMemory(text)).toBe(bytes);
});

it.each([
  ['2', 2000],
  ['1.1', 1100],
  ['4.35', 4350],
  ['250m', 250],
  ['1500u', 2],
  ['250000000n', 250],
  ['1e-3', 1],
  ['0.00000000001', 1],
])('reads %s of CPU as %d millicores', (text, millis) => {
  expect(parseCpu(text)).toBe(millis);
});

it.each(['', '.', 'Gi', '1K', '1ki', '1GB', '1 Gi', '1Gi\n', '1e', '1e1.5', '1e3Ki', '1,5', '--1', '0x10'])(
  'refuses %j, and shows what a quantity looks like',
  (text) => {
    expect(() => parseQuantity(text)).toThrow(/is not a quantity; write it like .*512Mi/);
  },
);

it('reads every spelling of one amount alike, beyond the precision of a double', () => {
  const spellingsAgree = fc.property(fc.bigInt(0n, 10n ** 22n), (amount) => {
    const spellings = [
      `${amount}`,
      `${amount}000m`,
      `${amount}0e-1`,
      `${amount / 1000n}.${`${amount}`.padStart(3, '0').slice(-3)}k`,
    ];
    for (const text of spellings) expect(parseQuantity(text)).toBe(amount * 10n ** 9n);
    expect(parseQuantity(`${amount}Gi`)).toBe(parseQuantity(`${amount * 1024n}Mi`));
  });
  fc.assert(spellingsAgree, { seed: 1 });
});

it('writes amounts as operators do, and never rounds what is free up', () => {
  expect([0, 2 ** 30, 1152 * 2 ** 20, 1152 * 2 ** 20 - 1].map(formatMemory)).toEqual([
    '0Mi',
    '1Gi',
    '1152Mi',
    '1151Mi',
  ]);
  expect(formatCpu(1024)).toBe('1024m');
});
