const AMPERSAND = 0x26;
const CARRIAGE_RETURN = 0x0d;
const LINE_FEED = 0x0a;
/** Room for a reference with more leading zeros than any page has. */
const LONGEST_REFERENCE = 64;
const SPACE_REFERENCE = /^&(?:Tab;|NewLine;|#0*(?:9|1[023]|32)(?!\d);?|#[xX]0*(?:[9aAcCdD]|20)(?![\da-fA-F]);?)/;
const NEWLINE_REFERENCE = /^&(?:NewLine;|#0*10(?!\d);?|#[xX]0*[aA](?![\da-fA-F]);?)/;

function referenceLength(pattern: RegExp, source: Buffer, at: number, end: number): number {
  if (source[at] !== AMPERSAND) return 0;
  return pattern.exec(source.toString('latin1', at, Math.min(end, at + LONGEST_REFERENCE)))?.[0].length ?? 0;
}

/** Where the white space at the start of a text ends, be it written plainly or as character references. */
export function skipSpace(source: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end) {
    const byte = source[at]!;
    const isPlain = byte === 0x20 || byte === LINE_FEED || byte === 0x09 || byte === CARRIAGE_RETURN || byte === 0x0c;
    const length = isPlain ? 1 : referenceLength(SPACE_REFERENCE, source, at, end);
    if (length === 0) break;
    at += length;
  }
  return at;
}

/** Where a text starts without its first line break, which `pre` and `textarea` drop. */
export function skipNewline(source: Buffer, start: number, end: number): number {
  if (start === end) return start;
  if (source[start] === CARRIAGE_RETURN) return start + (source[start + 1] === LINE_FEED ? 2 : 1);
  return start + (source[start] === LINE_FEED ? 1 : referenceLength(NEWLINE_REFERENCE, source, start, end));
}
