/** Spells a page's text so that Markdown reads it as text, with no more backslashes than that takes. */

const SPECIAL = /[\\`*[\]~]|<(?! )|&(?=#?\w+;)|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])/gu;

export function escapeText(text: string): string {
  return text.replace(SPECIAL, '\\$&');
}

/** At the start of a line, these would begin a heading, a quotation, a list, a rule or a table. */
export function escapeLineStart(line: string): string {
  return line.replace(/^(?:[#>+=|-]|:(?=-))/, '\\$&').replace(/^(\d+)([.)])(?= |\\?$)/, '$1\\$2');
}

/** A run of backticks that is longer than any in the code. */
export function fenceFor(code: string, least: number): string {
  let length = least;
  for (const [run] of code.matchAll(/`+/g)) length = Math.max(length, run.length + 1);
  return '`'.repeat(length);
}

export function codeSpan(code: string): string {
  const fence = fenceFor(code, 1);
  return code.startsWith('`') || code.endsWith('`') ? `${fence} ${code} ${fence}` : fence + code + fence;
}

/** A link's target, made absolute. Undefined if it is no URL, or one that would run or embed something. */
export function destination(reference: string | undefined, baseUrl: string | undefined): string | undefined {
  if (reference === undefined) return undefined;
  const url = URL.parse(reference, baseUrl ?? 'https://base.invalid/');
  if (!url || !/^(?:https?|ftp|mailto|tel):$/.test(url.protocol)) {
    if (url?.protocol !== 'file:' || !baseUrl?.startsWith('file:')) return undefined;
  }
  return (baseUrl ? url.href : reference.trim())
    .replace(/[\s<>|`\\\p{Cc}]/gu, encodeURIComponent)
    .replace(/[()]|&(?=#?\w+;)/g, '\\$&');
}
