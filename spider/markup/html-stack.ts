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

  /** Formatting elements that were closed by another's end, the innermost first. */
  readonly #cutOff: number[] = [];
  #hasRepeatedFormatting = false;

  constructor(readonly tree: Tree) {}

  push(name: number, mode: number, flags: number = 0): number {
    if (this.depth === MAX_DEPTH) throw tooDeep();
    this.node = this.tree.append(codeOf(ELEMENT, name), this.node, 0, flags);
    this.depth++;
    this.name = this.#names[this.depth] = name;
    this.mode = this.#modes[this.depth] = mode;
    if (name < this.#counts.length && ++this.#counts[name]! > 3 && roleOf(name) === Role.Formatting) {
      this.#hasRepeatedFormatting = true;
    }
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

  /** Closes the element at `depth` and all inside it for good, as the end of a table cell does. */
  clearThrough(depth: number): void {
    while (this.depth >= depth) this.pop();
    this.#cutOff.length = 0;
  }

  /** Closes the element at `depth` and all inside it. Formatting that this cuts off waits for `reopenFormatting`. */
  popThrough(depth: number): void {
    while (this.depth > depth) {
      if (roleOf(this.name) === Role.Formatting) this.#cut();
      this.pop();
    }
    this.pop();
  }

  get hasCutOffFormatting(): boolean {
    return this.#cutOff.length > 0;
  }

  /** Opens a copy of each formatting element that was cut off, as a browser does before text and inline elements. */
  reopenFormatting(): void {
    const { tree } = this;
    for (let original = this.#cutOff.pop(); original !== undefined; original = this.#cutOff.pop()) {
      const copy = this.push(tree.code(original) >> 3, Mode.Body);
      for (const attribute of tree.attributes(original))
        tree.appendValue(tree.code(attribute), copy, tree.value(attribute));
      if (tree.size > tree.source.length) throw IRREGULAR;
    }
  }

  /** Forgets the cut-off formatting element of this name, as its end tag does. Tells whether there was one. */
  forgetFormatting(name: number): boolean {
    const index = this.#cutOff.findIndex((node) => this.tree.code(node) >> 3 === name);
    if (index >= 0) this.#cutOff.splice(index, 1);
    return index >= 0;
  }

  #cut(): void {
    // Of four equal elements a browser forgets the oldest, which takes more bookkeeping than this.
    if (this.#hasRepeatedFormatting) throw IRREGULAR;
    this.#cutOff.push(this.node);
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
