import { KNOWN_IDS, KNOWN_NAMES, knownId } from './names.js';
import { decodeValue } from './values.js';

export { entities } from './values.js';

export const DOCUMENT = 0;
export const ELEMENT = 1;
export const ATTRIBUTE = 2;
export const TEXT = 3;
export const COMMENT = 4;
export const INSTRUCTION = 5;
export const NAMESPACE = 6;
/** What is left of a node that was dropped. Every walk passes over it. */
export const DROPPED = 7;
export const KIND_MASK = 7;
export const NONE = -1;

/** An element's flags. */
export const SVG = 1;
export const MATHML = 2;
/** The element has no tag in the source. Recorded for `head`, `tbody`, `tr` and `colgroup`. */
export const IMPLIED = 4;

/** The code of text in which `&` is an ordinary character, as in a script. */
export const LITERAL_TEXT: number = (1 << 3) | TEXT;

/** A node's kind and the number of its name in one integer, so that a name test is one comparison. */
export function codeOf(kind: number, nameId: number): number {
  return (nameId << 3) | kind;
}

const CLASS_CODE = codeOf(ATTRIBUTE, knownId('class'));
const NO_SOURCE = Buffer.alloc(0);

/**
 * A parsed document. A node is its index in document order: 0 is the document, an element's attributes follow it, and
 * its descendants follow those. Nodes are four integers each, and text stays in the source until it is read, so parsing
 * allocates next to nothing and a search of descendants is a loop over a range.
 *
 * | cell | document, element | others                                   |
 * |------|-------------------|------------------------------------------|
 * | 0    | code              | code                                     |
 * | 1    | parent            | parent                                   |
 * | 2    | end of its range  | start in the source, or -1               |
 * | 3    | flags             | end in the source, or index in `strings` |
 */
export class Tree {
  cells: Int32Array;
  /** The number of nodes. Those past the document's range are namespace nodes, made on demand. */
  size = 0;
  /** An HTML document's doctype, as written. */
  doctype = '';
  /** The response that the tree was parsed from, for the URL that its links start from. */
  page: { readonly baseUrl: string } | undefined;
  /** HTML: the form that was open in the source at a control. Broken nesting can leave the control outside it. */
  formOwners: Map<number, number> | undefined;
  /** XML: the prefix that an element or attribute was written with. */
  prefixes: Map<number, string> | undefined;
  /** XML: the namespaces that an element declares, by prefix. */
  declarations: Map<number, ReadonlyMap<string, string>> | undefined;
  readonly #strings: string[] = [];
  readonly #names: string[] = [];
  readonly #ids = new Map<string, number>();

  /** `source` is UTF-8. */
  constructor(
    readonly isHtml: boolean,
    readonly source: Buffer = NO_SOURCE,
    cells: Int32Array = new Int32Array(64),
  ) {
    this.cells = cells;
    this.append(DOCUMENT, NONE, 1, 0);
  }

  append(code: number, parent: number, third: number, fourth: number): number {
    const at = this.size << 2;
    if (at === this.cells.length) {
      const grown = new Int32Array(at * 2);
      grown.set(this.cells);
      this.cells = grown;
    }
    const { cells } = this;
    cells[at] = code;
    cells[at + 1] = parent;
    cells[at + 2] = third;
    cells[at + 3] = fourth;
    return this.size++;
  }

