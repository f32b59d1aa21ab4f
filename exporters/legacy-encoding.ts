import { normalizeEncoding } from '@exodus/bytes/encoding.js';
import { createMultibyteEncoder } from '@exodus/bytes/multi-byte.js';
import { createSinglebyteEncoder } from '@exodus/bytes/single-byte.js';

const MULTI_BYTE = ['big5', 'euc-jp', 'euc-kr', 'gb18030', 'gbk', 'shift_jis'];
/** Their ASCII is not one byte a character, which appending relies on. */
const UNSUPPORTED = ['replacement', 'utf-8', 'utf-16be', 'utf-16le', 'iso-2022-jp'];

/** Gives the function that encodes text in a code page. `spell` stands in for a character that the page lacks. */
export function legacyEncoder(label: string): (text: string, spell: (character: string) => string) => Uint8Array {
  const name = normalizeEncoding(label);
  if (!name || UNSUPPORTED.includes(name)) {
    throw new Error(
      `A feed cannot be encoded as ${JSON.stringify(label)}: use utf-8, utf-8-sig, utf-16, ascii, latin-1, ` +
        'or a code page such as windows-1251 or shift_jis',
    );
  }
  const encode = MULTI_BYTE.includes(name) ? createMultibyteEncoder(name) : createSinglebyteEncoder(name);
  const known = new Map<string, boolean>();

  function has(character: string): boolean {
    if (!known.has(character)) {
      try {
        // Some tables fold a character into ASCII (¥ into a backslash), which would change a feed's syntax.
        known.set(character, encode(character)[0]! >= 0x80);
      } catch {
        known.set(character, false);
      }
    }
    return known.get(character)!;
  }

  return (text, spell) => encode(text.replace(/[\x80-\u{10ffff}]/gu, (c) => (has(c) ? c : spell(c))));
}
