import type { Options } from 'csv-parse';
import type { Response } from '../http/response.js';
import { MarkupError } from '../markup/errors.js';
import { decode, utf8Chunks } from '../text/codecs.js';
import { detectDelimiter, MAX_TITLE_LINES, TRIAL_ROWS } from './csv-layout.js';

export interface CsvDialect {
  delimiter: string | undefined;
  quotechar: string;
  skipLines: number;
}

const SAMPLE_BYTES = 1 << 16;
/** Excel's way to name the delimiter, on a first line of its own. */
const SEPARATOR_LINE = /^"?sep=(.)"?\r?$/im;

/** The text with one quote in place of each quoted cell. A quote inside a cell, as in `6" reel`, opens nothing. */
function withoutQuotedCells(text: string, quotechar: string): string {
  const quote = quotechar.replace(/\W/g, '\\$&');
  const quoted = `(?<=(?:^|[^\\w ]) ?)${quote}[^${quote}]*(?:${quote}${quote}[^${quote}]*)*${quote}`;
  return quote ? text.replace(new RegExp(quoted, 'g'), '"') : text;
}

/** The parser's options that the start of the feed decides. */
function settle(response: Response, { delimiter: given, quotechar, skipLines }: CsvDialect): Options {
  const lines = decode(response.body.subarray(0, SAMPLE_BYTES), response.encoding).split(/\r\n?|\n/);
  const named = SEPARATOR_LINE.exec(lines[0]!)?.[1];
  const skip = skipLines + (named ? 1 : 0);
  const sample = withoutQuotedCells(lines.slice(skip).join('\n'), quotechar)
    .split('\n')
    .filter((line) => line.trim() !== '')
    .slice(0, MAX_TITLE_LINES + TRIAL_ROWS);
  const delimiter = given ?? named ?? detectDelimiter(sample);
  // A space after every delimiter, as people type a list, is part of the delimiter.
  const later = sample.flatMap((line) => line.split(delimiter).slice(1)).filter((cell) => cell !== '' && cell !== '"');
  const ltrim = delimiter.trim() !== '' && later.length > 0 && later.every((cell) => cell.startsWith(' '));
  return { delimiter, ltrim, from_line: skip + 1 };
}

/** The parser makes, and drops, an error for each record of another length than the first: under a title, for all. */
function withoutStackTraces(work: () => void): void {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    work();
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** The records of a CSV body, in runs of about 64 kB. Throws after the last whole record if a quote is never closed. */
export async function* csvRecords(response: Response, dialect: CsvDialect): AsyncGenerator<string[][]> {
  const { parse } = await import('csv-parse');
  const parser = parse({
    ...settle(response, dialect),
    quote: dialect.quotechar,
    escape: dialect.quotechar,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
  });
  // The iteration at the end reports an error. Without a listener it would also be an uncaught one.
  parser.on('error', () => undefined);
  // The first run is the sample in which the header is found, so a short one waits for more.
  const records: string[][] = [];
  for (const chunk of utf8Chunks(response.body, response.encoding)) {
    withoutStackTraces(() => {
      parser.write(chunk);
      for (let record = parser.read(); record !== null; record = parser.read()) records.push(record);
    });
    if (records.length > MAX_TITLE_LINES + TRIAL_ROWS) yield records.splice(0);
  }
  parser.end();
  let problem: string | undefined;
  try {
    for await (const record of parser) records.push(record);
  } catch (error) {
    problem = `cannot be read as CSV after row ${parser.info.records}: ${(error as Error).message}`;
  }
  yield records;
  if (problem) throw new MarkupError(problem, response.url);
}
