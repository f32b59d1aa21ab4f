import { ATTRIBUTE, ELEMENT, KIND_MASK, NONE, TEXT, type Tree } from '../tree.js';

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
    const written = tree.size;
    for (const [element, late] of this.#lateAttributes) this.#linkAttributes(element, late);
    for (const text of textsAfterTexts(tree.cells, this.#links, tree.size)) this.#joinTexts(text);
    const numbers = new Int32Array(tree.size);
    const sorted = new Int32Array(tree.size * 4);
    tree.size = sortCells(tree.cells, this.#links, written, sorted, numbers);
    tree.cells = sorted;
    return numbers;
  }

  /** As first children, they come to stand right after the element's own attributes. */
  #linkAttributes(element: number, late: Map<number, Attribute>): void {
    const { tree } = this;
    for (let own = element + 1; own < tree.size && tree.kind(own) === ATTRIBUTE && tree.parent(own) === element; own++)
      late.delete(tree.code(own));
    const first = this.#links[element * 4 + FIRST_CHILD];
    for (const [code, start, end] of late.values()) this.move(tree.append(code, NONE, start, end), element, first);
  }

  /** Joins the run of texts that this one is in. */
  #joinTexts(text: number): void {
    const { tree } = this;
    const links = this.#links;
    if (tree.parent(text) === NONE) return;
    let first = text;
    while (tree.kind(links[first * 4 + PREVIOUS]!) === TEXT) first = links[first * 4 + PREVIOUS]!;
    for (let next = links[first * 4 + NEXT]!; tree.kind(next) === TEXT; next = links[first * 4 + NEXT]!) {
      tree.setValue(first, tree.value(first) + tree.value(next));
      this.remove(next);
    }
  }
}

function textsAfterTexts(cells: Int32Array, links: Int32Array, size: number): number[] {
  const found: number[] = [];
  for (let node = 1; node < size; node++) {
    const previous = links[node * 4 + PREVIOUS]!;
    if ((cells[node * 4]! & KIND_MASK) === TEXT && (cells[previous * 4]! & KIND_MASK) === TEXT) found.push(node);
  }
  return found;
}

/**
 * Copies the cells into `sorted` as a walk of the links meets them, and returns how many nodes it met. Up to `written`,
 * attributes have no links and follow their element.
 */
function sortCells(
  cells: Int32Array,
  links: Int32Array,
  written: number,
  sorted: Int32Array,
  numbers: Int32Array,
): number {
  let count = 0;
  for (let node = 0, next = NONE; next !== 0; node = next) {
    let each = node;
    do {
      numbers[each] = count;
      sorted[count * 4] = cells[each * 4]!;
      sorted[count * 4 + 1] = each === 0 ? NONE : numbers[cells[each * 4 + 1]!]!;
      sorted[count * 4 + 2] = cells[each * 4 + 2]!;
      sorted[count * 4 + 3] = cells[each * 4 + 3]!;
      count++;
    } while (++each < written && (cells[each * 4]! & KIND_MASK) === ATTRIBUTE);
    for (next = links[node * 4 + FIRST_CHILD]!; next === 0 && node !== NONE; node = cells[node * 4 + 1]!) {
      if ((cells[node * 4]! & KIND_MASK) <= ELEMENT) sorted[numbers[node]! * 4 + 2] = count;
      next = links[node * 4 + NEXT]!;
    }
  }
  return count;
}
