import { Fault } from '../errors.js';
import { isSpace, trimmed } from '../whitespace.js';

/** A response's status line and header fields. Values are the bytes as sent, one character each. */
export interface Head {
  protocol: string;
  status: number;
  /** Lower-cased names and their values, in turn. */
  headers: string[];
}

const LF = 10;
const CR = 13;
/** Browsers skip up to four stray bytes before the status line. */
const STATUS_LINE = /^.{0,4}?HTTP(?:\/(\d)(?:\.(\d))?)?\S*[ \t]*(\d{3})?/is;
const FIELD_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

/** Gathers the bytes of one response head, wherever the network splits them. */
export class HeadScanner {
  readonly #limit: number;
  #text = '';
  #bytes = 0;
  #lineIsBlank = true;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /** Returns the offset in `chunk` at which the head ends, or -1 when it goes on. */
  scan(chunk: Buffer, offset: number): number {
    let start = offset;
    if (this.#text === '') while (start < chunk.length && chunk[start]! <= 32) start++;
    const end = this.#findBlankLine(chunk, start);
    const stop = end < 0 ? chunk.length : end;
    const known = this.#text.length >= 8;
    this.#bytes += stop - offset;
    this.#text += chunk.toString('latin1', start, stop);
    if (end < 0 && !known && this.#text.length >= 8 && !STATUS_LINE.test(this.#text)) throw notHttp(this.#text);
    if (this.#bytes > this.#limit) throw headersTooLarge(this.#limit);
    return end;
  }

  /** The text gathered so far. An interim head that is taken still counts toward the limit. */
  take(): string {
    const text = this.#text;
    this.#text = '';
    return text;
  }

  #findBlankLine(chunk: Buffer, start: number): number {
    let blank = this.#lineIsBlank;
    for (let at = start; at < chunk.length; at++) {
      const byte = chunk[at];
      if (byte === LF && blank) return at + 1;
      if (byte !== CR) blank = byte === LF;
    }
    this.#lineIsBlank = blank;
    return -1;
  }
}

/** Reads a head as browsers do: any line ending, folded lines joined, lines that are no field skipped. */
export function parseHead(text: string): Head {
  const lines = text.split(/[\r\n]+/);
  const start = STATUS_LINE.exec(lines[0]!);
  if (!start) throw notHttp(text);
  const headers: string[] = [];
  let foldable = false;
  for (let index = 1; index < lines.length; index++) {
    const line = lines[index]!;
    if (foldable && isSpace(line.charCodeAt(0))) {
      const more = trimmed(line);
      if (more) headers[headers.length - 1] += headers.at(-1) ? ` ${more}` : more;
      continue;
    }
    const colon = line.indexOf(':');
    const name = colon > 0 ? line.slice(0, colon).trimEnd() : '';
    foldable = isFieldName(name);
    if (foldable) headers.push(name.toLowerCase(), trimmed(line.slice(colon + 1)));
  }
  const modern = Number(start[1]) > 1 || (start[1] === '1' && Number(start[2]) > 0);
  return { protocol: modern ? 'HTTP/1.1' : 'HTTP/1.0', status: Number(start[3] ?? 200), headers };
}

/** The members of a comma-separated field, over all its lines, in lower case. */
export function fieldMembers(headers: string[], name: string): string[] {
  const members: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    if (headers[index] !== name) continue;
    for (const member of headers[index + 1]!.split(',')) members.push(member.trim().toLowerCase());
  }
  return members;
}

/** The body's length, where the head states a usable one. */
export function statedLength(headers: string[]): number | undefined {
  const lengths = fieldMembers(headers, 'content-length')
    .filter((length) => /^\+?\d{1,15}$/.test(length))
    .map(Number);
  const other = lengths.find((length) => length !== lengths[0]);
  if (other === undefined) return lengths[0];
  throw new Fault('bad-response', `the response states two lengths, ${lengths[0]} and ${other}`);
}

export function isFieldName(name: string): boolean {
  return FIELD_NAME.test(name);
}

export function headersTooLarge(limit: number): Fault {
  return new Fault(
    'too-large',
    `the response's headers are over ${limit} bytes; raise DOWNLOAD_MAX_HEADER_SIZE to take them`,
  );
}

function notHttp(text: string): Fault {
  return new Fault('bad-response', `the reply is not HTTP; it begins with ${JSON.stringify(text.slice(0, 40))}`);
}
