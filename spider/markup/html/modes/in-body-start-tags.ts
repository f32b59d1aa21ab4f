import { BLOCKS, FORMATTING, HEADINGS, TABLE_PARTS, Tag, Trait } from '../../names.js';
import { MATHML, SVG } from '../../tree.js';
import { adoptionAgency } from '../adoption-agency.js';
import { isQuirksDoctype } from '../doctype.js';
import type { OpenElement } from '../open-elements.js';
import { byName, ignore, type Parser, type TagRule } from '../parser.js';
import { endFragment, startFragment } from './fragment.js';
import { insertForeign } from './in-foreign-content.js';
import { HEAD_CONTENT, mergeAttributes, startInHead } from './in-head.js';

const DEFINITIONS = [Tag.dd, Tag.dt];

/** Closes a `p` element that is in button scope, and tells whether there was one. */
export function closeParagraph({ open }: Parser): boolean {
  const paragraph = open.inScope(open.find(Tag.p), Tag.button);
  if (paragraph) open.popThrough(paragraph);
  return paragraph !== undefined;
}

/** Closes the element of the name if it is in scope, and tells whether it was. */
export function closeInScope({ open }: Parser, name: number): boolean {
  const element = open.inScope(open.find(name));
  if (element) open.popThrough(element);
  return element !== undefined;
}

export const isHiddenInput = (parser: Parser): boolean => parser.tag.attribute('type')?.toLowerCase() === 'hidden';
const isInScope = ({ open }: Parser, name: number): boolean => open.inScope(open.find(name)) !== undefined;

function insertBlock(parser: Parser, name: number): OpenElement {
  closeParagraph(parser);
  return parser.insert(name);
}

function insertInline(parser: Parser, name: number): OpenElement {
  parser.reconstructFormatting();
  return parser.insert(name);
}

function insertEmbedded(parser: Parser, name: number): void {
  parser.reconstructFormatting();
  parser.insertVoid(name);
  parser.isFramesetOk = false;
}

const insertFormatting: TagRule = (parser, name) => parser.formatting.push(insertInline(parser, name));

function insertListItem(parser: Parser, name: number): void {
  const { open } = parser;
  const item = open.inList(name === Tag.li ? open.find(name) : open.findAny(DEFINITIONS));
  if (item) open.popThrough(item);
  parser.isFramesetOk = false;
  insertBlock(parser, name);
}

const DOCUMENT: Record<string, TagRule> = {
  html(parser, name) {
    endFragment(parser);
    mergeAttributes(parser, name);
  },
  [HEAD_CONTENT]: startInHead,
  body(parser, name) {
    endFragment(parser);
    if (!parser.open.find(Tag.template)) parser.isFramesetOk = false;
    mergeAttributes(parser, name);
  },
  frameset(parser, name) {
    const body = parser.open.find(Tag.body);
    if (!body || !parser.isFramesetOk) return;
    parser.rearrange().remove(body.node);
    parser.open.popThrough(body);
    parser.switchTo('in frameset').insert(name);
  },
  [TABLE_PARTS]: startFragment,
  'frame head': ignore,
};

const BLOCK: Record<string, TagRule> = {
  [`${BLOCKS} p`]: insertBlock,
  [HEADINGS](parser, name) {
    closeParagraph(parser);
    if (parser.open.current.traits & Trait.Heading) parser.open.pop();
    parser.insert(name);
  },
  'pre listing'(parser, name) {
    insertBlock(parser, name);
    parser.isFramesetOk = false;
    if (!parser.isXhtml) parser.visit('after pre');
  },
  'li dd dt': insertListItem,
  table(parser, name) {
    if (parser.open.find(Tag.p) && !isQuirks(parser)) closeParagraph(parser);
    parser.isFramesetOk = false;
    parser.switchTo('in table').insert(name);
  },
  hr(parser, name) {
    closeParagraph(parser);
    if (isInScope(parser, Tag.select)) parser.open.generateImpliedEndTags();
    parser.insertVoid(name);
    parser.isFramesetOk = false;
  },
};

function isQuirks(parser: Parser): boolean {
  parser.isQuirks ??= !parser.isXhtml && !parser.fragment && isQuirksDoctype(parser.tree.doctype);
  return parser.isQuirks;
}

const INLINE: Record<string, TagRule> = {
  [FORMATTING]: insertFormatting,
  a(parser, name) {
    const unclosed = parser.formatting.find(name);
    if (unclosed) {
      const { node } = unclosed.element;
      adoptionAgency(parser, name);
      // Unless the algorithm has put a copy in its place.
      if (unclosed.element.node === node) {
        if (unclosed.element.formatting) parser.formatting.remove(unclosed);
        parser.removeFromStack(unclosed.element);
      }
    }
    insertFormatting(parser, name);
  },
  nobr(parser, name) {
    parser.reconstructFormatting();
    if (isInScope(parser, name)) adoptionAgency(parser, name);
    insertFormatting(parser, name);
  },
  'applet marquee object'(parser, name) {
    insertInline(parser, name);
    parser.formatting.insertMarker();
    parser.isFramesetOk = false;
  },
  'area br embed img keygen wbr': insertEmbedded,
  image: (parser) => insertEmbedded(parser, Tag.img),
  'param source track': (parser, name) => parser.insertVoid(name),
  'rb rtc rp rt'(parser, name) {
    const except = name === Tag.rp || name === Tag.rt ? Tag.rtc : 0;
    if (isInScope(parser, Tag.ruby)) parser.open.generateImpliedEndTags(except);
    parser.insert(name);
  },
  'math svg'(parser, name) {
    parser.reconstructFormatting();
    insertForeign(parser, name, name === Tag.svg ? SVG : MATHML);
  },
};

const FORM: Record<string, TagRule> = {
  form(parser, name) {
    if (parser.open.find(Tag.template)) insertBlock(parser, name);
    else parser.form ??= insertBlock(parser, name);
  },
  button(parser, name) {
    closeInScope(parser, name);
    parser.associate(insertInline(parser, name).node);
    parser.isFramesetOk = false;
  },
  input(parser, name) {
    closeInScope(parser, Tag.select);
    parser.reconstructFormatting();
    parser.associate(parser.insertVoid(name));
    parser.isFramesetOk &&= isHiddenInput(parser);
  },
  textarea(parser, name) {
    parser.associate(parser.insertTextElement(name, 'RCDATA').node);
    parser.isFramesetOk = false;
  },
  select(parser, name) {
    if (closeInScope(parser, name)) return;
    parser.associate(insertInline(parser, name).node);
    parser.isFramesetOk = false;
  },
  'option optgroup'(parser, name) {
    const { open } = parser;
    if (isInScope(parser, Tag.select)) open.generateImpliedEndTags(name === Tag.option ? Tag.optgroup : 0);
    else if (open.current.name === Tag.option) open.pop();
    insertInline(parser, name);
  },
};

const RAW_TEXT: Record<string, TagRule> = {
  plaintext(parser, name) {
    insertBlock(parser, name);
    parser.textState = 'PLAINTEXT';
  },
  xmp(parser, name) {
    closeParagraph(parser);
    parser.reconstructFormatting();
    parser.isFramesetOk = false;
    parser.insertTextElement(name, 'RAWTEXT');
  },
  iframe(parser, name) {
    parser.isFramesetOk = false;
    parser.insertTextElement(name, 'RAWTEXT');
  },
  noembed: (parser, name) => parser.insertTextElement(name, 'RAWTEXT'),
};

export const START_TAGS_IN_BODY = byName({ ...DOCUMENT, ...BLOCK, ...INLINE, ...FORM, ...RAW_TEXT }, insertInline);
