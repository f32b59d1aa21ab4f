/** Python's own formats: one dict after another, for repeated calls of `pickle.load` or `marshal.load`. */
import { type FeedFormat, readItem } from '../exporter.js';

/** How a format spells each kind of JSON value. Output is text with one character a byte. */
interface Dialect {
  constants: { null: string; true: string; false: string };
  int32(value: number): string;
  long(value: bigint): string;
  float(value: number): string;
  string(utf8: string): string;
  list(members: string[]): string;
  dict(keysAndValues: string[]): string;
}

function packed(size: number, write: (buffer: Buffer) => void): string {
  const buffer = Buffer.allocUnsafe(size);
  write(buffer);
  return buffer.toString('latin1');
}

const int32 = (value: number): string => packed(4, (buffer) => buffer.writeInt32LE(value));

function spell(value: unknown, dialect: Dialect): string {
  if (typeof value === 'string') return dialect.string(Buffer.from(value).toString('latin1'));
  if (typeof value === 'number') {
    if (value === (value | 0)) return dialect.int32(value);
    return Number.isSafeInteger(value) ? dialect.long(BigInt(value)) : dialect.float(value);
  }
  if (typeof value === 'bigint') return dialect.long(value);
  if (value === null || typeof value === 'boolean') return dialect.constants[`${value}`];
  if (Array.isArray(value)) return dialect.list(value.map((member) => spell(member, dialect)));
  return dialect.dict(Object.entries(value as object).map(([k, v]) => spell(k, dialect) + spell(v, dialect)));
}

/** Protocol 2, with no opcode that makes the reader import or call anything. */
const PICKLE: Dialect = {
  constants: { null: 'N', true: '\x88', false: '\x89' },
  int32: (value) => `J${int32(value)}`,
  long(value) {
    // Two's complement, lowest byte first.
    let size = 8;
    while (BigInt.asIntN(size * 8, value) !== value) size *= 2;
    const hex = BigInt.asUintN(size * 8, value).toString(16);
    const bytes = Buffer.from(hex.padStart(size * 2, '0'), 'hex')
      .reverse()
      .toString('latin1');
    return size < 256 ? `\x8a${String.fromCharCode(size)}${bytes}` : `\x8b${int32(size)}${bytes}`;
  },
  float: (value) => `G${packed(8, (buffer) => buffer.writeDoubleBE(value))}`,
  string: (utf8) => `X${int32(utf8.length)}${utf8}`,
  list: (members) => `](${members.join('')}e`,
  dict: (members) => `}(${members.join('')}u`,
};

const MARSHAL: Dialect = {
  constants: { null: 'N', true: 'T', false: 'F' },
  int32: (value) => `i${int32(value)}`,
  long(value) {
    // The magnitude in 15-bit digits, lowest first; their count carries the sign.
    const digits: string[] = [];
    for (let rest = value < 0 ? -value : value; rest > 0; rest >>= 15n) {
      digits.push(packed(2, (buffer) => buffer.writeUInt16LE(Number(rest & 0x7fffn))));
    }
    return `l${int32(value < 0 ? -digits.length : digits.length)}${digits.join('')}`;
  },
  float: (value) => `g${packed(8, (buffer) => buffer.writeDoubleLE(value))}`,
  string: (utf8) => `u${int32(utf8.length)}${utf8}`,
  list: (members) => `[${int32(members.length)}${members.join('')}`,
  dict: (members) => `{${members.join('')}0`,
};

function pythonFormat(dialect: Dialect, before: string, after: string, lastByte: string): FeedFormat {
  return {
    contentType: 'application/octet-stream',
    binary: true,
    createExporter: () => ({
      resume(tail) {
        if (!tail.endsWith(lastByte)) throw new Error('it does not end with a whole record');
        return { cut: 0 };
      },
      item: (json) => Buffer.from(before + spell(readItem(json), dialect) + after, 'latin1'),
    }),
  };
}

export const pickle: FeedFormat = { ...pythonFormat(PICKLE, '\x80\x02', '.', '.'), extensions: ['pkl'] };
export const marshal: FeedFormat = pythonFormat(MARSHAL, '', '', '0');
