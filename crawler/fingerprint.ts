import { createHash, hash } from 'node:crypto';
import type { SeenKey } from '../protocol/commit.js';
import type { Request } from '../spider/http/request.js';
import { canonicalizeHref } from '../spider/http/url.js';
import type { RenderMode } from './rendering/settings.js';
import type { Fingerprinter } from './settings/core.js';

// Stores keep these keys, so what goes into each must stay as it is.

/** A member of the seen set. The kind keeps requests, start requests and items apart. */
export function seenKey(kind: string, text: string): SeenKey {
  // UTF-8 would give all lone surrogates one spelling.
  return hash('sha1', text.isWellFormed() ? `${kind}\n${text}` : `${kind}\0${JSON.stringify(text)}`).slice(0, 32);
}

/** A fragment by which a page's scripts choose what to show, such as `#/cart`, `#!cart` or `#page=2`. Else nothing. */
export function routeOf(url: string): string {
  return /#(?:[/!].+|(?!:~:).*=.*)$/.exec(url.slice(Math.max(0, url.indexOf('#'))))?.[0] ?? '';
}

/** What a browser makes of a page depends on its route, and on what is done there. */
function renderingOf({ url, render }: Request, mode: RenderMode): string {
  if (render === false) return mode === 'always' ? ' plain' : '';
  if (render === undefined && mode === 'marked') return '';
  const { actions, scroll, capture, screenshot, pdf, viewport, locale } = typeof render === 'object' ? render : {};
  const steps = actions?.map((action) => Object.entries(action).sort());
  const deeds = [routeOf(url), steps, scroll, capture, screenshot, pdf, viewport?.width, viewport?.height, locale];
  // The usual request keeps its key in every mode, so that a crawl can be resumed with another.
  const isUsual = (render === undefined || mode === 'always') && !deeds.some(Boolean);
  return isUsual ? '' : ` rendered ${JSON.stringify(deeds.map((deed) => deed || 0))}`;
}

/** The method, the canonical URL, the body and `render` make a request what it is. Headers and the fragment do not. */
export function standardFingerprint(request: Request): SeenKey {
  return fingerprintOf(request, 'marked');
}

function fingerprintOf(request: Request, mode: RenderMode): SeenKey {
  const { method, url, body } = request;
  const line = `${method} ${canonicalizeHref(url)}${renderingOf(request, mode)}`;
  if (body.length === 0) return seenKey('request', line);
  return createHash('sha1').update(`request\n${line}\n`).update(body).digest('hex').slice(0, 32);
}

export function fingerprintWith(
  custom: Fingerprinter | null,
  mode: RenderMode = 'marked',
): (request: Request) => SeenKey {
  const standard = (request: Request): SeenKey => fingerprintOf(request, mode);
  if (!custom) return standard;
  return (request) => {
    const text: unknown = custom(request, standard);
    if (typeof text === 'string') return seenKey('custom', text);
    throw new TypeError(`REQUEST_FINGERPRINTER gave ${typeof text} for ${request}. It must return a string.`);
  };
}

const revisits = new WeakSet<Request>();

/**
 * Lets this very object pass the duplicate filter, for a page that may have changed since it was seen. Unlike
 * `dontFilter`, it still meets the offsite filter and is still recorded as seen, and no copy inherits it.
 */
export function markAsRevisit(request: Request): void {
  revisits.add(request);
}

export function isRevisit(request: Request): boolean {
  return revisits.has(request);
}

/** One of the four 32-bit words of a key, as `Buffer.readInt32BE` reads it from the key's bytes. */
export function keyWord(key: SeenKey, index: number): number {
  let word = 0;
  for (let at = index * 8; at < index * 8 + 8; at++) {
    const code = key.charCodeAt(at);
    word = (word << 4) | (code > 57 ? code - 87 : code - 48);
  }
  return word;
}
