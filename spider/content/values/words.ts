/** The start of a text, for a message. */
export const quoted = (text: string): string => JSON.stringify(text.length > 80 ? `${text.slice(0, 77)}...` : text);

/** Unicode keeps each script's digits in runs of ten, from zero up. */
function asciiDigit(digit: string): string {
  const code = digit.codePointAt(0)!;
  let zero = code;
  while (/\p{Nd}/u.test(String.fromCodePoint(zero - 1))) zero--;
  return String((code - zero) % 10);
}

/** With ASCII's digits, marks and single spaces in place of their likes in other scripts and widths. */
export function plain(text: string): string {
  return text
    .replace(/[\uff01-\uff5e\uffe0-\uffe6]/g, (wide) => wide.normalize('NFKC'))
    .replace(/(?![0-9])\p{Nd}/gu, asciiDigit)
    .replace(/\p{Cf}/gu, '')
    .replaceAll('\u066b', '.')
    .replaceAll('\u066c', "'")
    .replaceAll('\u2212', '-')
    .replace(/\s+/g, ' ')
    .trim();
}

/** A locale that this Node has data for. `Intl` itself would put its default in the place of any other. */
export function localeOf(tag: string): Intl.Locale {
  const name = String(tag).replaceAll('_', '-');
  try {
    if (Intl.DateTimeFormat.supportedLocalesOf(name).length > 0) return new Intl.Locale(name);
  } catch {
    // Refused below, like one that is well formed and unknown.
  }
  throw new RangeError(`There is no locale ${quoted(name)}. Give a tag such as "de" or "en-GB".`);
}

/** Remembers what a function gave for each of the few keys that a crawl has. */
export function remembered<T>(make: (key: string) => T): (key: string) => T {
  const made = new Map<string, T>();
  return (key) => {
    if (!made.has(key)) made.set(key, make(key));
    return made.get(key)!;
  };
}
