import { localeOf, remembered } from './words.js';

/** Each sign with the currencies that use it, and for a shared one, the region of each. */
const SIGNS = `€ EUR; £ GBP; ₹ INR; ₩ KRW; 원 KRW; 円 JPY; 元 CNY; RMB CNY; ₽ RUB; руб RUB; ₴ UAH; грн UAH; ₺ TRY; TL TRY; ₪ ILS;
  ₫ VND; đ VND; ฿ THB; ₱ PHP; ₦ NGN; ₸ KZT; ₾ GEL; zł PLN; Kč CZK; Ft HUF; lei RON; лв BGN; RM MYR; Rp IDR; S/ PEN; Fr CHF;
  euro EUR; euros EUR; Euro EUR; Euros EUR; US$ USD; US_$ USD; R$ BRL; C$ CAD; CA$ CAD; A$ AUD; AU$ AUD; AU_$ AUD; NZ$ NZD;
  HK$ HKD; S$ SGD; NT$ TWD; MX$ MXN; CN¥ CNY; JP¥ JPY; E£ EGP;
  $ US:USD CA:CAD AU:AUD NZ:NZD MX:MXN AR:ARS CL:CLP CO:COP SG:SGD HK:HKD TW:TWD; ¥ JP:JPY CN:CNY;
  kr SE:SEK NO:NOK DK:DKK IS:ISK; Kr SE:SEK NO:NOK DK:DKK IS:ISK; Rs IN:INR PK:PKR LK:LKR NP:NPR; R ZA:ZAR`;

const USERS = new Map(
  SIGNS.split(/;\s*/).map((entry) => {
    const [sign, ...users] = entry.split(' ');
    return [sign!.replace('_', ' '), users];
  }),
);
const CODES = new Set(Intl.supportedValuesOf('currency'));
const NAMES = [...USERS.keys(), ...CODES].sort((a, b) => b.length - a.length).map((name) => name.replace('$', '\\$'));

/** A pattern for any currency's sign or code. */
export const CURRENCY: string = `(?:${NAMES.join('|')}|\\p{Sc})`;

export const isCode = (name: string): boolean => CODES.has(name);

/** The code that a sign stands for. Undefined if several share it and the locale is none of theirs. */
export function codeOf(sign: string, locale: string | undefined): string | undefined {
  if (CODES.has(sign)) return sign;
  const users = USERS.get(sign) ?? [];
  if (users[0]?.length === 3) return users[0];
  if (!locale) return undefined;
  // A language alone names a country only if it has one: `sv` does, and `es` does not.
  const given = localeOf(locale);
  const region = given.region ?? (sign === '$' ? undefined : given.maximize().region);
  return users.find((user) => user.startsWith(`${region}:`))?.slice(3);
}

export const hasNoFraction: (code: string) => boolean = remembered(
  (currency) =>
    new Intl.NumberFormat('en', { style: 'currency', currency }).resolvedOptions().maximumFractionDigits === 0,
);
