/** Finds the year, month and day in a text. */
import { localeOf, quoted, remembered } from './words.js';

export interface Day {
  year: number;
  month: number;
  day: number;
}

/** Whose names of months are tried when no locale is given. */
const LANGUAGES = 'de fr es pt it nl sv da nb fi pl cs sk hr sl ro hu tr ru uk bg el id ca'.split(' ');

const bare = (name: string): string =>
  name
    .toLowerCase()
    .normalize('NFD')
    .replace(/[\p{M}.]/gu, '');

/** A language's names of the months: long and short, alone and as they are inflected in a date. */
const monthNames = remembered((tag) => {
  const names = new Map<string, number>(tag === 'en' ? [['sept', 9]] : []);
  for (const month of ['long', 'short'] as const) {
    for (const day of [undefined, 'numeric'] as const) {
      const format = new Intl.DateTimeFormat(localeOf(tag), { month, day, timeZone: 'UTC', calendar: 'gregory' });
      for (let index = 0; index < 12; index++) {
        const name = format.formatToParts(Date.UTC(2001, index, 15)).find(({ type }) => type === 'month')!.value;
        names.set(bare(name).replace(/^(?:de |d’)/, ''), index + 1);
      }
    }
  }
  return names;
});

/** The letters d, m and y in the order of the locale's dates. */
const orderOf = remembered((tag) => {
  const locale = localeOf(tag);
  if (locale.language === 'en' && !locale.region) return undefined;
  const parts = new Intl.DateTimeFormat(locale, { calendar: 'gregory' }).formatToParts(0);
  return parts.flatMap(({ type }) => (['day', 'month', 'year'].includes(type) ? type[0] : [])).join('');
});

function monthOf(word: string, locale: string | undefined): number | undefined {
  const name = bare(word);
  const own = (locale ? monthNames(locale).get(name) : undefined) ?? monthNames('en').get(name);
  if (own || locale) return own;
  const months = new Set(LANGUAGES.flatMap((language) => monthNames(language).get(name) ?? []));
  if (months.size < 2) return [...months][0];
  throw new RangeError(
    `${quoted(word)} is a different month in different languages. Give the site's, as in { locale: 'pl' }.`,
  );
}

/** Two digits are read as `strptime` reads them. */
const yearOf = (digits: string): number => Number(digits) + (digits.length > 2 ? 0 : Number(digits) < 69 ? 2000 : 1900);

const WORD = String.raw`(?<word>\p{L}[\p{L}\p{M}]+)\.?`;
const DAY = String.raw`(?<![\d])(?<day>\d\d?)(?!\d)(?:st|nd|rd|th|er|[.º°])?`;
const YEAR = String.raw`(?<year>\d{4}|(?<=[-/'’]|\p{L} )\d\d(?![ ,.]*\d))(?!\d)`;
const NAMED = [
  `${DAY}[ /-]?(?:of |de |d[’'])?${WORD}[ ,/'’-]*(?:del? )?${YEAR}`,
  `(?<!\\p{L})${WORD}[ /-]?(?:the )?${DAY}[ ,/'’-]+${YEAR}`,
  String.raw`(?<!\d)(?<year>\d{4})[ ./-]+${WORD}[ /-]+${DAY}`,
].map((pattern) => new RegExp(pattern, 'giu'));
const YEAR_FIRST =
  /(?<!\d)(\d{4})(?:([-/.]) ?| ?[年년] ?)(\d\d?)(?:\2 ?| ?[月월] ?)(\d\d?)(?!\d)|^(\d{4})(\d\d)(\d\d)$/;
const NUMERIC = /(?<![\d.])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d|(?<=\. )\d(?=\.))(?!\.?\d)/;

function numericDay([written, first, , second, last]: RegExpExecArray, locale: string | undefined): Day {
  const order = locale && orderOf(locale);
  if (order === 'ymd' && last!.length <= 2) return { year: yearOf(first!), month: Number(second), day: Number(last) };
  const [a, b, year] = [Number(first), Number(second), yearOf(last!)];
  if (order === 'dmy' || order === 'mdy')
    return order === 'dmy' ? { year, month: b, day: a } : { year, month: a, day: b };
  if (a === b || a > 12 || b > 12) return { year, month: Math.min(a, b), day: Math.max(a, b) };
  throw new RangeError(
    `The date ${quoted(written)} could have its day or its month first. ` +
      "Give the site's locale, as in { locale: 'en-GB' }, or its { format: '%d/%m/%Y' }.",
  );
}

/** The first date in the text. */
export function findDay(text: string, locale: string | undefined): Day | undefined {
  const found: [index: number, read: () => Day | undefined][] = [];
  const [yearFirst, numeric] = [YEAR_FIRST.exec(text), NUMERIC.exec(text)];
  if (yearFirst) {
    const [year, month, day] = yearFirst
      .slice(1)
      .filter((part) => /^\d/.test(part ?? ''))
      .map(Number);
    found.push([yearFirst.index, () => ({ year: year!, month: month!, day: day! })]);
  }
  if (numeric) found.push([numeric.index, () => numericDay(numeric, locale)]);
  for (const { index, groups } of NAMED.flatMap((pattern) => [...text.matchAll(pattern)])) {
    const read = (month = monthOf(groups!.word!, locale)): Day | undefined =>
      month ? { year: yearOf(groups!.year!), month, day: Number(groups!.day) } : undefined;
    found.push([index, read]);
  }
  for (const [, read] of found.sort(([a], [b]) => a - b)) {
    const day = read();
    if (day) return day;
  }
  return undefined;
}
