import { MAX_DEPTH, tooDeep } from './errors.js';
import { hasTrait, KNOWN_NAMES, Role, roleOf, Trait } from './names.js';
import { codeOf, ELEMENT, NONE, type Tree } from './tree.js';

/** Thrown where a page needs a part of the HTML algorithm that only parse5 has. It is no `Error`: a stack costs. */
export const IRREGULAR: unique symbol = Symbol('irregular HTML');

/** Which rules read the content of an open element. */
export const Mode = { Start: 0, Html: 1, Head: 2, Body: 3, Table: 4, Select: 5, Foreign: 6 } as const;

/** The elements that are open while HTML is parsed, the document at the bottom. */
export class OpenElements {
  /** The innermost element, its name and its mode. */
  node = 0;
  name = 0;
  mode: number = Mode.Start;
  depth = 0;
  readonly #names: number[] = [0];
  readonly #modes: number[] = [Mode.Start];
  /** How many of each known name are open, which spares most searches. */
  readonly #counts: number[] = new Array<number>(KNOWN_NAMES.length).fill(0);

  constructor(readonly tree: Tree) {}

  push(name: number, mode: number, flags: number = 0): number {
    if (this.depth === MAX_DEPTH) throw tooDeep();
    this.node = this.tree.append(codeOf(ELEMENT, name), this.node, 0, flags);
    this.depth++;
    this.name = this.#names[this.depth] = name;
    this.mode = this.#modes[this.depth] = mode;
    if (name < this.#counts.length) this.#counts[name]!++;
    return this.node;
  }

  pop(): void {
    if (this.name < this.#counts.length) this.#counts[this.name]!--;
    this.tree.close(this.node);
    this.node = this.tree.parent(this.node);
    this.depth--;
    this.name = this.#names[this.depth]!;
    this.mode = this.#modes[this.depth]!;
  }

  /** Closes the element at `depth` and all inside it, formatting included, as the end of a table cell does. */
  clearThrough(depth: number): void {
    while (this.depth >= depth) this.pop();
  }

  /** Closes the element at `depth` and all inside it. A browser would open formatting that is cut off again later. */
  popThrough(depth: number): void {
    while (this.depth > depth) {
      if (roleOf(this.name) === Role.Formatting) throw IRREGULAR;
      this.pop();
    }
    this.pop();
  }

  nameAt(depth: number): number {
    return this.#names[depth]!;
  }

  /** False only if no element of the name is open. */
  mayHave(name: number): boolean {
    return name >= this.#counts.length || this.#counts[name]! > 0;
  }

  /** The depth of the innermost element of the name, or NONE if one with the trait, or a `fence`, is nearer. */
  find(name: number, trait: number = Trait.Scope, fence: number = NONE, otherFence: number = NONE): number {
    if (!this.mayHave(name)) return NONE;
    for (let depth = this.depth; depth > 0; depth--) {
      const open = this.#names[depth]!;
      if (open === name) return depth;
      if (open === fence || open === otherFence || hasTrait(open, trait)) break;
    }
    return NONE;
  }

  /** The depth of the innermost element with the trait, or 0. */
  innermost(trait: number): number {
    let depth = this.depth;
    while (depth > 0 && !hasTrait(this.#names[depth]!, trait)) depth--;
    return depth;
  }
}
