import { markdownAt } from '../content/index.js';
import { dropNode, removeNamespaces } from '../markup/edit.js';
import { type MarkupType, parseMarkup } from '../markup/parse.js';
import { serialize, spelling } from '../markup/serialize.js';
import { COMMENT, DROPPED, ELEMENT, INSTRUCTION, NONE, type Tree } from '../markup/tree.js';
import { detach } from '../text/detach.js';
import { looksLikeXml } from '../text/looks-like-xml.js';
import type { Pattern } from '../text/pattern.js';
import { stringValue } from '../xpath/boolean-attributes.js';
import type { Value, XPathVariables } from '../xpath/values.js';
import { extractMatches, type ReOptions } from './extract.js';
import { explainPythonNames } from './python-names.js';
import { type Language, query } from './query.js';

type NamespaceUris = Readonly<Record<string, string>>;

export interface SelectorOptions {
  /** Defaults to `xml` for a text that starts as XML does, and is not XHTML, and else to `html`. */
  type?: MarkupType;
  /** Namespace URIs by prefix. */
  namespaces?: NamespaceUris;
}

/** The values of an XPath's `$variables`, and under `namespaces` further prefixes for this one query. */
export type XPathOptions = Readonly<Record<string, string | number | boolean | NamespaceUris | undefined>> & {
  namespaces?: NamespaceUris;
};

/** What a selector stands for: a node of a tree, or else the text of a computed value. */
export class Place {
  constructor(
    readonly tree: Tree,
    readonly node: number,
    readonly value?: string,
  ) {}
}

/** Gives the rest of the package a selector's place. */
export const PLACE: unique symbol = Symbol('place');

/** As parsel prints them: `1` and `0` for booleans, and numbers as Python's floats. */
function printed(value: string | number | boolean): string {
  if (typeof value !== 'number') return typeof value === 'string' ? value : String(Number(value));
  if (!Number.isFinite(value)) return Number.isNaN(value) ? 'nan' : value > 0 ? 'inf' : '-inf';
  if (value === 0) return Object.is(value, -0) ? '-0.0' : '0.0';
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e16) return value.toExponential().replace(/e-(\d)$/, 'e-0$1');
  return Number.isInteger(value) ? value.toFixed(1) : String(value);
}

function placeOfText(text: string, type: MarkupType | undefined): Place {
  if (typeof text !== 'string') throw new TypeError('A Selector takes text. For a response, use response.selector.');
  if (type !== undefined && type !== 'html' && type !== 'xml')
    throw new TypeError('A Selector\'s type is "html" or "xml".');
  const markup = text.replace(/^\ufeff/, '');
  const tree = parseMarkup(Buffer.from(markup), type ?? (looksLikeXml(markup.slice(0, 1024)) ? 'xml' : 'html'));
  return new Place(tree, tree.root);
}

/** A part of an HTML or XML document, from which CSS and XPath select further. */
export class Selector {
  readonly [PLACE]: Place;
  #namespaces: NamespaceUris | undefined;

  constructor(text: string | Place, options?: SelectorOptions) {
    this[PLACE] = text instanceof Place ? text : placeOfText(text, options?.type);
    this.#namespaces = options?.namespaces;
  }

  get type(): MarkupType {
    return this[PLACE].tree.isHtml ? 'html' : 'xml';
  }

  /** An element's attributes. Anything else has none. */
  get attrib(): Record<string, string | undefined> {
    const { tree, node } = this[PLACE];
    const nodes = node === NONE ? [] : tree.attributes(node);
    return Object.fromEntries(nodes.map((each) => [spelling(tree, each), stringValue(tree, each)]));
  }

  css(selector: string): SelectorList {
    return this.#select('CSS', selector, undefined);
  }

  xpath(expression: string, options?: XPathOptions): SelectorList {
    return this.#select('XPath', expression, options);
  }

  /** An element's markup, or the value of a text or an attribute. */
  get(): string {
    const { tree, node, value } = this[PLACE];
    if (value !== undefined) return detach(value);
    const kind = tree.kind(node);
    return kind <= ELEMENT || kind === COMMENT || kind === INSTRUCTION
      ? serialize(tree, node)
      : stringValue(tree, node);
  }

  getAll(): string[] {
    return [this.get()];
  }

  /** This part of the page as GitHub-flavoured Markdown, with absolute links. */
  markdown(): string {
    return markdownAt([this[PLACE]]);
  }

  re(pattern: Pattern, options?: ReOptions): string[] {
    return extractMatches(pattern, this.get(), options);
  }

  reFirst(pattern: Pattern): string | undefined;
  reFirst<Fallback>(pattern: Pattern, fallback: Fallback, options?: ReOptions): string | Fallback;
  reFirst(pattern: Pattern, fallback?: unknown, options?: ReOptions): unknown {
    return this.re(pattern, options)[0] ?? fallback;
  }

