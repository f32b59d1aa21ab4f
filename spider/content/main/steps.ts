/** The steps from a whole page to its main content. Each edits the elements that it is given. */
import { type Child, descendants, type Element } from '../node.js';
import { BLOCKS, CODE_BLOCKS, isHeading, keepVisible, setOf } from '../text.js';
import { furnitureWords, isFrame } from './labels.js';
import { type Measure, type Measures, measure } from './measure.js';

/** What the page says that it is, in its structured data or its URL. */
export type Kind = 'article' | 'thread' | 'product' | 'other';

/** The content may lie in one of these, and is never just one of them. */
const LEAVES = setOf('blockquote dd dl li ol p pre table ul');
const MAX_ALIKE = 30;
const GROUPS = setOf('div header section ul');

const isTitle = (element: Element): boolean => element.name === 'h1' && element.source.trim() !== '';
const isLandmark = (element: Element): boolean => element.name === 'main' || element.attribute('role') === 'main';
const holdsAny = (element: Element, others: Element[]): boolean => others.some((other) => element.contains(other));

/**
 * Takes out what the test picks, from the outside in, and gives the elements that lost something. Words within a
 * sentence or a heading, the cells of a row and all that is inside code are left alone, since what remained of those
 * would be wrong and not just shorter.
 */
function prune(element: Element, isUnwanted: (element: Element) => boolean, changed: Element[] = []): Element[] {
  if (element.name === 'code' || CODE_BLOCKS.has(element.name) || isHeading(element)) return changed;
  const before = changed.length;
  const { children } = element;
  const isPart = ({ name }: Element): boolean =>
    name === 'td' ||
    name === 'th' ||
    (!BLOCKS.has(name) && children.some((child) => typeof child === 'string' && /\S\s*\S/.test(child)));
  let unwanted: Set<Child> | undefined;
  for (const child of children) {
    if (typeof child === 'string') continue;
    if (isUnwanted(child) && !isPart(child)) unwanted = (unwanted ?? new Set<Child>()).add(child);
    else prune(child, isUnwanted, changed);
  }
  if (unwanted) element.children = children.filter((child) => !unwanted.has(child));
  if (unwanted || changed.length > before) changed.push(element);
  return changed;
}

/** What a reader sees, less navigation, footers and dialogs, unless an unclosed tag has put the page inside one. */
export function withoutFrame(page: Element): Element {
  const landmarks = [...page.named('main'), ...page.having('role').filter(isLandmark)];
  const titles = page.named('h1').filter(isTitle);
  const holdsPage = (element: Element): boolean => {
    if (holdsAny(element, landmarks)) return true;
    if (titles.length === 0 || !titles.every((title) => element.contains(title))) return false;
    const shown = keepVisible(element.copy());
    return measure(shown)(shown).prose > 200;
  };
  return keepVisible(page.copy(), (element) => isFrame(element) && !holdsPage(element));
}

/**
 * Drops what is named as furniture. A word that names most of the page does not mean furniture there: `menu` at a
 * restaurant, `comment` in a forum, `sidebar` on the wrapper around both columns. Gives the measures of what is left.
 */
export function dropFurniture(page: Element, kind: Kind): Measures {
  const known = new Map<number, Measure>();
  const sizeOf = measure(page, known);
  const all = descendants(page);
  const anchors = all.filter((element) => isLandmark(element) || element.name === 'body' || isTitle(element));
  const named = new Map<Element, readonly string[]>();
  const shares = new Map<string, { share: number; last: Element }>();
  for (const element of all) {
    const words = furnitureWords(element, kind === 'thread');
    if (words.length === 0 || holdsAny(element, anchors)) continue;
    named.set(element, words);
    for (const word of words) {
      const { share = 0, last } = shares.get(word) ?? {};
      if (!last?.contains(element))
        shares.set(word, { share: share + sizeOf(element).weight / sizeOf(page).weight, last: element });
    }
  }
  // Readers may well write more than the author or the seller did.
  const most = (word: string): number => (kind !== 'other' && /^(?:comments?|reviews)$/.test(word) ? 0.95 : 0.55);
  const changed = prune(page, (element) => !!named.get(element)?.some((word) => shares.get(word)!.share <= most(word)));
  for (const { position } of changed) known.delete(position);
  return measure(page, known);
}

/** The smallest element that holds nearly all that the page says. */
export function narrow(page: Element, kind: Kind, sizeOf: Measures): Element {
  const all = descendants(page);
  const start = all.find((each) => isLandmark(each) && sizeOf(each).weight > sizeOf(page).weight * 0.6) ?? page;
  const { weight, prose } = sizeOf(start);
  const share = kind === 'article' ? 0.7 : 0.8;
  const title = all.find((each) => isTitle(each) && start.contains(each));
  // A product's price and choices stand beside its title, and weigh little.
  const holdsMost = (each: Element): boolean =>
    sizeOf(each).weight > weight * share &&
    sizeOf(each).prose >= prose * 0.6 &&
    !(kind === 'product' && title && !each.contains(title));
  let main = start;
  for (let next = main.elements.find(holdsMost); next && !LEAVES.has(next.name); next = main.elements.find(holdsMost))
    main = next;
  return main;
}

/** Drops buttons and small forms, and the links to other pages that interrupt a text. On a listing, links are the content. */
export function dropLeftovers(main: Element, kind: Kind, sizeOf: Measures): void {
  const whole = sizeOf(main);
  const isText = whole.prose > whole.text * 0.4 && kind !== 'other';
  prune(main, (element) => {
    const { text, linked, prose, carded, links } = sizeOf(element);
    if (element.name === 'button') return text < 20 && element.attribute('aria-expanded') === undefined;
    if (element.name === 'form') return text < whole.text * 0.1 && kind !== 'product';
    if (!GROUPS.has(element.name) || prose > 0 || text === 0 || element.named('h1').length > 0) return false;
    const isLinks = links >= 3 && linked > text * 0.7;
    return isText ? isLinks || (carded === text && kind === 'article') : isLinks && element.name === 'header';
  });
}

/**
 * Pages hold a part twice for two widths of screen, carousels repeat their slides, and replies quote posts. A manual
 * repeats paragraphs on purpose, so outside a thread only a whole group goes, and none in a definition or a table.
 */
export function dropRepeats(main: Element, kind: Kind, sizeOf: Measures): void {
  const byLength = new Map<number, Element[]>();
  const textOf = ({ source }: Element): string => source.replace(/\s+/g, '');
  const deliberate = descendants(main).filter(({ name }) => name === 'dl' || name === 'table');
  const counts = ({ name }: Element): boolean => (kind === 'thread' ? BLOCKS : GROUPS).has(name);
  prune(main, (element) => {
    if (sizeOf(element).text < 100 || !counts(element) || deliberate.some((each) => each.contains(element)))
      return false;
    // Only texts of one length need be read.
    const alike = byLength.get(sizeOf(element).text) ?? [];
    const first = alike.find((other) => !other.contains(element) && textOf(other) === textOf(element));
    if (!first && alike.length < MAX_ALIKE) byLength.set(sizeOf(element).text, [...alike, element]);
    return !!first && element.named('pre').length === 0;
  });
}
