export interface Encoding {
  /** The byte-order mark that starts a new feed; empty for most. */
  mark: Uint8Array;
  /** `spell` gives the ASCII stand-in for a character that the encoding lacks. */
  encode(text: string, spell: (character: string) => string): Uint8Array;
}

/** Python's spellings, since feed settings are often carried over from Scrapy. */
const ALIASES: [RegExp, string][] = [
  [/^utf-?8(-sig|-bom)?$/, 'utf-8'],
  [/^utf-?16(-?le)?$/, 'utf-16'],
  [/^(us-)?ascii$/, 'us-ascii'],
  [/^(latin-?1|iso-?8859-1)$/, 'iso-8859-1'],
  [/^cp(125\d)$/, 'windows-$1'],
  [/^(shift-jis|cp932)$/, 'shift_jis'],
];

/** The name by which a document declares the encoding. */
export function encodingName(label = 'utf-8'): string {
  const name = label.trim().toLowerCase().replaceAll('_', '-');
  const alias = ALIASES.find(([pattern]) => pattern.test(name));
  return alias ? name.replace(...alias) : name;
}

const NO_MARK = new Uint8Array();

export async function loadEncoding(label = 'utf-8'): Promise<Encoding> {
  const name = encodingName(label);
  switch (name) {
    case 'utf-8':
      return { mark: /(sig|bom)$/i.test(label) ? Buffer.from('\ufeff') : NO_MARK, encode: (text) => Buffer.from(text) };
    case 'utf-16':
      return { mark: Buffer.from('\ufeff', 'utf16le'), encode: (text) => Buffer.from(text.toWellFormed(), 'utf16le') };
    case 'us-ascii':
    case 'iso-8859-1': {
      const lacking = name === 'us-ascii' ? /[\x80-\u{10ffff}]/gu : /[\u0100-\u{10ffff}]/gu;
      return { mark: NO_MARK, encode: (text, spell) => Buffer.from(text.replace(lacking, spell), 'latin1') };
    }
    default:
      return { mark: NO_MARK, encode: (await import('./legacy-encoding.js')).legacyEncoder(name) };
  }
}
