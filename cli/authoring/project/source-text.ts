import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';

/** Reads a file that a person wrote: UTF-8, or UTF-16 as Windows saves it. A code page is never guessed. */
export function readSourceText(path: string): string {
  const bytes = readFileSync(path);
  const start = bytes.toString('hex', 0, 2);
  if (start === 'fffe' || /^(?!00)..00$/.test(start)) return new TextDecoder('utf-16le').decode(bytes);
  if (start === 'feff' || /^00(?!00)/.test(start)) return new TextDecoder('utf-16be').decode(bytes);
  const text = new TextDecoder().decode(bytes);
  if (isUtf8(bytes)) return text;
  const line = text.slice(0, text.indexOf('\ufffd')).split('\n').length;
  throw new Error(`${path} is not UTF-8, first on line ${line}. Save it as UTF-8.`);
}
