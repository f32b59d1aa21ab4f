/** The one file here that knows how a parsed document is stored. */
import { ATTRIBUTE, codeOf, ELEMENT, NONE, TEXT, type Tree } from '../markup/tree.js';

export type Child = Element | string;

/** Elements nested deeper are read as their text, so that the recursive steps cannot run out of stack. */
const MAX_DEPTH = 400;

/** A view of an element. Its list of children is its own, so a step may edit that and the page stays as it was. */
export class Element {
  readonly name: string;
  readonly #tree: Tree;
  readonly #node: number;
  readonly #depth: number;
  #children: Child[] | undefined;
  #classes: string | undefined;

  constructor(tree: Tree, node: number, depth = 0) {
    this.name = tree.isHtml ? tree.name(node) : tree.localName(node);
    this.#tree = tree;
    this.#node = node;
    this.#depth = depth;
  }

  get children(): Child[] {
    if (this.#children) return this.#children;
    const tree = this.#tree;
    this.#children = this.#depth < MAX_DEPTH ? [] : [this.source];
    if (this.#depth >= MAX_DEPTH) return this.#children;
    for (let node = tree.firstChild(this.#node); node !== NONE; node = tree.nextSibling(node)) {
      const child = childAt(tree, node, this.#depth + 1);
      if (child) this.#children.push(child);
    }
    return this.#children;
  }

  set children(children: Child[]) {
    this.#children = children;
  }

  get elements(): Element[] {
    return this.children.filter((child) => typeof child !== 'string');
  }

  /** Its place in the page: a later element has a higher number. */
  get position(): number {
    return this.#node;
  }

  /** All the text inside it as the page has it, whatever was edited. */
  get source(): string {
    return this.#tree.text(this.#node);
  }

  /** Whether the other is this element, or inside it in the page. */
  contains(other: Element): boolean {
    return other.#tree === this.#tree && other.#node >= this.#node && other.#node < this.#tree.end(this.#node);
  }

  /** The element as the page has it, whatever was edited. */
  copy(): Element {
    return new Element(this.#tree, this.#node);
  }

  /** Its `class`, which every step asks for. */
  get classes(): string {
    this.#classes ??= this.attribute('class') ?? '';
    return this.#classes;
  }

  has(attribute: string): boolean {
    return this.#tree.findAttribute(this.#node, codeOf(ATTRIBUTE, this.#tree.idOf(attribute))) !== NONE;
  }

  attribute(name: string): string | undefined {
    return this.#tree.kind(this.#node + 1) === ATTRIBUTE ? this.#tree.attribute(this.#node, name) : undefined;
  }

  /** The elements of this name inside it as the page has them, whatever was edited. */
  named(name: string): Element[] {
    return this.#search(ELEMENT, name).map((node) => new Element(this.#tree, node));
  }

  /** The same for those that have this attribute, itself included. */
  having(attribute: string): Element[] {
    return this.#search(ATTRIBUTE, attribute).map((node) => new Element(this.#tree, this.#tree.parent(node)));
  }

  #search(kind: number, name: string): number[] {
    const tree = this.#tree;
    const found: number[] = [];
    const [code, end] = [codeOf(kind, tree.idOf(name)), tree.end(this.#node)];
    for (let node = tree.find(code, this.#node + 1, end); node !== NONE; node = tree.find(code, node + 1, end))
      found.push(node);
    return found;
  }
}

/** Undefined for what has no text to show, such as a comment. */
export function childAt(tree: Tree, node: number, depth = 0): Child | undefined {
  const kind = tree.kind(node);
  if (kind <= ELEMENT) return new Element(tree, node, depth);
  return kind === TEXT || kind === ATTRIBUTE ? tree.value(node) : undefined;
}

/** The elements inside one, in the page's order, as edited. */
export function descendants(element: Element, found: Element[] = []): Element[] {
  for (const child of element.children) {
    if (typeof child === 'string') continue;
    found.push(child);
    descendants(child, found);
  }
  return found;
}
