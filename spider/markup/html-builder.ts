import { IRREGULAR, Mode, OpenElements } from './html-stack.js';
import { closeTablePart, endsTablePart, leaveColumns, openTablePart } from './html-tables.js';
import { hasTrait, knownId, Role, roleOf, Trait } from './names.js';
import { COMMENT, IMPLIED, MATHML, NONE, SVG, type Tree } from './tree.js';

const A = knownId('a');
const ADDRESS = knownId('address');
const BODY = knownId('body');
const BR = knownId('br');
const BUTTON = knownId('button');
const DIV = knownId('div');
const FORM = knownId('form');
const HEAD = knownId('head');
const HR = knownId('hr');
const HTML = knownId('html');
const IMG = knownId('img');
const LI = knownId('li');
const MATH = knownId('math');
const NOBR = knownId('nobr');
const NOSCRIPT = knownId('noscript');
const OL = knownId('ol');
const OPTGROUP = knownId('optgroup');
const OPTION = knownId('option');
const P = knownId('p');
const PRE = knownId('pre');
const RP = knownId('rp');
const RT = knownId('rt');
const SCRIPT = knownId('script');
const SELECT = knownId('select');
const STYLE = knownId('style');
const SVG_TAG = knownId('svg');
const TABLE = knownId('table');
const TEMPLATE = knownId('template');
const UL = knownId('ul');

/**
 * The tree construction of the HTML standard, for pages whose nodes all belong where they are written. It knows implied
 * and stray tags, and formatting left open. Where the standard would move a node, and for what is rare, it throws `IRREGULAR`.
 */
export class HtmlBuilder {
  readonly open: OpenElements;
  #hasHead = false;
  #form = NONE;
  /** After `</body>` or `</html>`, the depth of the node that takes comments. */
  #commentDepth = NONE;
  /** Those comments, held back because more content may still go into the body before them. */
  readonly #lateComments: [depth: number, start: number, end: number][] = [];

  constructor(
    readonly tree: Tree,
    readonly isQuirksMode: () => boolean,
  ) {
    this.open = new OpenElements(tree);
  }

  /** Opens the element, and returns it. The caller adds its attributes, and closes it if it can hold no markup. */
  startTag(name: number): number {
    this.#commentDepth = NONE;
    switch (this.open.mode) {
      case Mode.Body:
        return this.#startInBody(name);
      case Mode.Table:
        return this.#startInTable(name);
      case Mode.Select:
        return this.#startInSelect(name);
      case Mode.Foreign:
        if (hasTrait(name, Trait.LeavesForeign) || hasTrait(this.open.name, Trait.IntegrationPoint)) throw IRREGULAR;
        return this.open.push(name, Mode.Foreign, this.tree.flags(this.open.node));
      default:
        return this.#startBeforeBody(name);
    }
  }

