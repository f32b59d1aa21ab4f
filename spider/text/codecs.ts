import { lazyPackage } from '../lazy.js';

// Node's own decoder depends on how its ICU was built, and departs from the WHATWG tables in several encodings.
const tables = lazyPackage<typeof import('@exodus/bytes/encoding.js')>('@exodus/bytes/encoding.js');
const whatwg = lazyPackage<typeof import('@exodus/bytes/whatwg.js')>('@exodus/bytes/whatwg.js');

export const UTF8 = 'utf-8';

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
  const encoding = encodingOfLabel(label) ?? encodingOfLabel(PYTHON_LABELS[dashed] ?? dashed);
  if (encoding) return encoding;
  throw new RangeError(`"${label}" is not an encoding. Use a WHATWG label, such as utf-8, windows-1252 or shift_jis.`);
}

/** The encoding in which a browser sends the links and forms of a page in the given encoding. */
export function outputEncoding(encoding: string): string {
  return encoding.startsWith('utf-16') || encoding === 'replacement' ? UTF8 : encoding;
}

/** Decodes without the encoding's byte-order mark. Malformed bytes become U+FFFD. */
export function decode(bytes: Buffer, encoding: string): string {
  if (encoding === UTF8)
    return bytes.toString('utf8', bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf ? 3 : 0);
  if (encoding === 'replacement') return bytes.length > 0 ? '\ufffd' : '';
  return new (tables().TextDecoder)(encoding).decode(bytes);
}

/** Decodes piece by piece, so that a large body is never whole in memory as text. */
export function* decodeInChunks(bytes: Buffer, encoding: string, chunkBytes: number = 1 << 16): Generator<string> {
  if (encoding === 'replacement') return yield decode(bytes, encoding);
  const decoder = encoding === UTF8 ? new TextDecoder() : new (tables().TextDecoder)(encoding);
  for (let start = 0; start < bytes.length; start += chunkBytes) {
    const end = start + chunkBytes;
    yield decoder.decode(bytes.subarray(start, end), { stream: end < bytes.length });
  }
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
