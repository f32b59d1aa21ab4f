import { lazyPackage } from '../lazy.js';

// Node's own decoder depends on how its ICU was built, and departs from the WHATWG tables in several encodings.
const tables = lazyPackage<typeof import('@exodus/bytes/encoding.js')>('@exodus/bytes/encoding.js');
const whatwg = lazyPackage<typeof import('@exodus/bytes/whatwg.js')>('@exodus/bytes/whatwg.js');

export const UTF8 = 'utf-8';
const CHUNK_BYTES = 1 << 16;

/** Spellings that Python knows and the WHATWG does not. They hold for what a spider states, never for a page. */
const PYTHON_LABELS: Readonly<Record<string, string>> = {
  'latin-1': 'windows-1252',
  'utf-8-sig': UTF8,
  'utf-16-le': 'utf-16le',
  'utf-16-be': 'utf-16be',
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  cp874: 'windows-874',
  'mac-roman': 'macintosh',
};

/** The WHATWG name of the encoding that a label stands for, in lower case; undefined for an unknown label. */
export function encodingOfLabel(label: string): string | undefined {
  if (label === UTF8 || label === 'UTF-8') return UTF8;
  return tables().normalizeEncoding(label) ?? undefined;
}

/** Like `encodingOfLabel`, for a label from the spider's author, where an unknown one is a mistake. */
export function statedEncoding(label: string): string {
  const dashed = label.toLowerCase().replaceAll('_', '-');
  const encoding =
    encodingOfLabel(label) ?? encodingOfLabel(Object.hasOwn(PYTHON_LABELS, dashed) ? PYTHON_LABELS[dashed]! : dashed);
  if (encoding) return encoding;
  throw new RangeError(`"${label}" is not an encoding. Use a WHATWG label, such as utf-8, windows-1252 or shift_jis.`);
}

/** The encoding in which a browser sends the links and forms of a page in the given encoding. */
export function outputEncoding(encoding: string): string {
  return encoding.startsWith('utf-16') || encoding === 'replacement' ? UTF8 : encoding;
}

const markLength = (utf8: Buffer): number => (utf8[0] === 0xef && utf8[1] === 0xbb && utf8[2] === 0xbf ? 3 : 0);

/** Decodes without the encoding's byte-order mark. Malformed bytes become U+FFFD. */
export function decode(bytes: Buffer, encoding: string): string {
  if (encoding === UTF8) return bytes.toString('utf8', markLength(bytes));
  if (encoding === 'replacement') return bytes.length > 0 ? '\ufffd' : '';
  return new (tables().TextDecoder)(encoding).decode(bytes);
}

/** The same text in UTF-8 with no byte-order mark, piece by piece, so that a large body is never held twice. */
export function* utf8Chunks(bytes: Buffer, encoding: string): Generator<Buffer> {
  if (encoding === 'replacement') return yield Buffer.from(decode(bytes, encoding));
  const decoder = encoding === UTF8 ? undefined : new (tables().TextDecoder)(encoding);
  for (let start = decoder ? 0 : markLength(bytes); start < bytes.length; start += CHUNK_BYTES) {
    const chunk = bytes.subarray(start, start + CHUNK_BYTES);
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: start + CHUNK_BYTES < bytes.length })) : chunk;
  }
}

/** The same text in UTF-8 with no byte-order mark. UTF-8 itself is not copied. */
export function toUtf8(bytes: Buffer, encoding: string): Buffer {
  return encoding === UTF8 ? bytes.subarray(markLength(bytes)) : Buffer.concat([...utf8Chunks(bytes, encoding)]);
}

/** Percent-encodes the text's bytes: those outside printable ASCII, and the `reserved` ones, given in code order. */
export function percentEncode(text: string, encoding: string, reserved: string, spaceAsPlus: boolean = false): string {
  // The tables register the multi-byte encoders as they load.
  if (encoding !== UTF8) tables();
  return whatwg().percentEncodeAfterEncoding(outputEncoding(encoding), text, reserved, spaceAsPlus);
}

/** Encodes as a browser encodes a form: a character that the encoding lacks becomes `&#NNN;`. */
export function encode(text: string, encoding: string): Buffer {
  if (encoding === UTF8) return Buffer.from(text);
  if (encoding === 'utf-16le') return Buffer.from(text, 'utf16le');
  if (encoding === 'utf-16be') return Buffer.from(text, 'utf16le').swap16();
  return Buffer.from(percentDecodeToLatin1(percentEncode(text, encoding, '%')), 'latin1');
}

/** Undoes percent-encoding into one character for each byte. */
export function percentDecodeToLatin1(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** An encoding's name in the case that the standard gives it, such as `Shift_JIS`. */
export function properName(encoding: string): string {
  return encoding === UTF8 ? 'UTF-8' : tables().labelToName(encoding)!;
}