  endTag(name: number): void {
    const { open } = this;
    this.#commentDepth = NONE;
    if (open.mode === Mode.Body) {
      if (open.hasCutOffFormatting && this.#endAfterCutOff(name)) return;
      if (name === open.name && name !== BODY && name !== FORM) open.pop();
      else this.#endInBody(name);
    } else if (name === open.name && name !== HTML) {
      open.pop();
    } else if (open.mode === Mode.Foreign) {
      while (open.mode === Mode.Foreign && open.name !== name) open.pop();
      if (open.mode !== Mode.Foreign) throw IRREGULAR;
      open.pop();
    } else if (open.mode === Mode.Table && endsTablePart(name)) {
      closeTablePart(open, name);
    } else if (open.mode === Mode.Select && (name === SELECT || name === OPTGROUP)) {
      const depth = open.find(name, 0, SELECT);
      if (depth !== NONE) open.popThrough(depth);
    } else if (open.mode !== Mode.Head || name === BODY || name === HTML || name === BR) {
      throw IRREGULAR;
    }
  }

  /** Prepares for text that is not white space. */
  words(): void {
    this.#commentDepth = NONE;
    if (this.open.mode === Mode.Table) throw IRREGULAR;
    if (this.open.mode < Mode.Body) this.#implyBody();
  }

  /** Whether white space here is dropped, kept, or told from words at all. */
  get spaces(): 'dropped' | 'kept' | 'text' {
    const { mode } = this.open;
    if (mode === Mode.Start || (mode === Mode.Html && !this.#hasHead)) return 'dropped';
    return mode < Mode.Body || mode === Mode.Table || this.#commentDepth !== NONE ? 'kept' : 'text';
  }

  comment(start: number, end: number): void {
    if (this.#commentDepth === NONE) this.tree.append(COMMENT, this.open.node, start, end);
    else this.#lateComments.push([this.#commentDepth, start, end]);
  }

  finish(): void {
    const { open, tree } = this;
    if (open.mayHave(TEMPLATE) || this.#form !== NONE) throw IRREGULAR;
    if (open.mode < Mode.Body) this.#implyBody();
    for (const depth of [1, 0]) {
      open.clearThrough(depth + 1);
      for (const [at, start, end] of this.#lateComments) if (at === depth) tree.append(COMMENT, open.node, start, end);
    }
    tree.close(0);
  }

  #irregular(): never {
    throw IRREGULAR;
  }

  #openHead(flags: number): number {
    if (this.open.mode === Mode.Start) this.open.push(HTML, Mode.Html);
    this.#hasHead = true;
    return this.open.push(HEAD, Mode.Head, flags);
  }

  #implyBody(): number {
    if (!this.#hasHead) this.#openHead(IMPLIED);
    if (this.open.mode === Mode.Head) this.open.pop();
    return this.open.push(BODY, Mode.Body);
  }

  #startBeforeBody(name: number): number {
    const { open } = this;
    if (name === HTML) return open.mode === Mode.Start ? open.push(HTML, Mode.Html) : this.#irregular();
    if (name === HEAD) return this.#hasHead ? this.#irregular() : this.#openHead(0);
    if (name === BODY) return this.#implyBody();
    if (!hasTrait(name, Trait.InHead)) {
      this.#implyBody();
      return this.#startInBody(name);
    }
    if (!this.#hasHead) this.#openHead(IMPLIED);
    if (open.mode !== Mode.Head) throw IRREGULAR;
    return open.push(name, name === NOSCRIPT ? Mode.Head : Mode.Body);
  }

  #startInTable(name: number): number {
    if (roleOf(name) === Role.TablePart) return openTablePart(this.open, name);
    if (name !== SCRIPT && name !== STYLE) throw IRREGULAR;
    leaveColumns(this.open);
    return this.open.push(name, Mode.Body);
  }

  #startInSelect(name: number): number {
    const { open } = this;
    if (name !== OPTION && name !== OPTGROUP) throw IRREGULAR;
    if (open.name === OPTION) open.pop();
    if (open.name === OPTGROUP && name === OPTGROUP) open.pop();
    return open.push(name, Mode.Select);
  }

  #closeParagraph(): boolean {
    const depth = this.open.find(P, Trait.Scope, BUTTON);
    if (depth !== NONE) this.open.popThrough(depth);
    return depth !== NONE;
  }

  #closeListItem(name: number): void {
    const { open } = this;
    for (let depth = open.depth; depth > 0; depth--) {
      const outer = open.nameAt(depth);
      if (roleOf(outer) === Role.ListItem && (outer === LI) === (name === LI)) open.popThrough(depth);
      if (hasTrait(outer, Trait.Special) && outer !== DIV && outer !== P && outer !== ADDRESS) return;
    }
  }

