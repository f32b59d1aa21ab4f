/**
 * Continues an existing CSV file under its own heading. Its text is handled with one character for each byte (or each
 * UTF-16 unit), so rows are carried over exactly, whatever their encoding.
 */
import { pipeline, Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { parse } from 'csv-parse';
import { unicodeEscape } from './encoder.js';
import { encodingName, loadEncoding } from './encoding.js';
import { readAt, readChunks, withFileEncoding } from './existing-feed.js';
import type { ExportOptions } from './exporter.js';
import { writeAll } from './feed-file.js';
import { csv, csvRow, defuseFormula } from './formats/csv.js';

export interface ContinuedTable {
  /** The encoding and the delimiter are the file's. */
  options: ExportOptions;
  /** The file's columns, then those that it lacks. */
  columns: string[];
  /** Copies the file, with those further columns, into an empty one. Undefined if it lacks none. */
  widenInto?(fd: number): Promise<void>;
}

const BYTE_ORDER_MARK = /^(?:\xef\xbb\xbf|\ufeff)/;

async function* readText(fd: number, view: BufferEncoding): AsyncGenerator<string> {
  const decoder = new StringDecoder(view);
  let isFirst = true;
  for await (const chunk of readChunks(fd)) {
    yield isFirst ? decoder.write(chunk).replace(BYTE_ORDER_MARK, '') : decoder.write(chunk);
    isFirst = false;
  }
}

function readRows(fd: number, view: BufferEncoding, delimiter: string): AsyncIterable<string[]> {
  const lenient = { relax_column_count: true, relax_quotes: true, skip_empty_lines: true };
  const parser = parse({ delimiter, record_delimiter: ['\r\n', '\n', '\r'], ...lenient });
  // The reader of the rows meets any error itself.
  return pipeline(Readable.from(readText(fd, view)), parser, () => {});
}

function headingDelimiter(head: string, stated: string | undefined): string {
  const heading = head.replace(/"[^"]*"/g, '').match(/[^\r\n]+/)?.[0] ?? '';
  const found = [stated ?? ',', ',', ';', '\t', '|'].find((delimiter) => heading.includes(delimiter));
  if (found && stated && found !== stated) {
    throw new Error(`its delimiter is ${JSON.stringify(found)}, and the feed's is ${JSON.stringify(stated)}`);
  }
  return found ?? stated ?? ',';
}

async function readHeading(rows: AsyncIterable<string[]>): Promise<string[]> {
  const sample: string[][] = [];
  for await (const row of rows) if (sample.push(row) === 20) break;
  const [heading = [], ...others] = sample;
  const named = heading.findLastIndex((cell) => cell.trim() !== '') + 1;
  if (others.some((row) => row.slice(named).some((cell) => cell.trim() !== ''))) {
    throw new Error('its first row does not name all its columns');
  }
  return heading;
}

export async function continueTable(
  fd: number,
  stated: ExportOptions,
  wanted: readonly string[],
): Promise<ContinuedTable> {
  const options = withFileEncoding(fd, csv, stated);
  const view = encodingName(options.encoding) === 'utf-16' ? 'utf16le' : 'latin1';
  const encoding = await loadEncoding(options.encoding);
  const inView = (text: string): string => Buffer.from(encoding.encode(text, unicodeEscape)).toString(view);
  const head = readAt(fd, 0, 64 * 1024).toString(view);
  const found = headingDelimiter(head.replace(BYTE_ORDER_MARK, ''), options.delimiter && inView(options.delimiter));
  const heading = await readHeading(readRows(fd, view, found));

  const spellings = (name: string): string[] => {
    const both = [inView(defuseFormula(name)), inView(name)];
    return options.guardFormulas === false ? both.reverse() : both;
  };
  // The file may have been written with the guard set otherwise.
  const inHeading = (text: string): boolean => heading.some((cell) => cell === text || cell.trim() === text);
  const lacking = new Map(wanted.map((name) => [spellings(name).find(inHeading) ?? spellings(name)[0]!, name]));
  const columns = heading.map((cell, index) => {
    const key = [cell, cell.trim()].find((text) => lacking.has(text));
    // No item has a field of this name, so the column's new cells stay empty.
    const name = key === undefined ? `\0${index}` : lacking.get(key)!;
    if (key !== undefined) lacking.delete(key);
    return name;
  });

  async function widenInto(target: number): Promise<void> {
    let text = BYTE_ORDER_MARK.exec(head)?.[0] ?? '';
    let added = [...lacking.keys()];
    const empty = added.map(() => '');
    for await (const row of readRows(fd, view, found)) {
      const cells = heading.map((_, index) => row[index] ?? '');
      text += csvRow([...cells, ...added, ...row.slice(heading.length)], found);
      added = empty;
      if (text.length < 64 * 1024) continue;
      writeAll(target, Buffer.from(text, view));
      text = '';
    }
    writeAll(target, Buffer.from(text, view));
  }

  return {
    options: { ...options, delimiter: options.delimiter ?? found },
    columns: [...columns, ...lacking.values()],
    widenInto: lacking.size > 0 ? widenInto : undefined,
  };
}
