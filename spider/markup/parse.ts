import { parseWithParse5 } from './html-parse5.js';
import { scanHtml } from './html-scanner.js';
import type { Tree } from './tree.js';
import { parseXml } from './xml.js';

export type MarkupType = 'html' | 'xml';

/** XHTML has an XML declaration too, and is read as HTML: its namespace would hide every element from a selector. */
export function looksLikeXml(start: string): boolean {
  return (
    /^\s*<(?:\?xml\s|(?:rss|feed|urlset|sitemapindex)[\s>])/.test(start) && !/<(?:!doctype\s+)?html[\s>]/i.test(start)
  );
}

export function parseMarkup(utf8: Buffer, type: MarkupType): Tree {
  return type === 'xml' ? parseXml(utf8) : (scanHtml(utf8) ?? parseWithParse5(utf8.toString()));
}
