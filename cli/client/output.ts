/** What client commands print for people. With `--json` they print the API's reply instead. */

/** Crawled text must not steer the terminal, so control characters are spelled out. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

function cell(value: unknown): string {
  if (value === null || value === undefined || value === '') return '-';
  if (Array.isArray(value)) return value.map(cell).join(', ') || '-';
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  return text.replace(/^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)\.\d+Z$/, '$1 $2Z');
}

function align(rows: string[][]): string {
  const widths = rows[0]!.map((_, column) => rows.reduce((width, row) => Math.max(width, row[column]!.length), 0));
  return rows
    .map((row) =>
      row
        .map((text, column) => text.padEnd(widths[column]!))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

/** Columns are field names, and `itemCount` is headed `ITEM COUNT`. */
export function table(rows: object[], columns: string[], whenEmpty: string = 'None.'): string {
  if (rows.length === 0) return whenEmpty;
  const heads = columns.map((name) => name.replace(/[A-Z]/g, ' $&').toUpperCase());
  const line = (row: object): string[] =>
    columns.map((name) => cell((row as Record<string, unknown>)[name]).replace(/\s+/g, ' '));
  return align([heads, ...rows.map(line)]);
}

/** One field a line. Empty ones are left out. */
export function details(fields: object): string {
  const rows = Object.entries(fields).map(([name, value]) => [name, cell(value)]);
  const filled = rows.filter(([, text]) => text !== '-' && text !== '{}');
  return filled.length === 0 ? '' : align(filled);
}
