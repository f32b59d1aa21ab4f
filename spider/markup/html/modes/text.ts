import { byName, type InsertionMode, insertionMode, type Parser, type RangeRule } from '../parser.js';
import { skipNewline } from '../white-space.js';

/** A mode that lasts while there is text. Any other token is processed after `leave`. */
export function whileText(text: RangeRule, leave: (parser: Parser) => void): InsertionMode {
  return insertionMode({
    text,
    leave,
    startTags: byName({}, (parser, name) => {
      leave(parser);
      parser.startTag(name);
    }),
    endTags: byName({}, (parser, name) => {
      leave(parser);
      parser.endTag(name);
    }),
  });
}

function resume(parser: Parser): void {
  parser.mode = parser.originalMode;
}

function closeElement(parser: Parser): void {
  parser.open.pop();
  resume(parser);
}

/** Inside a script or its like. The only tag that the tokenizer finds there is the element's end tag. */
export const text = insertionMode({
  ...whileText((parser, start, end) => parser.insertText(start, end), closeElement),
  endTags: byName({}, closeElement),
});

export const afterPre = whileText((parser, start, end) => {
  resume(parser);
  const rest = skipNewline(parser.tree.source, start, end);
  if (rest < end) parser.text(rest, end);
}, resume);

/** Gives `rule` the white space of a text, and drops the rest. */
export function onlySpace(rule: RangeRule): RangeRule {
  return (parser, start, end) => {
    for (let at = start; at < end; at++) {
      const words = parser.skipSpace(at, end);
      if (words > at) rule(parser, at, words);
      at = words;
    }
  };
}

export const insertOnlySpace = onlySpace(text.text);
