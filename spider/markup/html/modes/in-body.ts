import { BLOCKS, FORMATTING, HEADINGS, knownId, Tag } from '../../names.js';
import { adoptionAgency, closeOrdinary } from '../adoption-agency.js';
import { byName, insertionMode, type Parser, type TagRule } from '../parser.js';
import { closeInScope, closeParagraph, START_TAGS_IN_BODY } from './in-body-start-tags.js';
import { endTemplate } from './in-head.js';

const HEADING_NAMES = HEADINGS.split(' ').map(knownId);

function endForm(parser: Parser, name: number): void {
  const { open, form } = parser;
  if (open.find(Tag.template)) {
    closeInScope(parser, name);
    return;
  }
  parser.form = undefined;
  if (!form?.isOpen || !open.inScope(form)) return;
  open.generateImpliedEndTags();
  parser.removeFromStack(form);
}

const END_TAGS: Record<string, TagRule> = {
  template: endTemplate,
  'body html'(parser, name) {
    if (!parser.open.inScope(parser.open.find(Tag.body))) return;
    parser.switchTo(name === Tag.body ? 'after body' : 'after after body');
  },
  [`${BLOCKS} button dd dt listing pre select`]: closeInScope,
  form: endForm,
  p(parser, name) {
    if (!closeParagraph(parser)) parser.open.popThrough(parser.imply(name));
  },
  li({ open }, name) {
    const item = open.inScope(open.find(name), Tag.ol, Tag.ul);
    if (item) open.popThrough(item);
  },
  [HEADINGS]({ open }) {
    const heading = open.inScope(open.findAny(HEADING_NAMES));
    if (heading) open.popThrough(heading);
  },
  [FORMATTING]: adoptionAgency,
  'applet marquee object'(parser, name) {
    if (closeInScope(parser, name)) parser.formatting.clearToMarker();
  },
  br(parser, name) {
    if (parser.isXhtml) return;
    parser.reconstructFormatting();
    parser.open.popThrough(parser.imply(name));
    parser.isFramesetOk = false;
  },
};

export const inBody = insertionMode({
  text(parser, start, end) {
    if (parser.isNul(start)) return;
    parser.reconstructFormatting();
    parser.insertText(start, end);
    if (parser.isFramesetOk && parser.skipSpace(start, end) < end) parser.isFramesetOk = false;
  },
  startTags: START_TAGS_IN_BODY,
  endTags: byName(END_TAGS, closeOrdinary),
});
