import { type CalendarSpec, DAYS_OF_WEEK, MONTHS } from '@temporalio/client';
import { Cron, CronPattern } from 'croner';

const NICKNAMES: Record<string, string> = {
  '@hourly': '0 * * * *',
  '@daily': '0 0 * * *',
  '@weekly': '0 0 * * 0',
  '@monthly': '0 0 1 * *',
  '@yearly': '0 0 1 1 *',
};

/** Second, minute, hour, day of the month, month, day of the week. */
function fieldsOf(cron: string): string[] {
  const text = cron.trim();
  const fields = (Object.hasOwn(NICKNAMES, text) ? NICKNAMES[text]! : text).split(/\s+/);
  return fields.length === 5 ? ['0', ...fields] : fields;
}

const parse = (cron: string, timezone: string): Cron => new Cron(fieldsOf(cron).join(' '), { timezone });

export function isTimeZone(name: string): boolean {
  try {
    // Offsets such as +01:00 pass on newer Node, but Temporal knows only names.
    return /^[A-Z]/i.test(new Intl.DateTimeFormat('en', { timeZone: name }).resolvedOptions().timeZone);
  } catch {
    return false;
  }
}

/** What is wrong with a cron expression, if anything. */
export function cronProblem(cron: string): string | undefined {
  const fields = fieldsOf(cron);
  const usage = `Give five fields (minute hour day month weekday), six with seconds first, or one of ${Object.keys(NICKNAMES).join(', ')}`;
  if (fields.length !== 6) return `"${cron}" has ${cron.trim().split(/\s+/).length} fields. ${usage}`;
  const unusual = fields.find(
    (field) =>
      !/^(?:[\d*,/-]|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)+$/i.test(field),
  );
  if (unusual) return `"${unusual}" is not a cron field of numbers, names, lists, ranges and steps. ${usage}`;
  try {
    return parse(cron, 'UTC').nextRun() ? undefined : `"${cron}" never comes. Choose a day that exists`;
  } catch (error) {
    return `"${cron}" is no cron expression (${(error as Error).message}). ${usage}`;
  }
}

/**
 * The times of an expression, spelled out, so that Temporal never reads it by rules of its own. Where both kinds of
 * day are given, cron takes either while Temporal wants both, so each gets a calendar.
 */
export function calendarsOf(cron: string): CalendarSpec[] {
  const pattern = new CronPattern(fieldsOf(cron).join(' '));
  const allowed = (flags: number[]): number[] => flags.flatMap((isOn, index) => (isOn ? [index] : []));
  const time = {
    second: allowed(pattern.second),
    minute: allowed(pattern.minute),
    hour: allowed(pattern.hour),
    month: allowed(pattern.month).map((index) => MONTHS[index]!),
  };
  const dayOfMonth = allowed(pattern.day).map((index) => index + 1);
  const dayOfWeek = allowed(pattern.dayOfWeek).map((index) => DAYS_OF_WEEK[index]!);
  if (pattern.starDOM || pattern.starDOW) return [{ ...time, dayOfMonth, dayOfWeek }];
  return [
    { ...time, dayOfMonth },
    { ...time, dayOfWeek },
  ];
}

export function nextTimes(cron: string, timeZone: string, count: number, from: Date): Date[] {
  return parse(cron, timeZone).nextRuns(count, from);
}