  appendValue(code: number, parent: number, value: string): number {
    return this.append(code, parent, NONE, this.#strings.push(value) - 1);
  }

  /** Adds text at the end of an open element, joined with any text that is there. */
  appendText(parent: number, text: string): void {
    const last = this.size - 1;
    if (this.kind(last) === TEXT && this.parent(last) === parent) this.setValue(last, this.value(last) + text);
    else if (text !== '') this.appendValue(TEXT, parent, text);
  }

  /** Ends the range of an element, or of the document, after the last node so far. */
  close(node: number): void {
    this.cells[(node << 2) + 2] = this.size;
  }

  setCode(node: number, code: number): void {
    this.cells[node << 2] = code;
  }

  setParent(node: number, parent: number): void {
    this.cells[(node << 2) + 1] = parent;
  }

  setValue(node: number, value: string): void {
    const at = node << 2;
    if (this.cells[at + 2] !== NONE) this.cells[at + 3] = this.#strings.length;
    this.cells[at + 2] = NONE;
    this.#strings[this.cells[at + 3]!] = value;
  }

  /** The number of a name, or NONE if no node has it. HTML names are in lower case; XML ones are `{uri}local`. */
  idOf(name: string): number {
    return KNOWN_IDS.get(name) ?? this.#ids.get(name) ?? NONE;
  }

  intern(name: string): number {
    let id = this.idOf(name);
    if (id === NONE) {
      id = KNOWN_NAMES.length + this.#names.push(name) - 1;
      this.#ids.set(name, id);
    }
    return id;
  }

  code(node: number): number {
    return this.cells[node << 2]!;
  }

  kind(node: number): number {
    return this.cells[node << 2]! & KIND_MASK;
  }

  parent(node: number): number {
    return this.cells[(node << 2) + 1]!;
  }

  /** The first node after this one's attributes and descendants. */
  end(node: number): number {
    return this.kind(node) <= ELEMENT ? this.cells[(node << 2) + 2]! : node + 1;
  }

  flags(node: number): number {
    return this.kind(node) === ELEMENT ? this.cells[(node << 2) + 3]! : 0;
  }

  /** The name as `idOf` takes it. */
  name(node: number): string {
    const id = this.kind(node) === TEXT ? 0 : this.code(node) >> 3;
    return KNOWN_NAMES[id] ?? this.#names[id - KNOWN_NAMES.length]!;
  }

  localName(node: number): string {
    const name = this.name(node);
    return this.isHtml ? name : name.slice(name.lastIndexOf('}') + 1);
  }

  namespaceUri(node: number): string {
    const name = this.name(node);
    return this.isHtml || !name.startsWith('{') ? '' : name.slice(1, name.lastIndexOf('}'));
  }

  qualifiedName(node: number): string {
    const prefix = this.prefixes?.get(node);
    return prefix ? `${prefix}:${this.localName(node)}` : this.localName(node);
  }

  /** The value of a node that is not an element. It does not keep the source alive. */
  value(node: number): string {
    const { cells } = this;
    const at = node << 2;
    const start = cells[at + 2]!;
    if (start === NONE) return this.#strings[cells[at + 3]!]!;
    const references = cells[at] === TEXT ? 'text' : this.kind(node) === ATTRIBUTE ? 'attribute' : 'none';
    const value = decodeValue(this.source, start, cells[at + 3]!, references);
    // Each query for a class reads them all.
    if (cells[at] === CLASS_CODE) this.setValue(node, value);
    return value;
  }

  /** XPath's string-value: all the text inside an element, or any other node's own value. */
  text(node: number): string {
    const kind = this.kind(node);
    if (kind > ELEMENT) return kind === DROPPED ? '' : this.value(node);
    let text = '';
    for (let inner = node + 1, end = this.end(node); inner < end; inner++) {
      if (this.kind(inner) === TEXT) text += this.value(inner);
    }
    return text;
  }

  /** The attribute of an element that has the given code, or NONE. */
  findAttribute(element: number, code: number): number {
    const { cells } = this;
    if ((cells[element << 2]! & KIND_MASK) !== ELEMENT) return NONE;
    for (let node = element + 1, end = cells[(element << 2) + 2]!; node < end; node++) {
      const found = cells[node << 2]!;
      if (found === code) return node;
      if ((found & KIND_MASK) !== ATTRIBUTE) break;
    }
    return NONE;
  }

  attribute(element: number, name: string): string | undefined {
    const node = this.findAttribute(element, codeOf(ATTRIBUTE, this.idOf(name)));
    return node === NONE ? undefined : this.value(node);
  }

  attributes(element: number): number[] {
    const found: number[] = [];
    for (let node = element + 1, end = this.end(element); node < end && this.kind(node) === ATTRIBUTE; node++) {
      found.push(node);
    }
    return found;
  }

  /** The first node from `node` up to `end` that is neither an attribute nor dropped, or NONE. */
  nextContent(node: number, end: number): number {
    for (let next = node; next < end; next++) {
      const kind = this.kind(next);
      if (kind !== ATTRIBUTE && kind !== DROPPED) return next;
    }
    return NONE;
  }

  firstChild(node: number): number {
    return this.nextContent(node + 1, this.end(node));
  }

  /** Whether the node is a child of its parent, which an attribute or a namespace node is not. */
  isChild(node: number): boolean {
    const kind = this.kind(node);
    return kind !== DOCUMENT && kind !== ATTRIBUTE && kind < NAMESPACE;
  }

  nextSibling(node: number): number {
    return this.isChild(node) ? this.nextContent(this.end(node), this.end(this.parent(node))) : NONE;
  }

  previousSibling(node: number): number {
    if (!this.isChild(node)) return NONE;
    const parent = this.parent(node);
    let previous = node - 1;
    while (this.kind(previous) === DROPPED) previous--;
    if (previous === parent) return NONE;
    while (this.parent(previous) !== parent) previous = this.parent(previous);
    return this.kind(previous) === ATTRIBUTE ? NONE : previous;
  }

  /** The outermost element, or the document if it has none. */
  get root(): number {
    let node = this.firstChild(0);
    while (node !== NONE && this.kind(node) !== ELEMENT) node = this.nextSibling(node);
    return Math.max(node, 0);
  }

  /** The first node that has the code, from `node` up to `end`, or NONE. */
  find(code: number, node: number, end: number): number {
    const { cells } = this;
    for (let next = node; next < end; next++) if (cells[next << 2] === code) return next;
    return NONE;
  }
}
