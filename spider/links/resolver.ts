import { resolveUrl } from '../http/url.js';

/** A path that the URL parser would leave alone: no escape, no colon, and no segment that starts with a dot. */
const PATH = String.raw`(?:[\w~+-][\w.~+,=@-]*(?:/|(?=[?#]|$)))*`;
const QUERY_AND_FRAGMENT = String.raw`(?:[?#][\w.~%+,=@:/!$&()*;?#-]*)?$`;
const PLAIN_PATH = new RegExp(PATH + QUERY_AND_FRAGMENT, 'y');
/** Its host is a name in lower-case ASCII, and no address or Punycode, which the parser would check. */
const PLAIN_URL = new RegExp(
  String.raw`^https?://(?![^/]*xn--)(?:[a-z\d-]+\.)*[a-z][a-z\d-]*/${PATH}${QUERY_AND_FRAGMENT}`,
);
/** The patterns keep a place to go back to for each segment. */
const MAX_PLAIN_LENGTH = 2048;

/** Resolves the links of one page. Most are plain, and need no URL parser. */
export class LinkResolver {
  readonly #base: string;
  readonly #encoding: string;
  /** The base up to the slash that starts its path, and up to its last slash. Empty unless it is on the web. */
  readonly #origin: string = '';
  readonly #directory: string = '';

  constructor(base: string, encoding: string) {
    this.#base = base;
    this.#encoding = encoding;
    const href = resolveUrl(base)?.href ?? '';
    if (!/^https?:/.test(href)) return;
    const address = href.replace(/[?#].*/, '');
    this.#origin = address.slice(0, address.indexOf('/', 8) + 1);
    this.#directory = address.slice(0, address.lastIndexOf('/') + 1);
  }

  /** As `resolveUrl`, as text. */
  resolve(reference: string): string | undefined {
    return this.#joinPlain(reference) ?? resolveUrl(reference, this.#base, this.#encoding)?.href;
  }

  #joinPlain(reference: string): string | undefined {
    if (reference.length > MAX_PLAIN_LENGTH) return undefined;
    if (reference.startsWith('http') && PLAIN_URL.test(reference)) return reference;
    if (this.#origin === '' || reference === '' || reference[0] === '#' || reference[0] === '?') return undefined;
    let directory = this.#directory;
    let start = 0;
    if (reference.startsWith('/')) {
      directory = this.#origin;
      start = 1;
    }
    for (; reference.startsWith('../', start); start += 3) {
      if (directory.length > this.#origin.length)
        directory = directory.slice(0, directory.lastIndexOf('/', directory.length - 2) + 1);
    }
    PLAIN_PATH.lastIndex = start;
    return PLAIN_PATH.test(reference) ? directory + reference.slice(start) : undefined;
  }
}
