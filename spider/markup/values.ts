import { lazyPackage } from '../lazy.js';

export const entities = lazyPackage<typeof import('entities/decode')>('entities/decode');

/** Which rules for character references hold. In a script or a comment, `&` is an ordinary character. */
export type References = 'text' | 'attribute' | 'none';

/** What `toString` calls, after checks that cost as much as a short text does. */
interface Slices {
  utf8Slice(start: number, end: number): string;
}

const NEEDS_DECODING = /[&\r\0]/;

/** A piece of an HTML page as a browser gives it. The string is a copy, and so does not keep the page alive. */
export function decodeValue(utf8: Buffer, start: number, end: number, references: References): string {
  const written = (utf8 as Buffer & Slices).utf8Slice(start, end);
  if (!NEEDS_DECODING.test(written)) return written;
  const text = written.replace(/\r\n?/g, '\n').replaceAll('\0', '\ufffd');
  if (references === 'none' || !text.includes('&')) return text;
  return references === 'text' ? entities().decodeHTML(text) : entities().decodeHTMLAttribute(text);
}
