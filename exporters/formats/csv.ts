import { stringifyJson } from '../../spider/exact-json.js';
import { type Exporter, type FeedFormat, readItem } from '../exporter.js';

const FORMULA_START = /^(?:[\t\r]|\s*[=+\-@＝＋－＠])/;
const PLAIN_NUMBER = /^[+-]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[+-]?\d+)?$/i;
/** The second half covers a spreadsheet that splits on another delimiter than ours. */
const NEEDS_QUOTES = /["\r\n]|[,;\t][=+\-@]/;

/** A spreadsheet shows a cell that starts with an apostrophe as text. A signed number is no formula. */
export function defuseFormula(text: string): string {
  return FORMULA_START.test(text) && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
}

export function csvRow(cells: readonly string[], delimiter: string): string {
  const row = cells
    .map((cell) => (NEEDS_QUOTES.test(cell) || cell.includes(delimiter) ? `"${cell.replaceAll('"', '""')}"` : cell))
    .join(delimiter);
  // Readers skip a blank line.
  return `${row || '""'}\r\n`;
}

function cellText(value: unknown, joiner: string): string {
  if (value === null || value === undefined) return '';
  if (typeof value !== 'object') return String(value);
  const isFlatList = Array.isArray(value) && value.every((member) => typeof member !== 'object');
  return isFlatList ? value.join(joiner) : stringifyJson(value);
}

export const csv: FeedFormat = {
  contentType: 'text/csv',
  tabular: true,
  createExporter({ delimiter = ',', header = true, joinMultivalued = ',', guardFormulas = true }, columns): Exporter {
    if (!/^[^"\r\n]$/u.test(delimiter)) {
      throw new Error(`A CSV delimiter is one character, and no quote or line break: got ${JSON.stringify(delimiter)}`);
    }
    const guarded = (cells: readonly string[]): readonly string[] => (guardFormulas ? cells.map(defuseFormula) : cells);
    return {
      start: () => (header && columns.length > 0 ? csvRow(guarded(columns), delimiter) : ''),
      resume: (tail) => ({ cut: 0, write: /[\r\n]$/.test(tail) ? '' : '\r\n' }),
      item(json) {
        if (columns.length === 0) return '';
        const item = readItem(json);
        const cells = columns.map((name) => (Object.hasOwn(item, name) ? cellText(item[name], joinMultivalued) : ''));
        return csvRow(guarded(cells), delimiter);
      },
    };
  },
};