  /** Lets queries on this selector, and on those that it selects later, use the prefix. */
  registerNamespace(prefix: string, uri: string): void {
    this.#namespaces = { ...this.#namespaces, [prefix]: uri };
  }

  /** Lets queries name elements and attributes from here down with no prefix. */
  removeNamespaces(): void {
    const { tree, node } = this[PLACE];
    if (node !== NONE) removeNamespaces(tree, node);
  }

  /** Takes this element out of its document. */
  drop(): void {
    const { tree, node } = this[PLACE];
    if (node !== NONE && tree.kind(node) === DROPPED) return;
    if (node === NONE || node === tree.root || !tree.isChild(node)) {
      throw new TypeError('drop() takes out an element or a text inside the root, and this selector is neither.');
    }
    dropNode(tree, node);
  }

  toString(): string {
    return this.get();
  }

  /** A selector in an item or in `meta` is always a missing `get()`. */
  toJSON(): never {
    throw new TypeError('A Selector cannot be stored. Call get() or getAll() on it.');
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    const data = this.get();
    return `<Selector ${JSON.stringify(data.length > 60 ? `${data.slice(0, 57)}...` : data)}>`;
  }

  #select(language: Language, source: string, options: XPathOptions | undefined): SelectorList {
    const { tree, node } = this[PLACE];
    const list = new SelectorList();
    if (node === NONE) return list;
    const namespaces = options?.namespaces ? { ...this.#namespaces, ...options.namespaces } : this.#namespaces;
    const result: Value = query(language, source, tree, node, namespaces, options as XPathVariables | undefined);
    const inherited = this.#namespaces && { namespaces: this.#namespaces };
    if (typeof result !== 'object') list[0] = new Selector(new Place(tree, NONE, printed(result)));
    // Node 0 is the document, which parsel never returns.
    else
      for (const found of result) if (found !== 0) list[list.length] = new Selector(new Place(tree, found), inherited);
    return list;
  }
}

function gather(selectors: Iterable<Selector>): SelectorList {
  const list = new SelectorList();
  // On a subclass of Array, `push` takes V8's slow path.
  for (const selector of selectors) list[list.length] = selector;
  return list;
}

/** The result of a query: an array of selectors that can be queried, and read, as one. */
export class SelectorList extends Array<Selector> {
  /** `map` and its like give plain arrays. */
  static override get [Symbol.species](): ArrayConstructor {
    return Array;
  }

  /** The attributes of the first element. */
  get attrib(): Record<string, string | undefined> {
    return this[0]?.attrib ?? {};
  }

  css(selector: string): SelectorList {
    return this.length === 1 ? this[0]!.css(selector) : gather(this.flatMap((each) => each.css(selector)));
  }

  xpath(expression: string, options?: XPathOptions): SelectorList {
    return this.length === 1
      ? this[0]!.xpath(expression, options)
      : gather(this.flatMap((each) => each.xpath(expression, options)));
  }

  /** The first result, or the fallback if there is none. */
  get(): string | undefined;
  get<Fallback>(fallback: Fallback): string | Fallback;
  get(fallback?: unknown): unknown {
    return this.length > 0 ? this[0]!.get() : fallback;
  }

  getAll(): string[] {
    const texts: string[] = [];
    for (let index = 0; index < this.length; index++) texts.push(this[index]!.get());
    return texts;
  }

  /** All the results as one Markdown text, which is empty if there are none. */
  markdown(): string {
    return markdownAt(this.map((each) => each[PLACE]));
  }

  re(pattern: Pattern, options?: ReOptions): string[] {
    return this.flatMap((each) => each.re(pattern, options));
  }

  reFirst(pattern: Pattern): string | undefined;
  reFirst<Fallback>(pattern: Pattern, fallback: Fallback, options?: ReOptions): string | Fallback;
  reFirst(pattern: Pattern, fallback?: unknown, options?: ReOptions): unknown {
    for (const each of this) {
      const [first] = each.re(pattern, options);
      if (first !== undefined) return first;
    }
    return fallback;
  }

  drop(): void {
    for (const each of this) each.drop();
  }

  override slice(start?: number, end?: number): SelectorList {
    return gather(super.slice(start, end));
  }

  override filter(predicate: (selector: Selector, index: number, all: Selector[]) => unknown): SelectorList {
    return gather(super.filter(predicate));
  }

  toJSON(): never {
    throw new TypeError('A SelectorList cannot be stored. Call get() or getAll() on it.');
  }
}

explainPythonNames(Selector.prototype, 'Selector');
explainPythonNames(SelectorList.prototype, 'SelectorList');
