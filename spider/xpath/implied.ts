import { knownId } from '../markup/names.js';
import { ATTRIBUTE, codeOf, DROPPED, ELEMENT, IMPLIED, NONE, type Tree } from '../markup/tree.js';

/** The parts of a table that HTML adds where the source has no tag for them. */
const TABLE_PARTS: readonly string[] = ['tbody', 'tr', 'colgroup'];

/**
 * A tree without some of its implied table parts, whose children stand in their place. A query sees only the parts
 * that it names, so it works whether it was written from the page's source or copied from a browser.
 */
export class View {
  static readonly AS_WRITTEN: View = new View(TABLE_PARTS);
  readonly #hidden: readonly string[];
  readonly #codes: readonly number[];

  private constructor(hidden: readonly string[]) {
    this.#hidden = hidden;
    this.#codes = hidden.map((name) => codeOf(ELEMENT, knownId(name)));
  }

  showing(names: readonly string[]): View {
    const hidden = this.#hidden.filter((part) => !names.some((name) => name.toLowerCase() === part));
    return hidden.length === this.#hidden.length ? this : new View(hidden);
  }

  hides(tree: Tree, node: number): boolean {
    return (tree.flags(node) & IMPLIED) !== 0 && this.#codes.includes(tree.code(node));
  }

  parent(tree: Tree, node: number): number {
    let parent = tree.parent(node);
    while (parent > 0 && this.hides(tree, parent)) parent = tree.parent(parent);
    return parent;
  }

  /** The first child of `parent` that starts at `from` or later. */
  childFrom(tree: Tree, parent: number, from: number): number {
    const end = tree.end(parent);
    let node = tree.nextContent(from, end);
    while (node !== NONE && this.hides(tree, node)) node = tree.nextContent(node + 1, end);
    return node;
  }

  nextSibling(tree: Tree, node: number): number {
    return tree.isChild(node) ? this.childFrom(tree, this.parent(tree, node), tree.end(node)) : NONE;
  }

  previousSibling(tree: Tree, node: number): number {
    if (!tree.isChild(node)) return NONE;
    const parent = this.parent(tree, node);
    let previous = node - 1;
    while (tree.kind(previous) === DROPPED || this.hides(tree, previous)) previous--;
    if (previous === parent) return NONE;
    for (let above = this.parent(tree, previous); above !== parent; above = this.parent(tree, above)) previous = above;
    return tree.kind(previous) === ATTRIBUTE ? NONE : previous;
  }
}
