/**
 * A block is what one delivery added to a feed. It is known by its content, since other crawls move it: they take
 * their own blocks out, and pad every row of a CSV file when they add a column.
 */
import { createHash } from 'node:crypto';
import { fstatSync, ftruncateSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { unicodeEscape } from '../../exporters/encoder.js';
import { loadEncoding } from '../../exporters/encoding.js';
import { readAt } from '../../exporters/existing-feed.js';
import type { ExportOptions, FeedFormat } from '../../exporters/exporter.js';
import { writeAll } from '../../exporters/feed-file.js';
import { csv } from '../../exporters/formats/csv.js';

/** Bytes stand in strings here, one character for each. */
export interface Syntax {
  /** What stands between two items, as JSON's comma does. */
  separator: string;
  row?: { delimiter: string; end: string; blank: string };
}

/** Lengths and digests are of the block without its rows' padding. */
export interface Block extends Syntax {
  /** Where it was put. */
  at: number;
  head: string;
  length: number;
  sha256: string;
  /** Of its first `SAMPLE_BYTES`, so that a wrong place is told without reading far. */
  sampleSha256: string;
}

interface Range {
  start: number;
  end: number;
}

const HEAD_BYTES = 128;
const SAMPLE_BYTES = 4096;
const CHUNK_BYTES = 64 * 1024;

const textAt = (fd: number, at: number, length: number): string =>
  at < 0 ? '' : readAt(fd, at, length).toString('latin1');

/** `options` are those in which the feed is continued. */
export async function syntaxOf(format: FeedFormat, options: ExportOptions): Promise<Syntax> {
  const encoding = await loadEncoding(format.binary ? undefined : options.encoding);
  const bytes = (text: string): string => Buffer.from(encoding.encode(text, unicodeEscape)).toString('latin1');
  if (format === csv) {
    return {
      separator: '',
      row: { delimiter: bytes(options.delimiter ?? ','), end: bytes('\r\n'), blank: bytes('""') },
    };
  }
  try {
    const exporter = format.createExporter(options, []);
    exporter.start?.();
    const [first, later] = [exporter.item('{}'), exporter.item('{}')];
    const isPrefixed = typeof first === 'string' && typeof later === 'string' && later.endsWith(first);
    return { separator: isPrefixed ? bytes(later.slice(0, later.length - first.length)) : '' };
  } catch {
    // A user's format may need fields that this sample lacks.
    return { separator: '' };
  }
}

function unpadded(line: string, { delimiter, blank }: NonNullable<Syntax['row']>): string {
  let length = line.length;
  while (line.endsWith(delimiter, length)) length -= delimiter.length;
  const cells = line.slice(0, length);
  return cells === blank ? '' : cells;
}

/** Reads on from `start` until it has `length` bytes without padding, or reaches `end`. */
async function measure(
  fd: number,
  { row }: Syntax,
  { start, end }: Range,
  length: number,
): Promise<{ end: number; length: number; sha256: string }> {
  const hash = createHash('sha256');
  let [at, taken, unfinished] = [start, 0, ''];
  const take = (text: string): void => {
    hash.update(text.slice(0, length - taken), 'latin1');
    taken = Math.min(length, taken + text.length);
  };
  for (let next = start; next < end && taken < length; await setImmediate()) {
    const text = textAt(fd, next, Math.min(CHUNK_BYTES, end - next, Math.max(length - taken, row ? SAMPLE_BYTES : 0)));
    next += text.length;
    if (!row) {
      take(text);
      at = next;
      continue;
    }
    const lines = (unfinished + text).split(row.end);
    unfinished = lines.pop()!;
    for (const line of lines) {
      if (taken === length) break;
      take(unpadded(line, row) + row.end);
      at += line.length + row.end.length;
    }
  }
  return { end: at, length: taken, sha256: hash.digest('hex') };
}

/** The block that these bytes are. Undefined if they are none. */
export async function describeBlock(fd: number, syntax: Syntax, { start, end }: Range): Promise<Block | undefined> {
  const { separator, row } = syntax;
  const at = textAt(fd, start, separator.length) === separator ? start + separator.length : start;
  const { length, sha256 } = await measure(fd, syntax, { start: at, end }, Infinity);
  if (length === 0) return undefined;
  const sample = await measure(fd, syntax, { start: at, end }, Math.min(length, SAMPLE_BYTES));
  const first = textAt(fd, at, Math.min(2 * HEAD_BYTES, end - at));
  const head = (row ? unpadded(first.split(row.end)[0]!, row) : first).slice(0, HEAD_BYTES);
  return { ...syntax, at, head, length, sha256, sampleSha256: sample.sha256 };
}

function startsRow(fd: number, at: number, rowEnd: string): boolean {
  if (at <= 3 && /^(?:\xef\xbb\xbf|\xff\xfe)?$/.test(textAt(fd, 0, at))) return true;
  const lineFeed = rowEnd.slice(rowEnd.length / 2);
  return textAt(fd, at - lineFeed.length, lineFeed.length) === lineFeed;
}

async function blockAt(fd: number, block: Block, start: number): Promise<Range | undefined> {
  if (block.row && !startsRow(fd, start, block.row.end)) return undefined;
  const rest = { start, end: fstatSync(fd).size };
  const sample = await measure(fd, block, rest, Math.min(block.length, SAMPLE_BYTES));
  if (sample.sha256 !== block.sampleSha256) return undefined;
  const { end, sha256 } = await measure(fd, block, rest, block.length);
  return sha256 === block.sha256 ? { start, end } : undefined;
}

/** Where the block stands. Of several equal ones, that nearest to where it was put. */
export async function findBlock(fd: number, block: Block): Promise<Range | undefined> {
  let best = await blockAt(fd, block, block.at);
  if (best) return best;
  const { size } = fstatSync(fd);
  const distance = ({ start }: Range): number => Math.abs(start - block.at);
  for (let from = 0; from < size && !(best && best.start > block.at); await setImmediate()) {
    const text = textAt(fd, from, CHUNK_BYTES + block.head.length);
    let next = from + CHUNK_BYTES;
    for (let index = text.indexOf(block.head); index >= 0 && index < Math.min(CHUNK_BYTES, text.length); ) {
      const found = await blockAt(fd, block, from + index);
      if (found && (!best || distance(found) < distance(best))) best = found;
      if (found) next = Math.max(next, found.end);
      index = text.indexOf(block.head, found ? found.end - from : index + 1);
    }
    from = next;
  }
  return best;
}

/** Takes the block out of the file. False if it is not there. */
export async function cutBlock(fd: number, block: Block): Promise<boolean> {
  const found = await findBlock(fd, block);
  if (!found) return false;
  let { start, end } = found;
  const { separator } = block;
  if (textAt(fd, start - separator.length, separator.length) === separator) start -= separator.length;
  else if (textAt(fd, end, separator.length) === separator) end += separator.length;
  const { size } = fstatSync(fd);
  for (let at = end; at < size; at += CHUNK_BYTES) {
    writeAll(fd, readAt(fd, at, CHUNK_BYTES), at - (end - start));
    await setImmediate();
  }
  ftruncateSync(fd, size - (end - start));
  return true;
}
