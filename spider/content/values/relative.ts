/** Reads `yesterday` and `3 hours ago`, in the words that `Intl` has for each language. */
import { localeOf, remembered } from './words.js';

const UNITS = ['year', 'month', 'week', 'day', 'hour', 'minute', 'second'] as const;
/** Enough to meet each plural form of each language. */
const COUNTS = [1, 2, 3, 5, 11, 21];

export interface Shift {
  unit: (typeof UNITS)[number];
  count: number;
  /** A word such as `today`, which says nothing of the time. */
  isWholeDay: boolean;
}

const phrases = remembered((tag) => {
  const found = new Map<string, Shift>();
  for (const style of ['long', 'short', 'narrow'] as const) {
    const format = new Intl.RelativeTimeFormat(localeOf(tag), { style });
    for (const unit of UNITS) {
      for (const count of COUNTS.flatMap((each) => [-each, each])) {
        const phrase = simplified(format.format(count, unit)).replace(/\d+/, '(\\d+)');
        if (/\(.*\p{L}|\p{L}.*\(/u.test(phrase) && !/^[+-]/.test(phrase) && !found.has(phrase)) {
          found.set(phrase, { unit, count: Math.sign(count), isWholeDay: false });
        }
      }
    }
  }
  const words = new Intl.RelativeTimeFormat(localeOf(tag), { numeric: 'auto' });
  for (const count of [-2, -1, 0, 1, 2]) {
    const phrase = simplified(words.format(count, 'day'));
    if (!/\d/.test(phrase)) found.set(phrase, { unit: 'day', count, isWholeDay: true });
  }
  found.set(`^(?:just )?${simplified(words.format(0, 'second'))}$`, { unit: 'second', count: 0, isWholeDay: false });
  return [...found]
    .sort(([a], [b]) => b.length - a.length)
    .map(([phrase, shift]) => ({ pattern: new RegExp(`(?<![\\p{L}\\d])${phrase}(?!\\p{L})`, 'u'), shift }));
});

function simplified(text: string): string {
  return text
    .toLowerCase()
    .replace(/\.(?!\d)/g, '')
    .replaceAll('’', "'")
    .replace(/\s+/g, ' ');
}

export function findShift(text: string, locale: string | undefined): Shift | undefined {
  const spelt = simplified(text)
    .replace(/\b(?:an?|one) (?=\w+ ago)/, '1 ')
    .replace(/\b(min|hr|sec|yr|wk)s ago/, '$1 ago');
  // `1 year 2 months ago` and `1.5 hours ago` would be read by their last number.
  if ((spelt.match(/\d+/g)?.length ?? 0) > 1) return undefined;
  for (const { pattern, shift } of [...(locale ? phrases(locale) : []), ...phrases('en')]) {
    const match = pattern.exec(spelt);
    if (match) return { ...shift, count: shift.count * Number(match[1] ?? 1) };
  }
  return undefined;
}
