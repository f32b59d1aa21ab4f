import { ATTRIBUTE, type Tree } from '../tree.js';
import type { Formatting, OpenElement } from './open-elements.js';

/** Of more equal elements than this, the earliest is forgotten: the standard's Noah's Ark clause. */
const MOST_EQUALS = 3;

const isListed = (entry: Formatting): boolean => entry.element.formatting === entry;

/** The standard's list of active formatting elements, with indexes that spare every search through it. */
export class ActiveFormatting {
  #last: Formatting | undefined;
  #markers = 0;
  /** The entries of each name, in order. One that has left the list is dropped when it comes to be the last. */
  readonly #byName: Formatting[][] = [];
  readonly #byAttributes = new Map<string, Formatting[]>();

  constructor(readonly tree: Tree) {}

  push(element: OpenElement): void {
    const entry = { element, markers: this.#markers, previous: undefined, next: undefined, isCompared: false };
    element.formatting = entry;
    this.#link(entry, this.#last);
    const namesakes = this.#named(element.name);
    if (namesakes.push(entry) > MOST_EQUALS) this.#limitEquals(namesakes);
  }

  remove(entry: Formatting): void {
    entry.element.formatting = undefined;
    this.#unlink(entry);
  }

  moveAfter(entry: Formatting, bookmark: Formatting): void {
    this.#unlink(entry);
    this.#link(entry, bookmark);
  }

  insertMarker(): void {
    this.#markers++;
  }

  clearToMarker(): void {
    while (this.#last?.markers === this.#markers) this.remove(this.#last);
    if (this.#markers > 0) this.#markers--;
  }

  /** The last entry of the name after the last marker. */
  find(name: number): Formatting | undefined {
    const namesakes = this.#named(name);
    const entry = namesakes.length > 0 ? namesakes[namesakes.length - 1] : undefined;
    return entry?.markers === this.#markers ? entry : undefined;
  }

  /** The first of the entries at the list's end whose elements were closed, and so must be reconstructed. */
  firstClosed(): Formatting | undefined {
    let first: Formatting | undefined;
    for (let entry = this.#last; entry?.markers === this.#markers && !entry.element.isOpen; entry = entry.previous) {
      first = entry;
    }
    return first;
  }

  #named(name: number): Formatting[] {
    this.#byName[name] ??= [];
    const namesakes = this.#byName[name];
    while (namesakes.length > 0 && !isListed(namesakes[namesakes.length - 1]!)) namesakes.pop();
    return namesakes;
  }

  #link(entry: Formatting, previous: Formatting | undefined): void {
    entry.previous = previous;
    entry.next = previous?.next;
    if (previous) previous.next = entry;
    if (entry.next) entry.next.previous = entry;
    else this.#last = entry;
  }

  #unlink({ previous, next }: Formatting): void {
    if (previous) previous.next = next;
    if (next) next.previous = previous;
    else this.#last = previous;
  }

  /** Attributes are read only here, where so many elements of one name are active that some may be equal. */
  #limitEquals(namesakes: Formatting[]): void {
    const fresh = namesakes.slice(namesakes.findLastIndex((entry) => entry.isCompared) + 1);
    for (const entry of fresh) {
      entry.isCompared = true;
      if (!isListed(entry)) continue;
      const key = this.#describe(entry);
      const equals = [...(this.#byAttributes.get(key) ?? []).filter(isListed), entry];
      if (equals.length > MOST_EQUALS) this.remove(equals.shift()!);
      this.#byAttributes.set(key, equals);
    }
  }

  /** No value holds a NUL. */
  #describe({ element, markers }: Formatting): string {
    const { tree } = this;
    const attributes: string[] = [];
    for (let node = element.node + 1; node < tree.size && tree.kind(node) === ATTRIBUTE; node++) {
      attributes.push(`${tree.code(node)}=${tree.value(node)}`);
    }
    return [markers, element.name, ...attributes.sort()].join('\0');
  }
}
