import fc from 'fast-check';
import { expect, test } from 'vitest';
import { smallestTier } from '../../api/routes/trends.js';
import { bytes, compact, duration, percent, rate, relative } from '../../dashboard/format.js';
import { formatPairs, parsePairs } from '../../dashboard/pairs.js';
import { axisTop } from '../../dashboard/parts/charts.js';
import { webAddress } from '../../dashboard/paths.js';
import { median } from '../../protocol/median.js';

const MIB = 2 ** 20;

test('figures are short, and a share is never rounded to all or none', () => {
  expect([0, 999, 1234, 999_999, 2_500_000].map(compact)).toEqual(['0', '999', '1.23k', '1M', '2.5M']);
  expect([0, 1023, 1536, 435 * MIB, 1305 * MIB].map(bytes)).toEqual([
    '0 B',
    '1023 B',
    '1.5 KiB',
    '435 MiB',
    '1.27 GiB',
  ]);
  expect([0.02, 1.25, 59.7, 61, 3660, 90_000].map(duration)).toEqual([
    '20 ms',
    '1.3 s',
    '1 min',
    '1 min 1 s',
    '1 h 1 min',
    '1 d 1 h',
  ]);
  expect([0, 1e-6, 0.29, 0.999_999, 1].map(percent)).toEqual(['0%', '<0.1%', '29%', '99.9%', '100%']);
  expect([0, 0.5, 2.54, 1200].map(rate)).toEqual(['0/s', '30/min', '2.5/s', '1,200/s']);
  const at = '2026-01-01T00:00:00Z';
  expect([1, 200, -7300].map((seconds) => relative(at, Date.parse(at) + seconds * 1000))).toEqual([
    'just now',
    '3 min ago',
    'in 2 h',
  ]);
});

test("a chart's top is a round number, at most half above its highest value", () => {
  expect([0, 3, 90, 101, 1305].map(axisTop)).toEqual([2, 4, 100, 120, 1600]);
  const fits = (value: number) => axisTop(value) >= value && axisTop(value) <= value * 1.5;
  fc.assert(fc.property(fc.integer({ min: 3, max: 2 ** 40 }), fits), { seed: 1 });
});

test('arguments come back from a text box as they went in', () => {
  const values = fc.dictionary(fc.stringMatching(/^\w+$/), fc.oneof(fc.jsonValue(), fc.string({ unit: 'binary' })));
  const survives = (given: Record<string, unknown>) =>
    JSON.stringify(parsePairs(formatPairs(given))) === JSON.stringify(given);
  fc.assert(fc.property(values, survives), { seed: 1 });
});

test('arguments may be typed loosely, and a bad line is named', () => {
  expect(parsePairs('\uFEFF url = http://a.example/?b=c:=d \r\n\r\nempty=\nn := 2')).toEqual({
    url: 'http://a.example/?b=c:=d',
    empty: '',
    n: 2,
  });
  expect(() => parsePairs('a=1\n=2')).toThrow('line 2 must be name=value');
  expect(() => parsePairs('a=1\na=2')).toThrow('line 2 gives a a second time');
  expect(() => parsePairs('id:=1844200311907265537')).toThrow('too long to keep exactly');
  expect(() => parsePairs('a:=yes')).toThrow('For text, write a=value');
});

test('only a web address becomes a link', () => {
  expect(webAddress('HTTPS://a.example/x')).toBe('HTTPS://a.example/x');
  const others = [
    'javascript:1',
    'data:text/html,x',
    'file:///x',
    '//a.example',
    '/jobs',
    'http://',
    'http://a.example and more',
  ];
  expect(others.filter(webAddress)).toEqual([]);
});

test('the smallest tier holds every peak below its graceful limit, and is above any that ran out', () => {
  const run = (mib: number, more = {}) =>
    ({ tier: 'LARGE', peakMemory: mib * MIB, ranOutOfMemory: false, ...more }) as const;
  expect(smallestTier([run(60), run(107)])).toBe('TINY');
  expect(smallestTier([run(60), run(108)])).toBe('XSMALL');
  expect(smallestTier([run(60, { tier: 'SMALL', ranOutOfMemory: true })])).toBe('MEDIUM');
  expect([[], [run(0)], [run(7000)]].map(smallestTier)).toEqual([null, null, null]);
});

test('the median of an even number of runs lies between the middle two', () => {
  expect([[7], [1169, 102], [9, 100, 20]].map(median)).toEqual([7, 635.5, 20]);
});
