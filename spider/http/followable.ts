import type { Link } from '../links/link.js';
import { ELEMENT, NONE } from '../markup/tree.js';
import { PLACE, Selector, SelectorList } from '../selectors/selector.js';
import type { RequestOptions } from './request.js';

export type Followable = string | URL | Link | Selector;

export type FollowAllOptions = RequestOptions & ({ css: string } | { xpath: string } | { urls: Iterable<Followable> });

/** The URL of a link as the page has it. Undefined for an element with no `href`. */
export function referenceOf(link: Followable): string | undefined {
  if (typeof link !== 'object' || link === null) return link ?? undefined;
  if (link instanceof SelectorList) throw new TypeError('follow takes one link. Take one with [0], or use followAll.');
  if (!(link instanceof Selector)) return link instanceof URL ? link.href : link.url;
  const { tree, node } = link[PLACE];
  return node !== NONE && tree.kind(node) === ELEMENT ? tree.attribute(node, 'href') : link.get();
}

export function linksNamedBy(options: FollowAllOptions, page: Selector): Iterable<Followable> {
  if (['css', 'xpath', 'urls'].filter((name) => name in options).length !== 1) {
    throw new TypeError('followAll takes exactly one of css, xpath and urls.');
  }
  if ('css' in options) return page.css(options.css);
  return 'xpath' in options ? page.xpath(options.xpath) : options.urls;
}
