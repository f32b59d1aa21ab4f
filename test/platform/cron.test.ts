import { expect, test } from 'vitest';
import { calendarsOf, cronProblem, isTimeZone, nextTimes } from '../../control/cron.js';

test.each(['0 3 * * *', '*/15 9-17 * jan-mar MON-FRI', '*/2 * * * * *', '@daily', '0 0 29 2 *', '0 0 * * 7'])(
  '%s is a cron expression',
  (cron) => {
    expect(cronProblem(cron)).toBeUndefined();
  },
);

test.each([
  ['* * *', 'has 3 fields'],
  ['constructor', 'has 1 fields'],
  ['61 * * * *', 'no cron expression'],
  ['0 0 L * *', '"L" is not a cron field'],
  ['0 0 30 2 *', 'never comes'],
])('%s is refused: %s', (cron, message) => {
  expect(cronProblem(cron)).toContain(message);
});

test('a day of the month and a weekday are alternatives, as in cron', () => {
  expect(calendarsOf('30 4 1 6 7')).toEqual([
    { second: [0], minute: [30], hour: [4], month: ['JUNE'], dayOfMonth: [1] },
    { second: [0], minute: [30], hour: [4], month: ['JUNE'], dayOfWeek: ['SUNDAY'] },
  ]);
});

test('next times follow the zone across daylight saving', () => {
  const times = nextTimes('0 9 * * *', 'Europe/Berlin', 2, new Date('2027-03-27T00:00:00Z'));
  expect(times.map((time) => time.toISOString())).toEqual(['2027-03-27T08:00:00.000Z', '2027-03-28T07:00:00.000Z']);
  expect(['Europe/Berlin', 'Mars/Base', '+01:00'].map(isTimeZone)).toEqual([true, false, false]);
});