  #startInBody(name: number): number {
    const { open } = this;
    switch (roleOf(name)) {
      case Role.Formatting:
        if (name === NOBR && (open.mayHave(name) || open.hasCutOffFormatting)) throw IRREGULAR;
        // A link ends the link that is open.
        if (name === A && (open.mayHave(A) || open.hasCutOffFormatting)) this.endTag(A);
        open.reopenFormatting();
        break;
      case Role.Block:
        this.#closeParagraph();
        break;
      case Role.Heading:
        this.#closeParagraph();
        if (roleOf(open.name) === Role.Heading) open.pop();
        break;
      case Role.ListItem:
        this.#closeListItem(name);
        this.#closeParagraph();
        break;
      case Role.TablePart:
        return openTablePart(open, name);
      case Role.Particular:
        return this.#startParticular(name);
      default:
        if (open.hasCutOffFormatting && hasTrait(name, Trait.Special) && name !== BR && name !== IMG) throw IRREGULAR;
        open.reopenFormatting();
    }
    return open.push(name, Mode.Body);
  }

  #startParticular(name: number): number {
    const { open } = this;
    if (open.hasCutOffFormatting) throw IRREGULAR;
    switch (name) {
      case PRE:
      case HR:
        this.#closeParagraph();
        break;
      case TABLE:
        if (open.mayHave(P) && !this.isQuirksMode()) this.#closeParagraph();
        if (open.hasCutOffFormatting) throw IRREGULAR;
        return open.push(name, Mode.Table);
      case FORM:
        if (this.#form !== NONE || open.mayHave(TEMPLATE)) throw IRREGULAR;
        this.#closeParagraph();
        this.#form = open.push(name, Mode.Body);
        return this.#form;
      case SELECT:
        return open.push(name, Mode.Select);
      case SVG_TAG:
      case MATH:
        return open.push(name, Mode.Foreign, name === MATH ? MATHML : SVG);
      case OPTION:
      case OPTGROUP:
        if (open.name === OPTION) open.pop();
        break;
      case BUTTON:
        if (open.mayHave(BUTTON)) throw IRREGULAR;
        break;
      case RP:
      case RT:
        if (hasTrait(open.name, Trait.ImpliedEnd)) throw IRREGULAR;
        break;
      case TEMPLATE:
        break;
      default:
        throw IRREGULAR;
    }
    return open.push(name, Mode.Body);
  }

  /** Tells whether the end tag is spent on formatting that is cut off. The end of a scope forgets all of that. */
  #endAfterCutOff(name: number): boolean {
    const { open } = this;
    if (!hasTrait(name, Trait.Scope) || name === HTML) return open.forgetFormatting(name);
    if (!endsTablePart(name) || !open.mayHave(TABLE)) throw IRREGULAR;
    closeTablePart(open, name);
    return true;
  }

  /** An end tag that does more, or less, than close the innermost element. */
  #endInBody(name: number): void {
    const { open } = this;
    if (open.mayHave(TEMPLATE) || name === BR) throw IRREGULAR;
    if (name === P) {
      if (this.#closeParagraph()) return;
      open.push(P, Mode.Body);
      open.pop();
    } else if (name === BODY || name === HTML) {
      if (open.find(BODY) === NONE) throw IRREGULAR;
      this.#commentDepth = name === BODY ? 1 : 0;
    } else if (name === FORM) {
      if (this.#form !== NONE) open.popThrough(open.node === this.#form ? open.depth : this.#irregular());
      this.#form = NONE;
    } else if (endsTablePart(name)) {
      if (open.mayHave(TABLE)) closeTablePart(open, name);
    } else {
      const depth = this.#closedBy(name);
      if (depth === NONE) return;
      if (hasTrait(name, Trait.Scope)) open.clearThrough(depth);
      else open.popThrough(depth);
    }
  }

  /** The depth of the element that an end tag closes, or NONE for a tag that a browser ignores. */
  #closedBy(name: number): number {
    const { open } = this;
    if (name === LI) return open.find(LI, Trait.Scope, UL, OL);
    if (hasTrait(name, Trait.ClosedInScope)) return open.find(name);
    if (roleOf(name) === Role.Heading) {
      const floor = open.innermost(Trait.Scope);
      for (let depth = open.depth; depth > floor; depth--)
        if (roleOf(open.nameAt(depth)) === Role.Heading) return depth;
      return NONE;
    }
    const depth = open.find(name, Trait.Special);
    if (depth === NONE && roleOf(name) === Role.Formatting && open.mayHave(name)) throw IRREGULAR;
    return depth;
  }
}
