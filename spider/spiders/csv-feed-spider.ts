import type { Response } from '../http/response.js';
import { MarkupError } from '../markup/errors.js';
import type { CallbackResult } from '../output.js';
import { csvRecords } from './csv-records.js';
import { FeedSpider, READ_ROW, ROWS } from './feed-spider.js';

/** A row's cells by the name of their column. */
export type CsvRow = Record<string, string>;

/** So that a damaged feed does not fill the log. */
const MAX_WARNINGS = 20;
/** If most of this many rows agree on another length than the header's, it is not their header. */
const TRIAL_ROWS = 20;

const isBlank = (cell: string): boolean => cell.trim() === '';

/** Spreadsheets pad rows with empty cells. Any other difference in length would put cells under the wrong names. */
function fits(record: string[], columns: number): boolean {
  return record.length === columns || (record.length > columns && record.slice(columns).every(isBlank));
}

function rowOf(record: string[], columns: readonly string[]): CsvRow {
  const row: CsvRow = {};
  for (let index = 0; index < columns.length; index++) row[columns[index]!] = record[index]!;
  return row;
}

/** Turns the records of one feed into rows. */
class Table {
  #columns: readonly string[] | undefined;
  #records = 0;
  #misfits = 0;

  constructor(
    readonly spider: CSVFeedSpider,
    readonly url: string,
  ) {}

  *rowsOf(records: string[][]): Generator<CsvRow> {
    for (const [index, record] of records.entries()) {
      this.#records++;
      if (record.every(isBlank)) continue;
      if (!this.#columns) {
        const { headers } = this.spider;
        this.#columns = headers ?? this.#header(record);
        this.#tryColumns(this.#columns, records.slice(headers ? index : index + 1));
        if (!headers) continue;
      }
      if (fits(record, this.#columns.length)) yield rowOf(record, this.#columns);
      else this.#leaveOut(record, this.#columns.length);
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

  #header(record: string[]): string[] {
    if (/^\s*<(?:!doctype|html|\?xml)/i.test(record[0]!)) throw new MarkupError('is HTML or XML, not CSV.', this.url);
    const names = record.slice(0, record.findLastIndex((cell) => !isBlank(cell)) + 1).map((name) => name.trim());
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated !== undefined) this.#refuse(`the header on row ${this.#records} has two columns named "${repeated}"`);
    return names;
  }

  #tryColumns(columns: readonly string[], following: string[][]): void {
    const trial = following.filter((record) => !record.every(isBlank)).slice(0, TRIAL_ROWS);
    const lengths = trial.filter((record) => !fits(record, columns.length)).map((record) => record.length);
    const usual = lengths.find((length) => lengths.filter((other) => other === length).length * 2 > trial.length);
    if (usual) this.#refuse(`the header is ${JSON.stringify(columns).slice(0, 200)}, and the rows have ${usual} cells`);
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
  /** The number of lines to pass over at the top, such as a title. */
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
