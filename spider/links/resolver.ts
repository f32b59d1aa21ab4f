import { resolveUrl } from '../http/url.js';

/** Path segments that the URL parser would leave alone: no escapes, no colon, and none that starts with a dot. */
const PLAIN_PATH = /^(?:[\w~+-][\w.~+,=@-]*(?:\/|$))*$/;
const PLAIN_FRAGMENT = /^[\w.~%+,=@:/!$&()*;?#-]*$/;

/** Resolves the links of one page. Most are plain paths, which it joins to the base with no URL parser. */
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
    const hash = reference.indexOf('#');
    if (this.#origin === '' || reference === '' || hash === 0) return undefined;
    if (hash > 0 && !PLAIN_FRAGMENT.test(reference.slice(hash))) return undefined;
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
    if (!PLAIN_PATH.test(reference.slice(start, hash < 0 ? undefined : hash))) return undefined;
    // Unlike `+`, `join` copies, so the result does not keep the page alive.
    return [directory, reference.slice(start)].join('');
  }
}
