import { domainToUnicode } from 'node:url';
import { decode, UTF8 } from '../text/codecs.js';

/** Runs of escapes, but for those of the signs that give a URL its structure: `# $ % & + , / : ; = ? @`. */
const ESCAPES = /(?:%(?!2[3-6BCF]|3[ABDF]|40)[\dA-F]{2})+/gi;

function unescaped(escapes: string, encoding: string): string {
  try {
    return decodeURIComponent(escapes);
  } catch {
    return encoding === UTF8 ? escapes : decode(Buffer.from(escapes.replaceAll('%', ''), 'hex'), encoding);
  }
}

/** The URL, and also as people read it if that differs: `/bayamón` for `/bayam%C3%B3n`. A pattern may be for either. */
export function spellingsOf(url: string, encoding: string = UTF8): string[] {
  if (!url.includes('%') && !url.includes('xn--')) return [url];
  const readable = url
    .replace(/(?<=^\w+:\/\/)[\w.-]+/, (host) => (host.includes('xn--') && domainToUnicode(host)) || host)
    .replace(ESCAPES, (escapes) => unescaped(escapes, encoding));
  return readable === url ? [url] : [url, readable];
}

export function matchesAny(pattern: RegExp, texts: readonly string[]): boolean {
  return texts.some((text) => pattern.test(text));
}
