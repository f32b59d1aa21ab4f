import { MarkupError } from '../errors.js';
import { Tag, Trait } from '../names.js';
import { ATTRIBUTE, COMMENT, codeOf, ELEMENT, NONE, TEXT, type Tree } from '../tree.js';
import { ActiveFormatting } from './active-formatting.js';
import { type OpenElement, OpenElements } from './open-elements.js';
import { Rearrangement } from './rearrangement.js';
import { StartTag } from './start-tag.js';

/** Unclosed formatting is copied into every later paragraph, so a small page can ask for a huge tree. */
const SPARE_ELEMENTS = 100_000;
/** An attribute of a copy counts as this share of an element. */
const ATTRIBUTE_COST = 0.25;

/** The tree as it grows, and the standard's ways to create and insert nodes. */
export class TreeBuilder {
  readonly open: OpenElements;
  readonly formatting: ActiveFormatting;
  readonly tag: StartTag;
  /** The form element pointer. */
  form: OpenElement | undefined;
  isFosterParenting = false;
  /** The code for the text that is being processed. */
  textCode: number = TEXT;
  #rearrangement: Rearrangement | undefined;
  #allowance: number;
  /** Those after the body. They are held back, since more content may still go into the body before them. */
  readonly #lateComments: { parent: number; start: number; end: number }[] = [];

  constructor(readonly tree: Tree) {
    this.open = new OpenElements(tree);
    this.formatting = new ActiveFormatting(tree);
    this.tag = new StartTag(tree);
    this.#allowance = tree.source.length + SPARE_ELEMENTS;
  }

  /** Called by whatever makes the order of the nodes differ from the order in which they were made. */
  rearrange(): Rearrangement {
    this.#rearrangement ??= new Rearrangement(this.tree);
    return this.#rearrangement;
  }

  /** Inserts an element for the start tag, without opening it. */
  create(name: number, flags: number = 0): number {
    const node = this.#insert(codeOf(ELEMENT, name), 0, flags);
    this.tag.appendAttributes(node);
    return node;
  }

  /** Inserts an HTML element for the start tag. */
  insert(name: number): OpenElement {
    return this.open.push(this.create(name), name);
  }

  insertVoid(name: number): number {
    const node = this.create(name);
    this.tree.close(node);
    return node;
  }

  /** Inserts an element that has no tag. */
  imply(name: number, flags: number = 0): OpenElement {
    return this.open.push(this.#insert(codeOf(ELEMENT, name), 0, flags), name);
  }

  insertText(start: number, end: number): void {
    if (start === end) return;
    const { tree } = this;
    const node = this.#insert(this.textCode, start, end);
    if (tree.kind(node - 1) !== TEXT || tree.parent(node - 1) !== tree.parent(node) || this.#rearrangement) return;
    tree.setValue(node - 1, tree.value(node - 1) + tree.value(node));
    tree.size--;
  }

  insertComment(start: number, end: number, parent: number = this.open.current.node): void {
    if (parent === this.open.current.node) this.tree.append(COMMENT, parent, start, end);
    else this.#lateComments.push({ parent, start, end });
  }

  /** Notes the form of a control, which broken nesting can leave outside it. */
  associate(control: number): void {
    if (this.form === undefined) return;
    this.tree.formOwners ??= new Map();
    this.tree.formOwners.set(control, this.form.node);
  }

  /** Takes an element off the stack, and leaves those inside it open. */
  removeFromStack(element: OpenElement): void {
    if (element === this.open.current) {
      this.open.pop();
    } else if (element.isOpen) {
      this.rearrange();
      this.open.remove(element);
    }
  }

  /** Reconstructs the active formatting elements. */
  reconstructFormatting(): void {
    for (let entry = this.formatting.firstClosed(); entry; entry = entry.next) {
      const { node: original, name } = entry.element;
      entry.element = this.imply(name);
      entry.element.formatting = entry;
      this.#copyAttributes(original, entry.element.node);
    }
  }

  /** A copy of an element, with no parent and no children. */
  copy(original: number): number {
    const node = this.tree.append(this.tree.code(original), NONE, 0, 0);
    this.#copyAttributes(original, node);
    return node;
  }

  /** Moves a node to the appropriate place for inserting a node, given the target. */
  place(node: number, target: OpenElement): void {
    const fosters = this.isFosterParenting && target.traits & Trait.FostersContent;
    const holder = fosters ? this.open.findAny([Tag.table, Tag.template])! : target;
    if (fosters && holder.name === Tag.table) this.rearrange().move(node, this.tree.parent(holder.node), holder.node);
    else this.rearrange().move(node, holder.node);
  }

  /** Closes all that is open, and leaves the tree with cells of its own. */
  finish(): void {
    const { tree, open } = this;
    for (; open.current.rank > 0; open.pop()) if (open.current.name === Tag.html) this.#insertLateComments();
    this.#insertLateComments();
    tree.close(0);
    if (!this.#rearrangement) {
      tree.cells = tree.cells.slice(0, tree.size * 4);
      return;
    }
    const numbers = this.#rearrangement.finish();
    const owners = Array.from(tree.formOwners ?? [], ([control, form]) => [numbers[control]!, numbers[form]!] as const);
    tree.formOwners = new Map(owners.filter(([control, form]) => control && form));
  }

  #insertLateComments(): void {
    for (const { parent, start, end } of this.#lateComments) {
      if (parent === this.open.current.node) this.tree.append(COMMENT, parent, start, end);
    }
  }

  #insert(code: number, third: number, fourth: number): number {
    const { current } = this.open;
    const node = this.tree.append(code, current.node, third, fourth);
    if (this.isFosterParenting && current.traits & Trait.FostersContent) this.place(node, current);
    return node;
  }

  #copyAttributes(original: number, copy: number): void {
    const { tree } = this;
    for (let node = original + 1; tree.kind(node) === ATTRIBUTE; node++) {
      tree.append(tree.code(node), copy, tree.cells[node * 4 + 2]!, tree.cells[node * 4 + 3]!);
      this.#allowance -= ATTRIBUTE_COST;
    }
    if (--this.#allowance < 0)
      throw new MarkupError('leaves so much formatting open that it has more elements than bytes.');
  }
}
