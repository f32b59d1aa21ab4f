/** What a reader sees of a page, and that as plain text. */
import type { Child, Element } from './node.js';

export const setOf = (words: string): ReadonlySet<string> => new Set(words.trim().split(/\s+/));

export const BLOCKS = setOf(`address article aside blockquote body caption center dd details dialog dir div dl dt
  fieldset figcaption figure footer form h1 h2 h3 h4 h5 h6 header hgroup hr html legend li listing main menu nav ol p pre
  search section summary table tbody td tfoot th thead tr ul xmp`);
export const CODE_BLOCKS = setOf('pre listing xmp');

const UNSEEN = setOf(`annotation annotation-xml audio canvas datalist embed head iframe input link meta noembed noframes
  noscript object rp script select style svg template textarea title video`);
const HIDING_STYLE = /(?:^|;)\s*(?:display\s*:\s*none|visibility\s*:\s*hidden)/i;
/** A tab or an answer that opens at a click is hidden only for now. */
const FOLDED = /tab|accordion|collaps|panel|faq|answer|toggle|expand|more|spoiler|region|descri/i;
const ICON_FONT = /(?:^|\s)material-(?:icons|symbols)/;
const LABELS = setOf('a button label span time');

export const isHeading = ({ name }: Element): boolean => name.length === 2 && /^h[1-6]$/.test(name);
/** With each run of white space as one space. */
export const withSingleSpaces = (text: string): string => text.replace(/\s{2,}|[^\S ]/g, ' ');
export const squeeze = (text: string): string => withSingleSpaces(text.trim());

function isHidden(element: Element): boolean {
  const hidden = element.attribute('hidden');
  if (hidden === undefined ? !HIDING_STYLE.test(element.attribute('style') ?? '') : hidden === 'until-found')
    return false;
  const names = ['class', 'id', 'role'].map((name) => element.attribute(name)).join(' ');
  // A page may hide its whole self until its script has run, and React streams parts of one in as `S:1`.
  return !FOLDED.test(names) && !/ S:\w+ /.test(names) && element.name !== 'body' && element.named('h1').length === 0;
}

/** The `¶` or `#` beside a heading, or the name of an icon. */
function isOrnament(element: Element): boolean {
  if (element.name === 'span' || element.name === 'i') return ICON_FONT.test(element.classes);
  return (
    element.name === 'a' && !!element.attribute('href')?.includes('#') && /^\s*[¶#§🔗\u200b]\s*$/u.test(element.source)
  );
}

/** Style sheets set `<span>Colour</span><span>Red</span>` apart, and the markup alone would run them together. */
function standApart(left: Child | undefined, right: Element): boolean {
  if (typeof left !== 'object' || !LABELS.has(left.name) || !LABELS.has(right.name)) return false;
  if (left.name !== 'span' || right.name !== 'span')
    return left.name === right.name || /^[\p{Lu}\d]/u.test(right.source);
  return /^[\p{Lu}\d$€£]/u.test(right.source) && /\S[\p{L}:)]$/u.test(left.source);
}

/** Takes scripts, controls and hidden parts out of an element, and the blocks that `isUnwanted` picks. */
export function keepVisible(element: Element, isUnwanted?: (element: Element) => boolean, isCode = false): Element {
  const inCode = isCode || element.name === 'code' || CODE_BLOCKS.has(element.name);
  const kept: Child[] = [];
  for (const child of element.children) {
    if (typeof child === 'string') kept.push(child);
    else if (
      !UNSEEN.has(child.name) &&
      !isHidden(child) &&
      !isOrnament(child) &&
      !(inCode && child.name === 'button')
    ) {
      if (!inCode && (BLOCKS.has(child.name) || child.name.includes('-')) && isUnwanted?.(child)) continue;
      if (!inCode && standApart(kept.at(-1), child)) kept.push(' ');
      kept.push(keepVisible(child, isUnwanted, inCode));
    }
  }
  element.children = kept;
  return element;
}

/** The text with its white space, and a line for each `<br>` and each block, as highlighters write lines. */
export function codeText(element: Element): string {
  let text = '';
  const add = (child: Child): void => {
    if (typeof child === 'string') text += child;
    else if (child.name === 'br') text += '\n';
    else {
      child.children.forEach(add);
      if (BLOCKS.has(child.name) && !text.endsWith('\n')) text += '\n';
    }
  };
  element.children.forEach(add);
  return text.replace(/\r\n?/g, '\n').replace(/^\n+/, '').trimEnd();
}

const LINES = setOf('br dd dt li tr');

/** Paragraphs with an empty line between them, list items and rows on a line each, and tabs between cells. */
export function plainText(root: Element): string {
  const parts: string[] = [];
  /** What separates the next text from the last: the strongest of what lay between them. */
  let gap = '';
  const widen = (to: string): void => {
    if (GAPS.indexOf(to) > GAPS.indexOf(gap)) gap = to;
  };
  const write = (text: string): void => {
    if (text === '') return;
    parts.push(parts.length > 0 ? gap : '', text);
    gap = '';
  };
  const add = (child: Child): void => {
    if (typeof child === 'string') {
      const start = child.trimStart();
      const text = start.trimEnd();
      if (start !== child) widen(' ');
      write(withSingleSpaces(text));
      if (text !== start) widen(' ');
      return;
    }
    const { name } = child;
    const around = name === 'td' || name === 'th' ? '\t' : LINES.has(name) ? '\n' : BLOCKS.has(name) ? '\n\n' : '';
    widen(around);
    if (CODE_BLOCKS.has(name)) write(codeText(child));
    else child.children.forEach(add);
    widen(around);
  };
  add(root);
  return parts.join('');
}

const GAPS = ['', ' ', '\t', '\n', '\n\n'];
