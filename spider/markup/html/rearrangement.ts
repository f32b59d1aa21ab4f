import { ATTRIBUTE, ELEMENT, NONE, TEXT, type Tree } from '../tree.js';

/** A node's links. 0 is no node, since the document is nobody's child. */
const FIRST_CHILD = 0;
const LAST_CHILD = 1;
const PREVIOUS = 2;
const NEXT = 3;

type Attribute = [code: number, start: number, end: number];

/**
 * A tree keeps its nodes in document order, which is nearly always the order in which a page is written. For a page
 * where it is not, this keeps each node's place in links, and `finish` sorts the nodes once.
 */
export class Rearrangement {
  #links: Int32Array = new Int32Array(0);
  /** The nodes from here on were appended to their parents after all that is linked. */
  #linked = 1;
  readonly #lateAttributes = new Map<number, Map<number, Attribute>>();

  constructor(readonly tree: Tree) {}

  /** Makes the node a child of `parent`: before the child `next`, or else the last. */
  move(node: number, parent: number, next: number = 0): void {
    this.remove(node);
    this.#link(node, parent, next);
  }

  remove(node: number): void {
    this.#catchUp();
    const links = this.#links;
    const parent = this.tree.parent(node);
    if (parent === NONE) return;
    const previous = links[node * 4 + PREVIOUS]!;
    const next = links[node * 4 + NEXT]!;
    links[previous ? previous * 4 + NEXT : parent * 4 + FIRST_CHILD] = next;
    links[next ? next * 4 + PREVIOUS : parent * 4 + LAST_CHILD] = previous;
    this.tree.setParent(node, NONE);
  }

  moveChildren(from: number, to: number): void {
    this.#catchUp();
    while (this.#links[from * 4 + FIRST_CHILD]) this.move(this.#links[from * 4 + FIRST_CHILD]!, to);
  }

  /** Gives an element the attributes that it does not have yet, as a second `<body>` does. */
  addAttributes(element: number, attributes: Iterable<Attribute>): void {
    const late = this.#lateAttributes.get(element) ?? new Map<number, Attribute>();
    this.#lateAttributes.set(element, late);
    for (const attribute of attributes) if (!late.has(attribute[0])) late.set(attribute[0], attribute);
  }

  #link(node: number, parent: number, next: number): void {
    const links = this.#links;
    const backwards = next ? next * 4 + PREVIOUS : parent * 4 + LAST_CHILD;
    const previous = links[backwards]!;
    links[node * 4 + PREVIOUS] = previous;
    links[node * 4 + NEXT] = next;
    links[backwards] = links[previous ? previous * 4 + NEXT : parent * 4 + FIRST_CHILD] = node;
    this.tree.setParent(node, parent);
  }

  #catchUp(): void {
    const { tree } = this;
    if (this.#links.length < tree.size * 4) {
      const grown = new Int32Array(Math.max(tree.size * 4, this.#links.length * 2));
      grown.set(this.#links);
      this.#links = grown;
    }
    for (let node = this.#linked; node < tree.size; node++) {
      if (tree.kind(node) !== ATTRIBUTE && tree.parent(node) !== NONE) this.#link(node, tree.parent(node), 0);
    }
    this.#linked = tree.size;
  }

  /** Puts the tree's nodes in document order, and returns the new number of each, or 0 for one that is gone. */
  finish(): Int32Array {
    this.#catchUp();
    const { tree } = this;
    const links = this.#links;
    let capacity = tree.size;
    for (const late of this.#lateAttributes.values()) capacity += late.size;
    const sorted = new SortedCells(tree, capacity);
    for (let node = 0; ; ) {
      this.#joinTexts(node);
      sorted.add(node, this.#lateAttributes.size > 0 ? this.#lateAttributes.get(node) : undefined);
      let next = links[node * 4 + FIRST_CHILD]!;
      for (; next === 0 && node !== NONE; node = tree.parent(node)) {
        sorted.close(node);
        next = links[node * 4 + NEXT]!;
      }
      if (next === 0) break;
      node = next;
    }
    tree.cells = sorted.cells;
    tree.size = sorted.size;
    return sorted.numbers;
  }

  #joinTexts(node: number): void {
    const { tree } = this;
    if (tree.kind(node) !== TEXT) return;
    for (let next = this.#links[node * 4 + NEXT]!; tree.kind(next) === TEXT; next = this.#links[node * 4 + NEXT]!) {
      tree.setValue(node, tree.value(node) + tree.value(next));
      this.remove(next);
    }
  }
}

/** A copy of a tree's cells, in the order in which its nodes are added. */
class SortedCells {
  readonly cells: Int32Array;
  readonly numbers: Int32Array;
  size = 0;

  constructor(
    readonly tree: Tree,
    capacity: number,
  ) {
    this.cells = new Int32Array(capacity * 4);
    this.numbers = new Int32Array(tree.size);
  }

  /** Adds a node with its attributes. */
  add(node: number, late: Map<number, Attribute> | undefined): void {
    const { tree } = this;
    const number = this.size;
    this.numbers[node] = number;
    this.#copy(node, node === 0 ? NONE : this.numbers[tree.parent(node)]!);
    for (let attribute = node + 1; attribute < tree.size && tree.kind(attribute) === ATTRIBUTE; attribute++) {
      this.#copy(attribute, number);
      late?.delete(tree.code(attribute));
    }
    if (late) for (const [code, start, end] of late.values()) this.#write(code, number, start, end);
  }

  close(node: number): void {
    if (this.tree.kind(node) <= ELEMENT) this.cells[this.numbers[node]! * 4 + 2] = this.size;
  }

  #copy(node: number, parent: number): void {
    const { cells } = this.tree;
    this.#write(cells[node * 4]!, parent, cells[node * 4 + 2]!, cells[node * 4 + 3]!);
  }

  #write(code: number, parent: number, third: number, fourth: number): void {
    const at = this.size++ * 4;
    this.cells[at] = code;
    this.cells[at + 1] = parent;
    this.cells[at + 2] = third;
    this.cells[at + 3] = fourth;
  }
}
