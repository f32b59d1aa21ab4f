import { garbled } from './frames.js';
import { decodeHuffman } from './huffman.js';

type Field = readonly [name: string, value: string];

/** RFC 7541, appendix A. */
const STATIC: Field[] = `:authority :method=GET :method=POST :path=/ :path=/index.html :scheme=http :scheme=https
  :status=200 :status=204 :status=206 :status=304 :status=400 :status=404 :status=500 accept-charset
  accept-encoding=gzip,+deflate accept-language accept-ranges accept access-control-allow-origin age allow authorization
  cache-control content-disposition content-encoding content-language content-length content-location content-range
  content-type cookie date etag expect expires from host if-match if-modified-since if-none-match if-range
  if-unmodified-since last-modified link location max-forwards proxy-authenticate proxy-authorization range referer
  refresh retry-after server set-cookie strict-transport-security transfer-encoding user-agent vary via www-authenticate`
  .split(/\s+/)
  .map((entry) => entry.replace('+', ' ').split('='))
  .map(([name, value = '']) => [name!, value]);
const TABLE_BYTES = 4096;
const FIELD_OVERHEAD = 32;
const NOTHING: Buffer = Buffer.alloc(0);

const sizeOf = ([name, value]: Field): number => name.length + value.length + FIELD_OVERHEAD;

/** Reads the header blocks of one connection, which must all pass through it in order (RFC 7541). */
export class HeaderDecoder {
  /** The newest field is first. */
  readonly #table: Field[] = [];
  #size = 0;
  #capacity = TABLE_BYTES;
  #block = NOTHING;
  #at = 0;

  /** Names and values in turn, one character a byte. Undefined when they add up to more than `limit` bytes. */
  decode(block: Buffer, limit: number): string[] | undefined {
    const fields: string[] = [];
    let bytes = 0;
    this.#block = block;
    for (this.#at = 0; this.#at < block.length; ) {
      const field = this.#instruction(block[this.#at]!);
      if (!field) continue;
      bytes += field[0].length + field[1].length + 4;
      if (bytes <= limit) fields.push(field[0], field[1]);
    }
    this.#block = NOTHING;
    return bytes <= limit ? fields : undefined;
  }

  #instruction(first: number): Field | undefined {
    if (first & 0x80) return this.#indexed(this.#integer(7));
    if (first & 0x40) return this.#remember(this.#literal(6));
    if (!(first & 0x20)) return this.#literal(4);
    this.#capacity = this.#integer(5);
    if (this.#capacity > TABLE_BYTES) throw garbled('its table of headers is too large');
    this.#evict();
    return undefined;
  }

  #indexed(index: number): Field {
    const field = index > STATIC.length ? this.#table[index - STATIC.length - 1] : STATIC[index - 1];
    if (!field) throw garbled('a header refers to nothing');
    return field;
  }

  #literal(bits: number): Field {
    const index = this.#integer(bits);
    return [index === 0 ? this.#string() : this.#indexed(index)[0], this.#string()];
  }

  #remember(field: Field): Field {
    this.#table.unshift(field);
    this.#size += sizeOf(field);
    this.#evict();
    return field;
  }

  #evict(): void {
    while (this.#size > this.#capacity) this.#size -= sizeOf(this.#table.pop()!);
  }

  #byte(): number {
    if (this.#at >= this.#block.length) throw garbled('a header is cut short');
    return this.#block[this.#at++]!;
  }

  #integer(bits: number): number {
    const full = (1 << bits) - 1;
    let value = this.#byte() & full;
    if (value < full) return value;
    for (let shift = 0; shift < 28; shift += 7) {
      const byte = this.#byte();
      value += (byte & 0x7f) << shift;
      if (byte < 0x80) return value;
    }
    throw garbled('a header states too large a number');
  }

  #string(): string {
    const isCoded = this.#block[this.#at]! >= 0x80;
    const length = this.#integer(7);
    const start = this.#at;
    this.#at += length;
    if (this.#at > this.#block.length) throw garbled('a header is cut short');
    return isCoded ? decodeHuffman(this.#block, start, this.#at) : this.#block.toString('latin1', start, this.#at);
  }
}

/** Writes names and values as plain literals, which needs no state and tells nothing of a secret by its length. */
export function encodeHeaders(fields: readonly string[]): Buffer {
  // An empty table suits whatever size the server asks for.
  let text = '\x20';
  for (let index = 0; index < fields.length; index += 2)
    text += `\0${counted(fields[index]!)}${counted(fields[index + 1]!)}`;
  return Buffer.from(text, 'latin1');
}

function counted(text: string): string {
  if (text.length < 0x7f) return String.fromCharCode(text.length) + text;
  let prefix = '\x7f';
  let rest = text.length - 0x7f;
  for (; rest >= 0x80; rest >>= 7) prefix += String.fromCharCode(0x80 | (rest & 0x7f));
  return prefix + String.fromCharCode(rest) + text;
}
