import { parseWithParse5 } from './html-parse5.js';
import { scanHtml } from './html-scanner.js';
import type { Tree } from './tree.js';
import { parseXml } from './xml.js';

export type MarkupType = 'html' | 'xml';

export function parseMarkup(utf8: Buffer, type: MarkupType): Tree {
  return type === 'xml' ? parseXml(utf8) : (scanHtml(utf8) ?? parseWithParse5(utf8.toString()));
}
