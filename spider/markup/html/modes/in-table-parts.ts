// The modes inside the parts of a table.
import { TABLE_PARTS, Tag } from '../../names.js';
import { IMPLIED } from '../../tree.js';
import { byName, ignore, insertionMode, type ModeName, type Parser, type TagRule } from '../parser.js';
import { inBody } from './in-body.js';
import { endTemplate, mergeAttributes, startInHead } from './in-head.js';
import { clearStackTo, inTable } from './in-table.js';
import { insertOnlySpace } from './text.js';

const SECTIONS = [Tag.tbody, Tag.tfoot, Tag.thead];
const SECTION_CONTEXT = [...SECTIONS, Tag.template];
const ROW_CONTEXT = [Tag.tr, Tag.template];

/** Closes a part, and tells whether one was open. */
type Close = (parser: Parser) => boolean;

function closing(names: readonly number[], outerMode: ModeName, { hasMarker = false } = {}): Close {
  return (parser) => {
    const part = parser.open.inTableScope(parser.open.findAny(names));
    if (!part) return false;
    parser.open.popThrough(part);
    if (hasMarker) parser.formatting.clearToMarker();
    parser.switchTo(outerMode);
    return true;
  };
}

const startAfter =
  (close: Close): TagRule =>
  (parser, name) =>
    close(parser) && parser.startTag(name);
const endAfter =
  (close: Close): TagRule =>
  (parser, name) =>
    close(parser) && parser.endTag(name);
const ifInTableScope =
  (rule: TagRule): TagRule =>
  (parser, name) =>
    parser.open.inTableScope(parser.open.find(name)) && rule(parser, name);

const closeCaption = closing([Tag.caption], 'in table', { hasMarker: true });

export const inCaption = insertionMode({
  text: inBody.text,
  startTags: byName({ [TABLE_PARTS]: startAfter(closeCaption) }, inBody.startTags),
  endTags: byName(
    { [`body html ${TABLE_PARTS}`]: ignore, caption: closeCaption, table: endAfter(closeCaption) },
    inBody.endTags,
  ),
});

const closeColumnGroup = closing([Tag.colgroup], 'in table');

export const inColumnGroup = insertionMode({
  text(parser, start, end) {
    const words = parser.skipSpace(start, end);
    parser.insertText(start, words);
    if (words === end) return;
    if (closeColumnGroup(parser)) parser.text(words, end);
    else insertOnlySpace(parser, words, end);
  },
  startTags: byName(
    { html: mergeAttributes, col: (parser, name) => parser.insertVoid(name), template: startInHead },
    startAfter(closeColumnGroup),
  ),
  endTags: byName({ colgroup: closeColumnGroup, col: ignore, template: endTemplate }, endAfter(closeColumnGroup)),
});

const closeSection = closing(SECTIONS, 'in table');

export const inTableBody = insertionMode({
  text: inTable.text,
  startTags: byName(
    {
      tr: (parser, name) => clearStackTo(parser, SECTION_CONTEXT).switchTo('in row').insert(name),
      'th td'(parser, name) {
        clearStackTo(parser, SECTION_CONTEXT).imply(Tag.tr, IMPLIED);
        parser.switchTo('in row').startTag(name);
      },
      'caption col colgroup tbody tfoot thead': startAfter(closeSection),
    },
    inTable.startTags,
  ),
  endTags: byName(
    { 'tbody tfoot thead': ifInTableScope(closeSection), table: endAfter(closeSection) },
    inTable.endTags,
  ),
});

const closeRow = closing([Tag.tr], 'in table body');

export const inRow = insertionMode({
  text: inTable.text,
  startTags: byName(
    {
      'th td'(parser, name) {
        clearStackTo(parser, ROW_CONTEXT).switchTo('in cell').insert(name);
        parser.formatting.insertMarker();
      },
      'caption col colgroup tbody tfoot thead tr': startAfter(closeRow),
    },
    inTable.startTags,
  ),
  endTags: byName(
    { tr: closeRow, table: endAfter(closeRow), 'tbody tfoot thead': ifInTableScope(endAfter(closeRow)) },
    inTable.endTags,
  ),
});

const closeCell = closing([Tag.td, Tag.th], 'in row', { hasMarker: true });

export const inCell = insertionMode({
  text: inBody.text,
  startTags: byName({ [TABLE_PARTS]: startAfter(closeCell) }, inBody.startTags),
  endTags: byName(
    {
      'td th': ifInTableScope(closeCell),
      'body caption col colgroup html': ignore,
      'table tbody tfoot thead tr': ifInTableScope(endAfter(closeCell)),
    },
    inBody.endTags,
  ),
});
