/** Guesses how a CSV feed is laid out from its first lines: its delimiter, and where its header is. */

const DELIMITERS = [',', ';', '\t', '|'];
/** The most lines that a title and its notes may take. */
export const MAX_TITLE_LINES = 20;
/** If most of this many rows agree on another length than the header's, it is not their header. */
export const TRIAL_ROWS = 20;
/** A number, an amount, a date, a URL or a mail address: what a column holds, and is not named. */
const VALUE = /^[^\p{L}\d]*\d[^\p{L}]*$|^\d{4}-\d\d-\d\dT|^https?:\/\/|^[^\s@]+@[^\s@]+$/u;

export const isBlank = (cell: string): boolean => cell.trim() === '';
export const isValue = (cell: string | undefined): boolean => VALUE.test(cell?.trim() ?? '');

/** Spreadsheets pad rows with empty cells. Any other difference in length would put cells under the wrong names. */
export function fits(record: readonly string[], columns: number): boolean {
  return record.length === columns || (record.length > columns && record.slice(columns).every(isBlank));
}

/** How well a delimiter explains the lines, if the header is at `start`. */
function scoreOf(records: string[][], start: number): number {
  const [header, ...rows] = records.slice(start) as [string[], ...string[][]];
  if (header.length === 1) return Number.NEGATIVE_INFINITY;
  const agreeing = rows.filter((row) => fits(row, header.length)).length;
  // Otherwise this is one column, with the sign in some of its cells.
  const isTable = agreeing * 2 > rows.length && rows.length >= start / 4 && !/^https?:/.test(header[0]!);
  if (start > 0 && !isTable) return Number.NEGATIVE_INFINITY;
  return agreeing - 2 * rows.filter((row) => row.length === 1).length;
}

/** The delimiter that splits the most lines as it splits a header. A tie goes to the more columns, then to the comma. */
export function detectDelimiter(lines: string[]): string {
  let best = { delimiter: ',', score: Number.NEGATIVE_INFINITY, columns: Number.POSITIVE_INFINITY };
  for (const delimiter of DELIMITERS) {
    const records = lines.map((line) => line.split(delimiter));
    for (const [start, { length: columns }] of records.slice(0, MAX_TITLE_LINES + 1).entries()) {
      const score = scoreOf(records, start);
      if (score > best.score || (score === best.score && columns > best.columns)) best = { delimiter, score, columns };
    }
  }
  return best.delimiter;
}

const filled = (record: string[]): number => record.filter((cell) => !isBlank(cell)).length;

function isHeaderAt(records: string[][], start: number): boolean {
  const header = records[start]!;
  if (filled(header) < 2 || header.some(isValue) || header[0]!.startsWith('#')) return false;
  const above = records.slice(0, start);
  const isComment = (record: string[]): boolean => /^(?:#|\/\/)/.test(record[0]!) && record.length !== header.length;
  const followsGap = filled(above.at(-1)!) === 0;
  const isTitle = (record: string[]): boolean =>
    filled(record) * 2 <= filled(header) ||
    (filled(record) < filled(header) && (record[0]!.endsWith(':') || (followsGap && filled(above[0]!) <= 1)));
  if (!above.every((record) => isComment(record) || isTitle(record))) return false;
  const rows = records.slice(start + 1, start + 1 + TRIAL_ROWS).filter((record) => filled(record) > 0);
  const most = (test: (row: string[]) => boolean): boolean => rows.filter(test).length * 2 > rows.length;
  if (!most((row) => fits(row, header.length))) return false;
  const isSetApart = followsGap || above.every(isComment);
  return isSetApart || header.some((_, column) => most((row) => isValue(row[column])));
}

/**
 * The number of records above the header: a title, notes and comments. A later record counts as the header only on
 * evidence: it has names where the rows have numbers, dates or URLs, or a blank line or `#` sets the title apart.
 */
export function titleLength(records: string[][]): number {
  const first = records.findIndex((record) => filled(record) > 0);
  for (let start = first + 1; first >= 0 && start < records.length && start <= first + MAX_TITLE_LINES; start++) {
    if (isHeaderAt(records, start)) return start;
  }
  return 0;
}
