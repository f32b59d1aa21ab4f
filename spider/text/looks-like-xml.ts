const XML_START = /^\s*<(?:\?xml\s|(?:rss|feed|urlset|sitemapindex)[\s>])/;
const FIRST_TAG = /<(?:!doctype\s+)?([a-z_][\w:.-]*)/i;

/** XHTML has an XML declaration too, and is read as HTML: its namespace would hide every element from a selector. */
export function looksLikeXml(start: string): boolean {
  return XML_START.test(start) && FIRST_TAG.exec(start)?.[1]?.toLowerCase() !== 'html';
}
