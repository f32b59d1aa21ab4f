import { TABLE_PARTS, Tag, Trait } from '../../names.js';
import { IMPLIED, TEXT } from '../../tree.js';
import { applyRule, byName, ignore, insertionMode, type Parser, type TagRule } from '../parser.js';
import { inBody } from './in-body.js';
import { isHiddenInput } from './in-body-start-tags.js';
import { endTemplate, startInHead } from './in-head.js';
import { whileText } from './text.js';

const TABLE_CONTEXT = [Tag.table, Tag.template];

/** Clears the stack back to a table context, a table body context or a row context. */
export function clearStackTo(parser: Parser, context: readonly number[]): Parser {
  parser.open.popTo(parser.open.findAny(context)!);
  return parser;
}

/** "Anything else": what has no place in a table follows the body's rules, and is put before the table. */
function fostered(rules: readonly TagRule[]): TagRule {
  return (parser, name) => {
    parser.isFosterParenting = true;
    applyRule(rules, parser, name);
    parser.isFosterParenting = false;
  };
}

function fosterText(parser: Parser, start: number, end: number): void {
  parser.isFosterParenting = true;
  inBody.text(parser, start, end);
  parser.isFosterParenting = false;
}

const fosterStartTag = fostered(inBody.startTags);

function closeTable(parser: Parser): boolean {
  const table = parser.open.inTableScope(parser.open.find(Tag.table));
  if (!table) return false;
  parser.open.popThrough(table);
  parser.resetMode();
  return true;
}

export const inTable = insertionMode({
  text(parser, start, end) {
    const { name, traits } = parser.open.current;
    const isPending = (traits & Trait.FostersContent || name === Tag.template) && parser.textCode === TEXT;
    if (isPending) parser.visit('in table text').text(start, end);
    else fosterText(parser, start, end);
  },
  startTags: byName(
    {
      caption(parser, name) {
        clearStackTo(parser, TABLE_CONTEXT).formatting.insertMarker();
        parser.switchTo('in caption').insert(name);
      },
      colgroup: (parser, name) => clearStackTo(parser, TABLE_CONTEXT).switchTo('in column group').insert(name),
      col(parser, name) {
        clearStackTo(parser, TABLE_CONTEXT).imply(Tag.colgroup, IMPLIED);
        parser.switchTo('in column group').startTag(name);
      },
      'tbody tfoot thead': (parser, name) => clearStackTo(parser, TABLE_CONTEXT).switchTo('in table body').insert(name),
      'td th tr'(parser, name) {
        clearStackTo(parser, TABLE_CONTEXT).imply(Tag.tbody, IMPLIED);
        parser.switchTo('in table body').startTag(name);
      },
      table(parser, name) {
        if (closeTable(parser)) parser.startTag(name);
      },
      'style script template': startInHead,
      input(parser, name) {
        if (isHiddenInput(parser)) parser.associate(parser.insertVoid(name));
        else fosterStartTag(parser, name);
      },
      form(parser, name) {
        if (parser.form || parser.open.find(Tag.template)) return;
        parser.form = parser.insert(name);
        parser.open.pop();
      },
    },
    fosterStartTag,
  ),
  endTags: byName(
    { table: closeTable, [`body html ${TABLE_PARTS}`]: ignore, template: endTemplate },
    fostered(inBody.endTags),
  ),
});

export const inTableText = whileText(
  (parser, start, end) => {
    if (!parser.isNul(start)) parser.tableText.push(start, end);
  },
  (parser) => {
    const pending = parser.tableText;
    let isSpace = true;
    for (let at = 0; at < pending.length; at += 2)
      isSpace &&= parser.skipSpace(pending[at]!, pending[at + 1]!) === pending[at + 1];
    for (let at = 0; at < pending.length; at += 2) {
      if (isSpace) parser.insertText(pending[at]!, pending[at + 1]!);
      else fosterText(parser, pending[at]!, pending[at + 1]!);
    }
    while (pending.length > 0) pending.pop();
    parser.mode = parser.originalMode;
  },
);
