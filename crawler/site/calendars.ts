/** A calendar has a page for every month there will ever be, and nearly all of them are empty. */
import { createHash } from 'node:crypto';

const DATED =
  /(?<!\d)(?:1[6-9]|2\d)\d\d[-/_]?(?:0?[1-9]|1[0-2])(?:[-/_]?[0-3]?\d)?(?!\d)|[?&][\w-]*(?:date|year|month|week|day)[\w-]*=|(?:[ck]alend|agenda)\D*\d/i;
const YEAR = /(?<!\d)(2\d{3})[-/_](?:0?[1-9]|1[0-2])(?!\d)|year=(\d{4})/i;
const MAX_ALIKE = 12;
const MAX_YEARS_AHEAD = 5;

const afterHost = ({ pathname, search }: URL): string => pathname + search;
const shapeOf = (url: URL): string => afterHost(url).replace(/-?\d+/g, '0');

export const isDated = (url: URL): boolean => DATED.test(afterHost(url));

function namesOfDates(language: string): string[] {
  const locale = Intl.DateTimeFormat.supportedLocalesOf(/^[a-z]{2,3}/.exec(language)?.[0] ?? 'en');
  const styles = (['long', 'short'] as const).flatMap((style) => [
    { month: style },
    { weekday: style, month: style, day: 'numeric' as const },
  ]);
  return styles.flatMap((style) => {
    const format = new Intl.DateTimeFormat(locale, style);
    // The first days of a year's months fall on every day of the week.
    return Array.from(
      { length: 12 },
      (_, month) =>
        format
          .format(new Date(2001, month, 1))
          .toLowerCase()
          .match(/\p{L}+/gu) ?? [],
    ).flat();
  });
}

export class Calendars {
  /** How many dated pages have had each set of words. */
  readonly #counts = new Map<string, number>();
  readonly #names = new Map<string, Set<string>>();

  /** Notes a page, and gives the test of whether a link on it leads further into a calendar than is worth going. */
  visit(page: URL, text: string, language: string | null): (link: URL) => boolean {
    if (!isDated(page)) return () => false;
    const alike = this.#count(text, language ?? 'en');
    const lastYear = new Date().getFullYear() + MAX_YEARS_AHEAD;
    return (link) => {
      if (!isDated(link)) return false;
      const [, year, named] = YEAR.exec(afterHost(link)) ?? [];
      // From a month that says nothing new, the next month is worth a look, and its days are not.
      return Number(year ?? named) > lastYear || alike > MAX_ALIKE || (alike > 1 && shapeOf(link) !== shapeOf(page));
    };
  }

  #count(text: string, language: string): number {
    const names =
      this.#names.get(language) ?? new Set([...namesOfDates(language), ...namesOfDates('en'), 'st', 'nd', 'rd', 'th']);
    this.#names.set(language, names);
    const words = new Set(
      text
        .toLowerCase()
        .match(/\p{L}+/gu)
        ?.filter((word) => !names.has(word)),
    );
    const key = createHash('sha1')
      .update([...words].sort().join(' '))
      .digest('base64');
    this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
    return this.#counts.get(key)!;
  }
}
