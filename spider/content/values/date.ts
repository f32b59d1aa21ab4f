import type * as Luxon from 'luxon';
import { lazyPackage } from '../../lazy.js';
import type { DateOptions } from '../types.js';
import { findClock } from './clock.js';
import { findDay } from './day.js';
import { findShift } from './relative.js';
import { localeOf, plain, quoted, remembered } from './words.js';

const luxon = lazyPackage<typeof Luxon>('luxon');

/** `strptime`'s codes in Luxon's. Those that take a number take it with or without a leading zero. */
// biome-ignore format: a table.
const CODES: Record<string, string> = {
  Y: 'yyyy', y: 'yy', m: 'M', d: 'd', e: 'd', j: 'o', B: 'MMMM', b: 'MMM', A: 'EEEE', a: 'EEE',
  H: 'H', I: 'h', M: 'm', S: 's', f: 'u', p: 'a', z: 'ZZ', F: 'yyyy-M-d', T: 'H:m:s', '%': "'%'",
};

const luxonFormat = remembered((format) => {
  if (!format.includes('%')) return format;
  return format.replace(/%-?(.?)|[^%]+/g, (text, code?: string) => {
    if (code === undefined) return `'${text.replaceAll("'", "'''")}'`;
    if (Object.hasOwn(CODES, code)) return `${CODES[code]}`;
    throw new RangeError(`The format ${quoted(format)} has %${code}. It may have %${Object.keys(CODES).join(' %')}.`);
  });
});

function zoneOf(timeZone = 'UTC'): Luxon.Zone {
  const zone = luxon().Info.normalizeZone(timeZone);
  if (zone.isValid) return zone;
  throw new RangeError(
    `There is no time zone ${quoted(String(timeZone))}. Give one such as "Europe/Paris" or "UTC+2".`,
  );
}

function byFormat(text: string, formats: readonly string[], locale: string, zone: Luxon.Zone): Luxon.DateTime {
  for (const format of formats) {
    const spelt = format.includes('%z') ? text.replace(/Z$/, '+00:00').replace(/([+-]\d\d)(\d\d)$/, '$1:$2') : text;
    const date = luxon().DateTime.fromFormat(spelt, luxonFormat(plain(format)), {
      locale,
      zone,
      numberingSystem: 'latn',
    });
    if (date.isValid) return date;
  }
  throw new RangeError(
    `${quoted(text)} is no date of the format ${formats.map(quoted).join(' or ')} in the locale ${locale}.`,
  );
}

function byShape(text: string, options: DateOptions, siteZone: Luxon.Zone): Luxon.DateTime | undefined {
  const { DateTime } = luxon();
  if (/^\d{10}(?:\d{3})?$/.test(text)) return DateTime.fromMillis(Number(text.padEnd(13, '0')));
  if (/^\d{8}T\d{4}/.test(text)) return DateTime.fromISO(text, { zone: siteZone });
  const clock = findClock(text, options.timeZone !== undefined);
  const zone = clock?.zone ?? siteZone;
  const day = findDay(clock?.rest ?? text, options.locale);
  if (day) return DateTime.fromObject({ ...day, ...clock?.time }, { zone });
  const shift = findShift(text, options.locale) ?? (clock && findShift(clock.rest, options.locale));
  if (!shift) return undefined;
  const date = DateTime.fromJSDate(options.now ?? new Date(), { zone }).plus({ [shift.unit]: shift.count });
  return shift.isWholeDay ? date.startOf('day').set(clock?.time ?? {}) : date;
}

export function parseDate(written: string, options: DateOptions): Date | undefined {
  const locale = localeOf(options.locale ?? 'en').toString();
  const zone = zoneOf(options.timeZone);
  const text = plain(written);
  if (text === '') return undefined;
  const date = options.format ? byFormat(text, [options.format].flat(), locale, zone) : byShape(text, options, zone);
  if (!date || date.isValid) return date?.toJSDate();
  throw new RangeError(
    `${quoted(text)} is no real date${options.locale ? ` in the locale ${locale}` : ''}: ${date.invalidExplanation}.`,
  );
}
