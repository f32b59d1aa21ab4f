import { naming } from '../markup/errors.js';
import { knownId } from '../markup/names.js';
import { type MarkupType, parseMarkup } from '../markup/parse.js';
import { codeOf, ELEMENT, NONE, type Tree } from '../markup/tree.js';
import { Place, Selector } from '../selectors/selector.js';
import { decode, toUtf8 } from '../text/codecs.js';
import { looksLikeXml } from '../text/looks-like-xml.js';
import type { Headers } from './headers.js';
import { resolveUrl } from './url.js';

/** The parts of a response that say how to read it. */
interface Page {
  url: string;
  headers: Headers;
  body: Buffer;
  encoding: string;
  baseUrl: string;
}

const BASE_CODE = codeOf(ELEMENT, knownId('base'));
const SAYS_NOTHING = /^(?:$|text\/plain|application\/(?:octet-stream|unknown)|unknown\/|\*\/)/;

/** Whether a response is HTML or XML, by its header, or by its start where that is no help. Undefined for neither. */
export function markupTypeOf(page: Page): MarkupType | undefined {
  const type = (page.headers.get('content-type') ?? '').trim().toLowerCase();
  if (/^[^;]*html/.test(type)) return 'html';
  if (/^[^;]*[/+]xml\b/.test(type)) return 'xml';
  if (!SAYS_NOTHING.test(type) || page.body.subarray(0, 512).includes('\0\0')) return undefined;
  const start = decode(page.body.subarray(0, 2048), page.encoding);
  if (looksLikeXml(start) || (/^[^?#]*\.xml(?:$|[?#])/i.test(page.url) && !/<html/i.test(start))) return 'xml';
  return /^\s*<|<(?:html|body)[\s>]/i.test(start) ? 'html' : undefined;
}

/** Undefined where the header names no kind of HTML. */
function saysXhtml(page: Page): boolean | undefined {
  const match = /^[^;]*?(x?)html/i.exec(page.headers.get('content-type') ?? '');
  return match ? match[1] !== '' : undefined;
}

export function selectorOf(page: Page, type: MarkupType): Selector {
  try {
    const tree = parseMarkup(toUtf8(page.body, page.encoding), type, saysXhtml(page));
    tree.page = page;
    return new Selector(new Place(tree, tree.root));
  } catch (error) {
    throw naming(error, page.url);
  }
}

/** Whether a page that is not parsed yet may have a `<base>`. Decoding it would cost more than parsing it. */
export function mentionsBase({ body, encoding }: Page): boolean {
  return /<base[\s/]/i.test(encoding.startsWith('utf-16') ? decode(body, encoding) : body.toString('latin1'));
}

/** The URL that the first `<base>` with an `href` gives, if a browser would use it. */
export function declaredBase(tree: Tree, page: Page): string | undefined {
  const end = tree.isHtml ? tree.end(0) : 0;
  for (let node = tree.find(BASE_CODE, 0, end); node !== NONE; node = tree.find(BASE_CODE, node + 1, end)) {
    const href = tree.attribute(node, 'href');
    if (href === undefined || tree.flags(node) !== 0) continue;
    const base = resolveUrl(href, page.url, page.encoding)?.href;
    return base && !/^(?:data|javascript|about):/.test(base) ? base : undefined;
  }
  return undefined;
}
