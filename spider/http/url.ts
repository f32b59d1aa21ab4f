import { outputEncoding, percentDecodeToLatin1, percentEncode, UTF8 } from '../text/codecs.js';

const NON_ASCII = /[^\0-\x7f]/;
const SPECIAL_QUERY_RESERVED = ' "#\'<>';

/** The URL parser drops spaces and control characters at the end, but no other blank. */
function lengthWithoutBlanks(reference: string): number {
  let length = reference.length;
  while (length > 0 && reference.charCodeAt(length - 1) <= 32) length--;
  return length;
}

/** A browser writes a link's query in the page's encoding, and all else in UTF-8. */
function encodeQuery(reference: string, encoding: string): string {
  const start = reference.indexOf('?');
  const hash = reference.indexOf('#');
  if (start < 0 || (hash >= 0 && hash < start)) return reference;
  const end = hash < 0 ? lengthWithoutBlanks(reference) : hash;
  const query = reference.slice(start, end).replace(/[\t\n\r]/g, '');
  return reference.slice(0, start) + percentEncode(query, encoding, SPECIAL_QUERY_RESERVED) + reference.slice(end);
}

/** Resolves a reference as a browser does on a page in the given encoding. Undefined when it is no URL. */
export function resolveUrl(reference: string, base?: string, encoding: string = UTF8): URL | undefined {
  const legacy = encoding !== UTF8 && outputEncoding(encoding) !== UTF8 && NON_ASCII.test(reference);
  try {
    return new URL(legacy ? encodeQuery(reference, encoding) : reference, base);
  } catch {
    return undefined;
  }
}

/** A URL that is known to be as the URL parser writes it, so that a request need not parse it again. */
export class ParsedHref {
  constructor(readonly href: string) {}
}

/** Whether a page may send the crawler to a URL: to the web, or from one local file to another. */
export function isFollowable(href: string, pageUrl: string): boolean {
  return /^(?:https?|ftp):/.test(href) || (href.startsWith('file:') && pageUrl.startsWith('file:'));
}

export function withoutFragment(href: string): string {
  const hash = href.indexOf('#');
  return hash < 0 ? href : href.slice(0, hash);
}

function escapeByte(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}

/** A path as Chromium sends it. The URL parser leaves these two bare, which some servers refuse. */
export function spelledPath(path: string): string {
  return path.replace(/[|^]/g, escapeByte);
}

/** Gives every character one spelling. An escaped `/`, `?`, `#`, `;` or `%` means something else bare, so it stays. */
function canonicalPath(path: string): string {
  return path.replace(/%([\da-f]{2})?|\^/gi, (found, hex?: string) => {
    if (hex === undefined) return escapeByte(found);
    const character = String.fromCharCode(Number.parseInt(hex, 16));
    return /[\w.~!$&'()*+,=:@|[\]-]/.test(character) ? character : found.toUpperCase();
  });
}

function canonicalQuery(query: string): string {
  const bytes = (part: string): string => percentDecodeToLatin1(part.replaceAll('+', ' '));
  const spell = (part: string): string => part.replace(/[^\w.~ -]/g, escapeByte).replaceAll(' ', '+');
  const compare = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
  return query
    .split('&')
    .filter(Boolean)
    .map((pair): [string, string] => {
      const equals = pair.indexOf('=');
      return equals < 0 ? [bytes(pair), ''] : [bytes(pair.slice(0, equals)), bytes(pair.slice(equals + 1))];
    })
    .sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]))
    .map(([name, value]) => `${spell(name)}=${spell(value)}`)
    .join('&');
}

const NEEDS_WORK = /[?%^]/;

/** `canonicalizeUrl` for a URL that the URL parser wrote, such as a request's. It does not parse again. */
export function canonicalizeHref(href: string, keepFragments: boolean = false): string {
  const bare = withoutFragment(href);
  const fragment = keepFragments && href.length > bare.length + 1 ? href.slice(bare.length) : '';
  if (!NEEDS_WORK.test(bare) || bare.startsWith('data:')) return bare + fragment;
  const mark = bare.indexOf('?');
  const address = mark < 0 ? bare : bare.slice(0, mark);
  const pathStart = Math.max(address.indexOf('/', address.indexOf('//') + 2), 0);
  const query = mark < 0 ? '' : canonicalQuery(bare.slice(mark + 1));
  return address.slice(0, pathStart) + canonicalPath(address.slice(pathStart)) + (query && `?${query}`) + fragment;
}

/** One spelling for URLs that name the same page: the query sorted, escapes made uniform, and no fragment. */
export function canonicalizeUrl(url: string | URL, options: { keepFragments?: boolean } = {}): string {
  return canonicalizeHref(absoluteUrl(url), options.keepFragments);
}

/** The URL as the URL parser writes it. Throws, with the remedy, for anything but an absolute URL. */
export function absoluteUrl(url: string | URL | ParsedHref, encoding: string = UTF8): string {
  if (url instanceof ParsedHref || url instanceof URL) return url.href;
  if (typeof url !== 'string') {
    throw new TypeError(`A URL must be a string, and this one is ${url === null ? 'null' : typeof url}.`);
  }
  const parsed = resolveUrl(url, undefined, encoding);
  // "localhost:8080/a" parses, with "localhost" for a scheme.
  if (parsed && (parsed.host !== '' || !/^[\w.-]+:\d+(?:\/|$)/.test(url))) return parsed.href;
  const remedy = /^\s*[a-z][a-z\d+.-]*:\/\//i.test(url)
    ? 'Check its host and port.'
    : 'Start it with https://, or use response.follow() for a relative link.';
  throw new TypeError(`${JSON.stringify(url.slice(0, 200))} is not an absolute URL. ${remedy}`);
}
