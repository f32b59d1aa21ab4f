/** Python's character classes, as sets for a `RegExp` with the flag `v`. */
const UNICODE_SETS = {
  d: String.raw`\p{Nd}`,
  s: String.raw`\t-\r\x1c-\x20\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000`,
  w: String.raw`\p{L}\p{N}_`,
};
const ASCII_SETS = { d: '0-9', s: String.raw`\t-\r\x20`, w: 'A-Za-z0-9_' };
const CONTROLS: Readonly<Record<string, number>> = { a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13 };

/** One character, a set of them, or an escape that stands for either. */
export const CHARACTER = String.raw`\\(?:[pPNu]\{[^{}]*\}|u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|u[\da-fA-F]{4}|U[\da-fA-F]{8}|x[\da-fA-F]{2}|[0-7]{1,3}|c[A-Za-z]|[^])|[^]`;

export function setOf(letter: string, ascii: boolean): string {
  const lower = letter.toLowerCase() as keyof typeof ASCII_SETS;
  return `[${letter === lower ? '' : '^'}${(ascii ? ASCII_SETS : UNICODE_SETS)[lower]}]`;
}

/** What a match of `CHARACTER` stands for: a code point, or the source of a set. */
export function meaningOf(written: string, ascii: boolean): number | string {
  if (!written.startsWith('\\') || written.length === 1) return written.codePointAt(0)!;
  const [letter, rest] = [written[1]!, written.slice(2)];
  if (/[0-7]/.test(letter)) return Number.parseInt(written.slice(1), 8);
  if (/[dsw]/i.test(letter)) return setOf(letter, ascii);
  if (rest === '' || !/[a-z]/i.test(letter)) return CONTROLS[letter] ?? written.codePointAt(1)!;
  if (letter === 'p' || letter === 'P') return written;
  if (letter === 'N') throw new RangeError(`${written} is not supported. Write the character itself`);
  if (letter === 'c') return rest.charCodeAt(0) % 32;
  const units = rest.split('\\u').map((hex) => Number.parseInt(hex.replace('{', ''), 16));
  return units.length > 1 ? String.fromCharCode(...units).codePointAt(0)! : units[0]!;
}

export function literal(code: number): string {
  return code < 0x80 && /\w/.test(String.fromCharCode(code)) ? String.fromCharCode(code) : `\\u{${code.toString(16)}}`;
}

/** No script with two cases lies above this. */
const LAST_CASED = 0x1e943;

/** The other case of each character in a range, for the inside of a set. */
export function otherCases(first: number, last: number): string {
  let others = '';
  for (let code = first; code <= Math.min(last, LAST_CASED); code++) {
    const character = String.fromCodePoint(code);
    for (const other of [character.toLowerCase(), character.toUpperCase()]) {
      if (other !== character && other.length === character.length) others += literal(other.codePointAt(0)!);
    }
  }
  return others;
}
