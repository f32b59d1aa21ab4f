import type { Options } from 'csv-parse';
import type { Response } from '../http/response.js';
import { MarkupError } from '../markup/errors.js';
import { decode, utf8Chunks } from '../text/codecs.js';

export interface CsvDialect {
  delimiter: string | undefined;
  quotechar: string;
  skipLines: number;
}

const DELIMITERS = [',', ';', '\t', '|'];
const SAMPLE_BYTES = 1 << 16;
const SAMPLE_LINES = 20;
/** Excel's way to name the delimiter, on a first line of its own. */
const SEPARATOR_LINE = /^"?sep=(.)"?\r?$/im;

/** The delimiter that splits the most lines as it splits the first. A tie goes to the more columns, then to the comma. */
function detectDelimiter(lines: string[]): string {
  const scores = DELIMITERS.map((delimiter) => {
    const counts = lines.map((line) => line.split(delimiter).length);
    const columns = counts[0] ?? 1;
    return { delimiter, columns, agreeing: columns > 1 ? counts.filter((count) => count === columns).length : 0 };
  });
  return scores.sort((a, b) => b.agreeing - a.agreeing || b.columns - a.columns)[0]!.delimiter;
}

/** The parser's options that the start of the feed decides. */
function settle(response: Response, { delimiter: given, quotechar, skipLines }: CsvDialect): Options {
  const lines = decode(response.body.subarray(0, SAMPLE_BYTES), response.encoding).split(/\r\n?|\n/);
  const named = SEPARATOR_LINE.exec(lines[0]!)?.[1];
  const skip = skipLines + (named ? 1 : 0);
  const outsideQuotes = lines
    .slice(skip)
    .join('\n')
    .split(quotechar)
    .filter((_, index) => index % 2 === 0);
  const sample = outsideQuotes
    .join('"')
    .split('\n')
    .filter((line) => line.trim() !== '')
    .slice(0, SAMPLE_LINES);
  const delimiter = given ?? named ?? detectDelimiter(sample);
  // A space after every delimiter, as people type a list, is part of the delimiter.
  const later = sample.flatMap((line) => line.split(delimiter).slice(1)).filter((cell) => cell !== '' && cell !== '"');
  const ltrim = delimiter.trim() !== '' && later.length > 0 && later.every((cell) => cell.startsWith(' '));
  return { delimiter, ltrim, from_line: skip + 1 };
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
  for (const chunk of utf8Chunks(response.body, response.encoding)) {
    parser.write(chunk);
    const records: string[][] = [];
    for (let record = parser.read(); record !== null; record = parser.read()) records.push(record);
    yield records;
  }
  parser.end();
  try {
    for await (const record of parser) yield [record];
  } catch (error) {
    const problem = `cannot be read as CSV after row ${parser.info.records}: ${(error as Error).message}`;
    throw new MarkupError(problem, response.url);
  }
}
