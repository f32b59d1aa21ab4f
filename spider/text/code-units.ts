const SET_OR_CHARACTER = /\[(?:[^[\]]|\[[^\]]*\])*\]|\\[pPu]\{[^}]*\}/g;
const ASTRAL_SAMPLE = '\u{1f600}';

const unit = (code: number): string => `\\u${code.toString(16).padStart(4, '0')}`;

function narrowed(source: string): string {
  if (source.startsWith('\\u')) {
    const units = String.fromCodePoint(Number.parseInt(source.slice(3), 16)).split('');
    return `(?:${units.map((each) => unit(each.charCodeAt(0))).join('')})`;
  }
  const set = new RegExp(source, 'v');
  const has = (code: number): boolean =>
    code <= 0xffff && set.test(code >> 11 === 0x1b ? ASTRAL_SAMPLE : String.fromCharCode(code));
  let ranges = '';
  for (let code = 0; code <= 0xffff; code++) {
    if (!has(code)) continue;
    const first = code;
    while (has(code + 1)) code++;
    ranges += `${unit(first)}-${unit(code)}`;
  }
  return `[${ranges}]`;
}

/**
 * A pattern from `fromPython` that reads UTF-16 units in place of characters. V8 runs out of stack when a Unicode
 * pattern repeats over millions of characters, as `data = (.*);` does in a large script, and this one does not.
 */
export function overCodeUnits(pattern: RegExp): RegExp {
  return new RegExp(pattern.source.replace(SET_OR_CHARACTER, narrowed), pattern.flags.replace('v', ''));
}
