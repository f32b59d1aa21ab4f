import { MAX_DEPTH, tooDeep } from '../errors.js';
import { KNOWN_NAMES, Tag, Trait, traitsOf } from '../names.js';
import type { Tree } from '../tree.js';

/** An entry in the stack of open elements. */
export interface OpenElement {
  node: number;
  /** The name of an HTML element, and 0 for any other, so that a test of it is a test of the namespace too. */
  readonly name: number;
  /** The name doubled, plus one outside HTML. */
  readonly key: number;
  readonly traits: number;
  isOpen: boolean;
  outer: OpenElement;
  inner: OpenElement | undefined;
  /** The next element outwards that has the same key. It may have been taken out of the stack since. */
  readonly namesake: OpenElement | undefined;
  /** Never less than that of an element further out, and greater unless this is formatting that was moved. */
  rank: number;
  /** The rank of the nearest element, this one included, that bounds a scope; is special; ends a search for `li`; is HTML. */
  scope: number;
  special: number;
  itemBound: number;
  html: number;
  /** Its entry in the list of active formatting elements, while it has one. */
  formatting: Formatting | undefined;
}

/** An entry in the list of active formatting elements. */
export interface Formatting {
  element: OpenElement;
  /** How many markers come before it. */
  readonly markers: number;
  previous: Formatting | undefined;
  next: Formatting | undefined;
  /** Whether it is among the entries that are compared by their attributes. */
  isCompared: boolean;
}

/**
 * The standard's stack of open elements. Where the standard walks down the stack, this compares two ranks, so that a
 * tag costs the same at any depth. It is a linked list because misnested tags take elements out of its middle.
 */
export class OpenElements {
  /** The current node. At the bottom of the stack lies the document. */
  current: OpenElement;
  #depth = 0;
  readonly #innermost: (OpenElement | undefined)[] = new Array(KNOWN_NAMES.length * 4).fill(undefined);

  constructor(readonly tree: Tree) {
    this.current = entry(0, 0, 0, undefined as never, undefined);
  }

  push(node: number, name: number): OpenElement {
    return this.#push(node, name << 1, traitsOf(name));
  }

  pushForeign(node: number, name: number, traits: number): OpenElement {
    return this.#push(node, (name << 1) | 1, traits);
  }

  #push(node: number, key: number, traits: number): OpenElement {
    if (this.#depth++ === MAX_DEPTH) throw tooDeep();
    const innermost = this.#innermost;
    while (key >= innermost.length) innermost.push(undefined);
    const outer = this.current;
    const element = entry(node, key, traits, outer, innermost[key]);
    const rank = outer.rank + 1;
    // A form can leave the middle of the stack, so it is looked up by name instead.
    const bounds = key === Tag.form << 1 ? 0 : traits;
    element.rank = rank;
    element.scope = bounds & Trait.Scope ? rank : outer.scope;
    element.special = bounds & Trait.Special ? rank : outer.special;
    element.itemBound = (bounds & (Trait.Special | Trait.InListItem)) === Trait.Special ? rank : outer.itemBound;
    element.html = key & 1 ? outer.html : rank;
    this.current = outer.inner = innermost[key] = element;
    return element;
  }

  pop(): void {
    const element = this.current;
    this.tree.close(element.node);
    this.current = element.outer;
    this.current.inner = undefined;
    this.#forget(element);
  }

  /** Pops until the element has been popped. */
  popThrough(element: OpenElement): void {
    while (element.isOpen) this.pop();
  }

  /** Pops until the current node is the element. */
  popTo(element: OpenElement): void {
    while (this.current !== element) this.pop();
  }

  generateImpliedEndTags(except: number = 0): void {
    while (this.current.traits & Trait.ImpliedEnd && this.current.name !== except) this.pop();
  }

  /** Takes out an element that is not the current node. */
  remove(element: OpenElement): void {
    this.#unlink(element);
    this.#forget(element);
    if (element.outer.name !== 0) return;
    for (let inner = element.inner; inner?.name === 0; inner = inner.inner) inner.html = element.outer.html;
  }

  /** Moves a formatting element inwards, to just inside the block. */
  moveInside(element: OpenElement, block: OpenElement): void {
    this.#unlink(element);
    const { inner, rank, scope, special, itemBound, html } = block;
    Object.assign(element, { outer: block, inner, rank, scope, special, itemBound, html });
    block.inner = element;
    if (inner) inner.outer = element;
    else this.current = element;
  }

  #unlink({ outer, inner }: OpenElement): void {
    outer.inner = inner;
    inner!.outer = outer;
  }

  #forget(element: OpenElement): void {
    this.#depth--;
    element.isOpen = false;
    let namesake = this.#innermost[element.key];
    while (namesake !== undefined && !namesake.isOpen) namesake = namesake.namesake;
    this.#innermost[element.key] = namesake;
  }

  /** The innermost HTML element of the name. */
  find(name: number): OpenElement | undefined {
    return name << 1 < this.#innermost.length ? this.#innermost[name << 1] : undefined;
  }

  /** The innermost HTML element that has one of the names. */
  findAny(names: readonly number[]): OpenElement | undefined {
    let found: OpenElement | undefined;
    for (const name of names) if (this.#rankOf(name) > (found?.rank ?? 0)) found = this.find(name);
    return found;
  }

  #rankOf(name: number): number {
    return this.find(name)?.rank ?? 0;
  }

  /** The element, if it is in scope. The names are further bounds, as `button` is of the button scope. */
  inScope(element: OpenElement | undefined, bound: number = 0, otherBound: number = 0): OpenElement | undefined {
    if (element === undefined || element.rank < this.current.scope) return undefined;
    return element.rank >= this.#rankOf(bound) && element.rank >= this.#rankOf(otherBound) ? element : undefined;
  }

  inTableScope(element: OpenElement | undefined): OpenElement | undefined {
    return element && element.rank >= Math.max(this.#rankOf(Tag.table), this.#rankOf(Tag.template))
      ? element
      : undefined;
  }

  /** The element, if no special one is open inside it. */
  beforeSpecial(element: OpenElement | undefined): OpenElement | undefined {
    return element && element.rank >= Math.max(this.current.special, this.#rankOf(Tag.form)) ? element : undefined;
  }

  /** The list item, if no special element but `address`, `div` and `p` is open inside it. */
  inList(item: OpenElement | undefined): OpenElement | undefined {
    return item && item.rank >= Math.max(this.current.itemBound, this.#rankOf(Tag.form)) ? item : undefined;
  }

  /** The innermost SVG or MathML element of the name, if no HTML element is open inside it. */
  findForeign(name: number): OpenElement | undefined {
    const element = this.#innermost.at((name << 1) | 1);
    return element && element.rank > this.current.html ? element : undefined;
  }
}

function entry(node: number, key: number, traits: number, outer: OpenElement, namesake?: OpenElement): OpenElement {
  const name = key & 1 ? 0 : key >> 1;
  return {
    node,
    name,
    key,
    traits,
    isOpen: true,
    outer,
    inner: undefined,
    namesake,
    rank: 0,
    scope: 0,
    special: 0,
    itemBound: 0,
    html: 0,
    formatting: undefined,
  };
}
