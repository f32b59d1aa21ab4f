import type { Response } from '../../../spider/http/response.js';
import { seenKey } from '../../fingerprint.js';

/** Pages that are built alike, and so need a browser alike. */
export interface Kind {
  key: string;
  /** For people: `shop.example/product/*`. */
  pattern: string;
}

const RUNS = /^\s*(?:$|module|(?:text|application)\/(?:x-)?(?:java|ecma)script)/i;
/** Elements that a script may be about to fill. */
const HOLLOW = '//body//*[@id or @class][not(*)][not(normalize-space())]';
const NEVER_FILLED = /^(?:i|a|img|input|br|hr|svg|path|use|source|meta|link|script|button|textarea|td)$/;

/** The host and path, with a star for each part that names one page among many, and the names in the query. */
export function urlPattern(href: string): string {
  const { host, pathname, searchParams } = new URL(href);
  const parts = pathname.replace(/\/$/, '').split('/').slice(1);
  const path = parts.map((part, index) => (index === parts.length - 1 || /[\d%]|-.*-/.test(part) ? '*' : part));
  const names = [...new Set(searchParams.keys())].sort().join('&');
  return `${host}/${path.join('/')}${names && `?${names}`}`;
}

/**
 * Undefined for a page that has no script to run. URLs alone would lump together pages that differ, so a kind is also
 * what its scripts call, which of its boxes are empty, and roughly how much text it has.
 */
export function kindOf(page: Response): Kind | undefined {
  if (!/<script|\son(?:load|error|pageshow)\s*=/i.test(page.text)) return undefined;
  const scripts = [...page.xpath('//script')].filter(({ attrib }) => RUNS.test(attrib.type ?? ''));
  const marks = [
    ...scripts.flatMap((script) => script.attrib.src?.split('?', 1) ?? callsOf(script.xpath('string()').get() ?? '')),
    ...page.xpath('//@onload | //@onerror | //@onpageshow').getAll().flatMap(callsOf),
  ];
  if (marks.length === 0) return undefined;
  for (const box of page.xpath(HOLLOW)) {
    const name = box.xpath('name()').get() ?? '';
    if (!NEVER_FILLED.test(name)) marks.push(`${name}#${box.attrib.id ?? ''}.${box.attrib.class ?? ''}`);
  }
  const text = page.xpath('//body//text()[not(parent::script or parent::style)]').getAll().join('');
  const magnitude = Math.floor(Math.log(text.replace(/\s+/g, '').length + 1) / Math.log(8));
  const pattern = urlPattern(page.url);
  const build = [...new Set(marks.map((mark) => mark.replace(/[\da-f]*\d[\da-f]*/g, '')))].sort();
  return { pattern, key: seenKey('kind', JSON.stringify([pattern, page.status, magnitude, build])) };
}

/** The names that a script calls or assigns to, which stay the same where its data differ. */
function callsOf(source: string): string[] {
  const code = source.slice(0, 20_000).replace(/"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g, '');
  return ['inline', ...(code.match(/(?<![\w$])[\w$]{3,60}(?= ?[(=])/g) ?? [])];
}
