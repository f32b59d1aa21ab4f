import type { Response } from '../http/response.js';
import type { CallbackResult } from '../output.js';
import { csvRecords } from './csv-records.js';
import { FeedSpider, READ_ROW, ROWS } from './feed-spider.js';

/** A row's cells by the name of their column. */
export type CsvRow = Record<string, string>;

/** So that a feed with the wrong delimiter does not fill the log. */
const MAX_WARNINGS = 20;

const isBlank = (cell: string): boolean => cell.trim() === '';

/** Turns the records of one feed into rows. */
class Table {
  #columns: readonly string[] | undefined;
  #records = 0;
  #rows = 0;
  #misfits = 0;

  constructor(
    readonly spider: CSVFeedSpider,
    readonly url: string,
  ) {
    this.#columns = spider.headers;
  }

  *rowsOf(records: string[][]): Generator<CsvRow> {
    for (const record of records) {
      this.#records++;
      if (record.every(isBlank)) continue;
      if (!this.#columns) this.#columns = this.#header(record);
      else if (this.#fits(record, this.#columns.length)) yield this.#row(record, this.#columns);
    }
  }

  finish(): void {
    if (this.#misfits <= MAX_WARNINGS) return;
    this.spider.logger.warning(
      '%s: %d rows in all did not fit the header, and were left out.',
      this.url,
      this.#misfits,
    );
  }

  #row(record: string[], columns: readonly string[]): CsvRow {
    this.#rows++;
    const row: CsvRow = {};
    for (let index = 0; index < columns.length; index++) row[columns[index]!] = record[index]!;
    return row;
  }

  #refuse(problem: string): never {
    throw new Error(
      `${this.url}: ${problem}. If a title stands above the header, set skipLines. ` +
        'Otherwise set delimiter, or name the columns in headers and set skipLines to 1.',
    );
  }

  #header(record: string[]): string[] {
    if (/^\s*<(?:!doctype|html|\?xml)/i.test(record[0]!)) throw new Error(`${this.url} is HTML or XML, not CSV.`);
    const names = record.slice(0, record.findLastIndex((cell) => !isBlank(cell)) + 1).map((name) => name.trim());
    const repeated = names.find((name, index) => names.indexOf(name) !== index);
    if (repeated !== undefined) this.#refuse(`the header on row ${this.#records} has two columns named "${repeated}"`);
    return names;
  }

  /** Spreadsheets pad rows with empty cells. Any other difference in length would put cells under the wrong names. */
  #fits(record: string[], columns: number): boolean {
    if (record.length === columns || (record.length > columns && record.slice(columns).every(isBlank))) return true;
    const problem = `row ${this.#records} has ${record.length} cells, and the header has ${columns}`;
    if (this.#rows === 0 && columns === 1) this.#refuse(`${problem}, "${this.#columns![0]}"`);
    if (++this.#misfits <= MAX_WARNINGS) this.spider.logger.warning('%s: %s. It is left out.', this.url, problem);
    return false;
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
