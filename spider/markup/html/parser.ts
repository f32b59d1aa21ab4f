import { KNOWN_NAMES, knownId, Tag, Trait } from '../names.js';
import { TEXT, type Tree } from '../tree.js';
import { TreeBuilder } from './builder.js';
import type { OpenElement } from './open-elements.js';
import { skipSpace } from './white-space.js';

/**
 * The standard's insertion modes, and two more: "after pre" drops a first line break, and "in foreign content" holds
 * the rules for SVG and MathML. "in head noscript" is missing because a `noscript` in the head is read as text.
 */
export type ModeName =
  | 'initial'
  | 'before html'
  | 'before head'
  | 'in head'
  | 'after head'
  | 'in body'
  | 'after pre'
  | 'text'
  | 'in table'
  | 'in table text'
  | 'in caption'
  | 'in column group'
  | 'in table body'
  | 'in row'
  | 'in cell'
  | 'in template'
  | 'after body'
  | 'in frameset'
  | 'after frameset'
  | 'after after body'
  | 'after after frameset'
  | 'in foreign content';

export type TagRule = (parser: Parser, name: number) => void;
/** Takes a range of the source. A text is either all NULs or has none. */
export type RangeRule = (parser: Parser, start: number, end: number) => void;

export interface InsertionMode {
  text: RangeRule;
  comment: RangeRule;
  /** By the number of a known name. Any other name has the rule at 0. */
  startTags: readonly TagRule[];
  endTags: readonly TagRule[];
  /** For a mode that lasts only until the next token that is not text: returns to the original mode. */
  leave: ((parser: Parser) => void) | undefined;
}

/** The tokenizer's states for the content of an element that holds no markup. */
export type TextState = 'RCDATA' | 'RAWTEXT' | 'script data' | 'PLAINTEXT';

const KNOWN = KNOWN_NAMES.length;

/** A table of rules, from lists of names. `otherwise` takes every other name, and may be another mode's table. */
export function byName(rules: Record<string, TagRule>, otherwise: TagRule | readonly TagRule[]): readonly TagRule[] {
  const table = typeof otherwise === 'function' ? new Array<TagRule>(KNOWN).fill(otherwise) : [...otherwise];
  for (const [names, rule] of Object.entries(rules)) for (const name of names.split(' ')) table[knownId(name)] = rule;
  return table;
}

export function applyRule(rules: readonly TagRule[], parser: Parser, name: number): void {
  rules[name < KNOWN ? name : 0]!(parser, name);
}

export function ignore(): void {}

const insertComment: RangeRule = (parser, start, end) => parser.insertComment(start, end);

export function insertionMode(
  rules: Pick<InsertionMode, 'text' | 'startTags' | 'endTags'> & Partial<InsertionMode>,
): InsertionMode {
  const { text, comment = insertComment, startTags, endTags, leave } = rules;
  return { text, comment, startTags, endTags, leave };
}

const MODE_INSIDE = new Map<number, ModeName>([
  [Tag.td, 'in cell'],
  [Tag.th, 'in cell'],
  [Tag.tr, 'in row'],
  [Tag.tbody, 'in table body'],
  [Tag.thead, 'in table body'],
  [Tag.tfoot, 'in table body'],
  [Tag.caption, 'in caption'],
  [Tag.colgroup, 'in column group'],
  [Tag.table, 'in table'],
  [Tag.template, 'in template'],
  [Tag.head, 'in head'],
  [Tag.body, 'in body'],
  [Tag.frameset, 'in frameset'],
  [Tag.html, 'after head'],
]);
const DECIDE_THE_MODE = [...MODE_INSIDE.keys()];

/** The state of the standard's tree construction, and its dispatcher. The rules are in modes/. */
export class Parser extends TreeBuilder {
  mode: InsertionMode;
  originalMode: InsertionMode;
  readonly templateModes: ModeName[] = [];
  /** The pending table character tokens, as starts and ends. */
  readonly tableText: number[] = [];
  /** The head element pointer. */
  head: OpenElement | undefined;
  isFramesetOk = true;
  /** Worked out from the doctype when it first matters. */
  isQuirks: boolean | undefined;
  /** Whether all so far could be the start of a `template`'s content: there was no doctype, and no tag but the head's. */
  mayBeFragment = true;
  /** Stands in the stack for the `template` that a fragment is read in. */
  fragment: OpenElement | undefined;
  /** Set to switch the tokenizer. */
  textState: TextState | undefined;

  constructor(
    tree: Tree,
    readonly modes: Readonly<Record<ModeName, InsertionMode>>,
    readonly isXhtml: boolean,
  ) {
    super(tree);
    this.mode = this.originalMode = modes.initial;
  }

  /** Returns the parser, so that a token can be reprocessed: `switchTo(mode).startTag(name)`. */
  switchTo(mode: ModeName): this {
    this.mode = this.modes[mode];
    return this;
  }

  /** Switches to a mode that returns to the present one. */
  visit(mode: ModeName): this {
    this.originalMode = this.mode;
    return this.switchTo(mode);
  }

  /** Resets the insertion mode appropriately. */
  resetMode(): this {
    const { name } = this.open.findAny(DECIDE_THE_MODE)!;
    return this.switchTo(name === Tag.template ? this.templateModes.at(-1)! : MODE_INSIDE.get(name)!);
  }

  /** Whether the current node is an SVG or MathML element. */
  get isInForeignElement(): boolean {
    return (this.open.current.key & 1) === 1;
  }

  text(start: number, end: number): void {
    const isForeign = this.isInForeignElement && !(this.open.current.traits & Trait.HoldsHtml);
    (isForeign ? this.modes['in foreign content'] : this.mode).text(this, start, end);
  }

  startTag(name: number): void {
    applyRule((this.isInForeignElement ? this.modes['in foreign content'] : this.mode).startTags, this, name);
  }

  endTag(name: number): void {
    applyRule((this.isInForeignElement ? this.modes['in foreign content'] : this.mode).endTags, this, name);
  }

  comment(start: number, end: number): void {
    this.mode.leave?.(this);
    this.mode.comment(this, start, end);
  }

  /** Whether the text that starts here is a run of NULs, which most modes drop. */
  isNul(start: number): boolean {
    return this.tree.source[start] === 0 && this.textCode === TEXT;
  }

  skipSpace(start: number, end: number): number {
    return skipSpace(this.tree.source, start, end);
  }

  /** The generic raw text and RCDATA element parsing algorithms. */
  insertTextElement(name: number, state: TextState): OpenElement {
    const element = this.insert(name);
    this.textState = state;
    this.visit('text');
    return element;
  }
}
