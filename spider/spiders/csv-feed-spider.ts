import type { Response } from '../http/response.js';
import { MarkupError } from '../markup/errors.js';
import type { CallbackResult } from '../output.js';
import { fits, isBlank, isValue, TRIAL_ROWS, titleLength } from './csv-layout.js';
import { csvRecords } from './csv-records.js';
import { FeedSpider, READ_ROW, ROWS } from './feed-spider.js';

/** A row's cells by the name of their column. */
export type CsvRow = Record<string, string>;

/** So that a damaged feed does not fill the log. */
const MAX_WARNINGS = 20;

interface Columns {
  names: readonly string[];
  /** Those past this many have no name. They are often mere padding, so a row has them only where it has a value. */
  named: number;
}

function holds({ names, named }: Columns, record: string[]): boolean {
  return (record.length >= named && record.length < names.length) || fits(record, names.length);
}

function rowOf({ names, named }: Columns, record: string[]): CsvRow {
  const row: CsvRow = {};
  for (let index = 0; index < names.length && index < record.length; index++) {
    if (index < named || !isBlank(record[index]!)) row[names[index]!] = record[index]!;
  }
  return row;
}

/** Turns the records of one feed into rows. */
class Table {
  #columns: Columns | undefined;
  #records = 0;
  #misfits = 0;

  constructor(
    readonly spider: CSVFeedSpider,
    readonly url: string,
  ) {}

  *rowsOf(records: string[][]): Generator<CsvRow> {
    const { headers } = this.spider;
    const title = this.#columns || headers ? 0 : this.#title(records);
    for (const [index, record] of records.entries()) {
      this.#records++;
      if (index < title || record.every(isBlank)) continue;
      if (!this.#columns) {
        this.#columns = headers ? { names: headers, named: headers.length } : this.#header(record);
        this.#tryColumns(this.#columns, records.slice(headers ? index : index + 1));
        if (!headers) continue;
      }
      if (holds(this.#columns, record)) yield rowOf(this.#columns, record);
      else this.#leaveOut(record, this.#columns.named);
    }
  }

  finish(): void {
    const { logger } = this.spider;
    if (!this.#columns) logger.warning('%s is empty.', this.url);
    if (this.#misfits > MAX_WARNINGS) logger.warning('%s: %d rows in all were left out.', this.url, this.#misfits);
  }

  #refuse(problem: string): never {
    throw new MarkupError(
      `cannot be read as CSV: ${problem}. If a title stands above the header, set skipLines. ` +
        'Otherwise set delimiter, or name the columns in headers and set skipLines to 1.',
      this.url,
    );
  }

  #title(records: string[][]): number {
    const start = records.find((record) => !record.every(isBlank))?.[0] ?? '';
    if (/^\s*<(?:!doctype|html|\?xml)/i.test(start)) throw new MarkupError('is HTML or XML, not CSV.', this.url);
    const length = titleLength(records);
    if (length > 0) {
      const message =
        '%s: row %d is taken for the header, and what is above it for a title. Set skipLines to confirm it.';
      this.spider.logger.warning(message, this.url, length + 1);
    }
    return length;
  }

  /** The first column with no name is called `''`, as in Scrapy, and any other by its number: `column4`. */
  #header(record: string[]): Columns {
    const unnamed = record.findIndex(isBlank);
    const names = record.map((cell, index) => cell.trim() || (index === unnamed ? '' : `column${index + 1}`));
    const seen = new Set<string>();
    const repeated = names.find((name) => seen.size === seen.add(name).size);
    if (repeated !== undefined) this.#refuse(`the header on row ${this.#records} has two columns named "${repeated}"`);
    return { names, named: record.findLastIndex((cell) => !isBlank(cell)) + 1 };
  }

  #tryColumns(columns: Columns, following: string[][]): void {
    const trial = following.filter((record) => !record.every(isBlank)).slice(0, TRIAL_ROWS);
    // One name with padding after it may as well be a title, unless one more column follows, with plain data.
    const mayBeTitle = columns.named === 1 && (columns.names.length > 2 || !trial[0]?.some(isValue));
    const misfits = trial.filter((record) => !(mayBeTitle ? fits(record, 1) : holds(columns, record)));
    const lengths = misfits.map((record) => record.length);
    const usual = lengths.find((length) => lengths.filter((other) => other === length).length * 2 > trial.length);
    const header = JSON.stringify(columns.names.slice(0, columns.named)).slice(0, 200);
    if (usual) this.#refuse(`the header is ${header}, and the rows have ${usual} cells`);
  }

  #leaveOut(record: string[], columns: number): void {
    if (++this.#misfits > MAX_WARNINGS) return;
    const message = '%s: row %d has %d cells, and the header has %d. It is left out.';
    this.spider.logger.warning(message, this.url, this.#records, record.length, columns);
  }
}

/** A spider that reads a CSV feed one row at a time. */
export abstract class CSVFeedSpider extends FeedSpider<CsvRow> {
  /** Defaults to whichever of a comma, a semicolon, a tab and a bar the feed uses. */
  delimiter: string | undefined = undefined;
  quotechar = '"';
  /** The names of the columns. With them, the feed's first row is data. */
  headers: readonly string[] | undefined = undefined;
  /** The number of lines to pass over at the top, such as a title that is not recognised as one. */
  skipLines = 0;

  abstract parseRow(response: Response, row: CsvRow): CallbackResult;

  async *[ROWS](response: Response): AsyncGenerator<Iterable<CsvRow>> {
    const table = new Table(this, response.url);
    for await (const records of csvRecords(response, this)) yield table.rowsOf(records);
    table.finish();
  }

  [READ_ROW](response: Response, row: CsvRow): CallbackResult {
    return this.parseRow(response, row);
  }
}
