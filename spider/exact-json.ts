/** JSON whose integers keep every digit. A JavaScript number holds only those up to 2^53. */
import { randomUUID } from 'node:crypto';

/** Written out, it lets V8 skip through a text ten times as fast as `\d{16}` does. */
const SIXTEEN_DIGITS = new RegExp('\\d'.repeat(16));
const LONG_INTEGER = /(?:^|[:,[\s])-?\d{16,}\s*(?:[,\]}]|$)/;

/** True of all JSON that has a large integer, and of little other. */
export const mayHaveLargeInteger = (json: string): boolean => SIXTEEN_DIGITS.test(json) && LONG_INTEGER.test(json);

/** Whether the text spells an integer that a number cannot be trusted to hold. */
export function isLargeInteger(text: string): boolean {
  return /^-?[1-9]\d{15,}$/.test(text) && !Number.isSafeInteger(Number(text));
}

function endOfString(json: string, start: number): number {
  for (let quote = json.indexOf('"', start); ; quote = json.indexOf('"', quote + 1)) {
    let slashes = 0;
    while (json[quote - slashes - 1] === '\\') slashes++;
    if (slashes % 2 === 0) return quote + 1;
  }
}

/** Valid JSON with each large integer respelled, or undefined if it has none. */
function respelled(json: string, spell: (digits: string) => string): string | undefined {
  const token = /"|-?\d[\d.eE+-]*/g;
  let result = '';
  let copied = 0;
  for (let found = token.exec(json); found; found = token.exec(json)) {
    if (found[0] === '"') token.lastIndex = endOfString(json, token.lastIndex);
    else if (isLargeInteger(found[0])) {
      result += json.slice(copied, found.index) + spell(found[0]);
      copied = token.lastIndex;
    }
  }
  return copied === 0 ? undefined : result + json.slice(copied);
}

/** As `JSON.parse`, but an integer beyond 2^53 comes as a string of its digits, or with `bigint` as a `bigint`. */
// biome-ignore lint/suspicious/noExplicitAny: as `JSON.parse` does, it leaves the type to the caller.
export function parseJson<T = any>(json: string, options?: { bigint?: boolean }): T {
  return parseNoting(json, options?.bigint ?? false) as T;
}

/** `parseJson`, with a listener that hears of each large integer. */
export function parseNoting(json: string, bigint: boolean, onLarge?: (digits: string) => void): unknown {
  const rounded: unknown = JSON.parse(json);
  if (!mayHaveLargeInteger(json)) return rounded;
  // No string of the document's own can be mistaken for a marked one.
  const mark = bigint ? randomUUID() : '';
  const quoted = respelled(json, (digits) => {
    onLarge?.(digits);
    return `"${mark}${digits}"`;
  });
  if (quoted === undefined) return rounded;
  if (!bigint) return JSON.parse(quoted);
  return JSON.parse(quoted, (_, value) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}

/** As `JSON.stringify`, but a `bigint` is written as a number with all its digits. */
export function stringifyJson(value: unknown, indent?: number): string {
  // A replacer makes it several times slower.
  try {
    return JSON.stringify(value, null, indent);
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
  }
  let mark: string | undefined;
  const json = JSON.stringify(
    value,
    (_, member) => {
      if (typeof member !== 'bigint') return member;
      mark ??= randomUUID();
      return `${mark}${member}`;
    },
    indent,
  );
  return mark ? json.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1') : json;
}
