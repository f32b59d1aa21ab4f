import type { Price, PriceOptions } from '../types.js';
import { CURRENCY, codeOf, hasNoFraction, isCode } from './currencies.js';
import { localeOf, plain, quoted, remembered } from './words.js';

const SCALES: [names: string, power: number][] = [
  ['[kK]|thousand', 3],
  ['万', 4],
  ['lakhs?', 5],
  ['M|mn|[mM]illions?|Millionen|Mio\\.?', 6],
  ['crores?', 7],
  ['[億亿]', 8],
  ['B|bn|[bB]illion|Mrd\\.?', 9],
];
const AMOUNT = new RegExp(
  String.raw`(?<sign>(?<![\p{L}\d]|\d )-)?(?:(?<!\p{Script=Latin})(?<code>[A-Z]{3} ?)??(?<before>${CURRENCY})(?:(?<=\p{L})\.)? ?(?<innerSign>-)?)?` +
    String.raw`(?<digits>\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?(?!\d)|\d+(?:[.,]\d+)*|(?<![\p{L}.])\.\d+)(?:[.,][-–—]+)?` +
    String.raw`(?: ?(?<scale>${SCALES.map(([names]) => names).join('|')}|(?<=\p{Sc}[\d.,]+)m)(?!\p{Script=Latin}))?` +
    String.raw`(?:(?<parting>[€$£])(?<cents>\d\d)(?![\d.,]?\d)| ?(?<after>${CURRENCY})(?![\p{Script=Latin}\d])|(?<percent> ?%))?`,
  'gu',
);
/** Where a price starts with one of these, a comma groups thousands. */
const COMMA_GROUPS = /^(?:(?:US ?|CA?|AU? ?|NZ|HK|S|NT|MX)?\$|[£¥₹]|USD|GBP|INR|Rs)$/;

const decimalOf = remembered((tag) => (1.5).toLocaleString(localeOf(tag), { numberingSystem: 'latn' })[1]!);

/** The digits as JavaScript writes them. `isDecimal` is asked about a lone mark that has three digits after it. */
function numberOf(digits: string, isDecimal: (mark: string) => boolean): string | undefined {
  const [, whole, mark, fraction] = /^(.*?)(?:([.,])(\d+))?$/.exec(digits) as unknown as string[];
  const couldGroup = fraction?.length === 3 && /^[1-9]\d{0,2}$/.test(whole!);
  const groups = !mark || whole!.includes(mark) || (couldGroup && !isDecimal(mark));
  const integer = groups ? digits : whole!;
  if (!/^(?:\d*|\d{1,3}(\D)(?:\d{2,3}\1)*\d{3})$/.test(integer)) return undefined;
  return integer.replace(/\D/g, '') + (groups ? '' : `.${fraction}`);
}

function checked({ locale, decimal, currency }: PriceOptions): string | undefined {
  if (decimal !== undefined && decimal !== '.' && decimal !== ',')
    throw new RangeError('A price\'s decimal is "." or ",".');
  if (currency !== undefined && !/^[A-Z]{3}$/.test(currency)) {
    throw new RangeError(`${quoted(String(currency))} is no currency's code. Give one such as "EUR".`);
  }
  return decimal ?? (locale === undefined ? undefined : decimalOf(locale));
}

/** The first amount that has a currency beside it, or else the first number. */
export function parsePrice(text: string, options: PriceOptions): Price | undefined {
  const decimal = checked(options);
  const amounts = [...plain(text).matchAll(AMOUNT)].map((match) => match.groups!).filter((each) => !each.percent);
  const found = amounts.find((each) => each.before ?? each.after ?? each.parting) ?? amounts[0];
  if (!found) return undefined;
  const signs = [found.code?.trim(), found.before, found.after, found.parting].filter((sign) => sign !== undefined);
  const named = signs.filter((sign) => sign !== found.code?.trim() || isCode(sign));
  const stated = named.find(isCode) ?? (named[0] && codeOf(named[0], undefined));
  const code = stated ?? options.currency ?? (named[0] && codeOf(named[0], options.locale));
  const number = numberOf(found.digits!, (mark) => {
    if (decimal) return mark === decimal;
    if (mark === ',' && COMMA_GROUPS.test(found.before ?? '')) return false;
    if (code && hasNoFraction(code) && !found.scale) return false;
    const [grouped, divided] = [found.digits!.replace(mark, ''), found.digits!.replace(mark, '.')];
    throw new RangeError(
      `The price ${quoted(text)} could be ${grouped} or ${divided}. Give the site's locale, as in { locale: 'de' }, or its { decimal: ',' }.`,
    );
  });
  if (number === undefined) return undefined;
  const power =
    found.scale === 'm'
      ? 6
      : (SCALES.find(([names]) => new RegExp(`^(?:${names})$`).test(found.scale ?? ''))?.[1] ?? 0);
  const amount = Number(`${number}${found.cents && !number.includes('.') ? `.${found.cents}` : ''}e${power}`);
  return { amount: (found.sign ?? found.innerSign) ? -amount : amount, currency: code ?? named[0] ?? null };
}
