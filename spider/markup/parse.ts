import { parseHtml } from './html/index.js';
import type { Tree } from './tree.js';
import { parseXml } from './xml.js';

export type MarkupType = 'html' | 'xml';

const hasXmlDeclaration = (utf8: Buffer): boolean => /^\s*<\?xml\s/.test(utf8.toString('latin1', 0, 64));

/** HTML is XHTML if its media type says so. Where there is none to ask, an XML declaration does. */
export function parseMarkup(utf8: Buffer, type: MarkupType, isXhtml: boolean = hasXmlDeclaration(utf8)): Tree {
  return type === 'xml' ? parseXml(utf8) : parseHtml(utf8, { isXhtml });
}
