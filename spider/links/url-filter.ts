import { domainToASCII } from 'node:url';
import { listOf, type Pattern, toRegExp } from '../text/pattern.js';
import { IGNORED_EXTENSIONS } from './extensions.js';
import { matchesAny, spellingsOf } from './spellings.js';

type OneOrMany<T> = T | readonly T[];

export interface UrlFilterOptions {
  /** Regular expressions, of which the absolute URL must match one, as it is sent or decoded. */
  allow?: OneOrMany<Pattern>;
  /** Regular expressions that exclude a URL, whatever `allow` says. */
  deny?: OneOrMany<Pattern>;
  /** A domain includes its subdomains. With a port, it means that port alone. */
  allowDomains?: OneOrMany<string>;
  denyDomains?: OneOrMany<string>;
  /** Defaults to `IGNORED_EXTENSIONS`. */
  denyExtensions?: OneOrMany<string>;
}

/** The host with its port, and the path, of a URL that the URL parser wrote. */
const PARTS = /^[^:]*:\/\/(?:[^/@]*@)?([^/]*)([^?#]*)/;

function normalDomain(domain: string): string {
  return domain.replace(/^\.?([^:]+)/, (_, name: string) => domainToASCII(name) || name).toLowerCase();
}

function isInDomain(host: string, domain: string): boolean {
  return host.endsWith(domain) && (host.length === domain.length || host[host.length - domain.length - 1] === '.');
}

function isInDomains(host: string, domains: readonly string[]): boolean {
  const name = host.includes(':') ? host.replace(/:\d+$/, '') : host;
  return domains.some((domain) => isInDomain(name, domain) || (name !== host && isInDomain(host, domain)));
}

/** The part of a link extractor that looks at the URL alone. */
export class UrlFilter {
  readonly #allow: RegExp[];
  readonly #deny: RegExp[];
  readonly #allowDomains: string[];
  readonly #denyDomains: string[];
  readonly #extensions: Set<string>;
  readonly #longestExtension: number;

  constructor(options: UrlFilterOptions) {
    this.#allow = listOf(options.allow).map((pattern) => toRegExp(pattern));
    this.#deny = listOf(options.deny).map((pattern) => toRegExp(pattern));
    this.#allowDomains = listOf(options.allowDomains).map(normalDomain);
    this.#denyDomains = listOf(options.denyDomains).map(normalDomain);
    const extensions = listOf(options.denyExtensions ?? IGNORED_EXTENSIONS);
    this.#extensions = new Set(extensions.map((extension) => extension.replace(/^\./, '').toLowerCase()));
    this.#longestExtension = Math.max(0, ...extensions.map((extension) => extension.length));
  }

  /** Whether two URLs that differ only in their fragment can get different answers. */
  get readsFragments(): boolean {
    return this.#allow.length + this.#deny.length > 0;
  }

  /** `encoding` is that of the page that has the link. */
  accepts(url: string, encoding?: string): boolean {
    if (this.readsFragments && !this.#passesPatterns(spellingsOf(url, encoding))) return false;
    if (this.#allowDomains.length + this.#denyDomains.length > 0) {
      const host = PARTS.exec(url)?.[1] ?? '';
      if (this.#allowDomains.length > 0 && !isInDomains(host, this.#allowDomains)) return false;
      if (isInDomains(host, this.#denyDomains)) return false;
    }
    // Most paths have no dot at all.
    const hasDot = url.includes('.', url.indexOf('/', url.indexOf('//') + 2));
    return !hasDot || !this.#hasDeniedExtension(PARTS.exec(url)?.[2] ?? '');
  }

  #passesPatterns(spellings: readonly string[]): boolean {
    const matches = (pattern: RegExp): boolean => matchesAny(pattern, spellings);
    return (this.#allow.length === 0 || this.#allow.some(matches)) && !this.#deny.some(matches);
  }

  #hasDeniedExtension(path: string): boolean {
    const slash = path.lastIndexOf('/');
    // What follows a semicolon is parameters: `photo.jpg;width=64`.
    const semicolon = path.indexOf(';', slash);
    const end = semicolon < 0 ? path.length : semicolon;
    for (let dot = path.indexOf('.', slash); dot >= 0 && dot < end; dot = path.indexOf('.', dot + 1)) {
      if (end - dot <= this.#longestExtension + 1 && this.#extensions.has(path.slice(dot + 1, end).toLowerCase()))
        return true;
    }
    return false;
  }
}
