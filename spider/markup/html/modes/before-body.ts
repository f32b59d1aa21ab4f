// The modes that come before the body, "in head" apart. Each implies the element that the page left out.
import { Tag } from '../../names.js';
import { IMPLIED } from '../../tree.js';
import { byName, ignore, insertionMode, type Parser, type RangeRule, type TagRule } from '../parser.js';
import { endTemplate, HEAD_CONTENT, keepingSpace, mergeAttributes, startInHead } from './in-head.js';

type Step = (parser: Parser) => Parser;

function droppingSpace(anythingElse: Step): RangeRule {
  return (parser, start, end) => {
    const words = parser.skipSpace(start, end);
    if (words < end) anythingElse(parser).text(words, end);
  };
}

const startAfter =
  (step: Step): TagRule =>
  (parser, name) =>
    step(parser).startTag(name);
const endAfter =
  (step: Step): TagRule =>
  (parser, name) =>
    step(parser).endTag(name);

const withoutDoctype: Step = (parser) => parser.switchTo('before html');

export const initial = insertionMode({
  text: droppingSpace(withoutDoctype),
  startTags: byName({}, startAfter(withoutDoctype)),
  endTags: byName({}, endAfter(withoutDoctype)),
});

const implyHtml: Step = (parser) => {
  parser.imply(Tag.html);
  return parser.switchTo('before head');
};

export const beforeHtml = insertionMode({
  text: droppingSpace(implyHtml),
  startTags: byName(
    {
      html(parser, name) {
        parser.mayBeFragment = false;
        parser.switchTo('before head').insert(name);
      },
    },
    startAfter(implyHtml),
  ),
  endTags: byName({ 'head body html br': endAfter(implyHtml) }, ignore),
});

const implyHead: Step = (parser) => {
  parser.head = parser.imply(Tag.head, IMPLIED);
  return parser.switchTo('in head');
};

export const beforeHead = insertionMode({
  text: droppingSpace(implyHead),
  startTags: byName(
    {
      html: mergeAttributes,
      head(parser, name) {
        parser.mayBeFragment = false;
        parser.head = parser.switchTo('in head').insert(name);
      },
      // A fragment that starts with `noscript` was cut from a body, where that holds markup.
      noscript(parser, name) {
        implyHead(parser);
        if (parser.mayBeFragment) parser.endTag(Tag.head);
        parser.startTag(name);
      },
    },
    startAfter(implyHead),
  ),
  endTags: byName({ 'head body html br': endAfter(implyHead) }, ignore),
});

const implyBody: Step = (parser) => {
  parser.imply(Tag.body);
  return parser.switchTo('in body');
};

export const afterHead = insertionMode({
  text: keepingSpace(implyBody),
  startTags: byName(
    {
      html: mergeAttributes,
      body(parser, name) {
        parser.isFramesetOk = parser.mayBeFragment = false;
        parser.switchTo('in body').insert(name);
      },
      frameset: (parser, name) => parser.switchTo('in frameset').insert(name),
      [HEAD_CONTENT](parser, name) {
        parser.rearrange();
        const head = parser.open.push(parser.head!.node, Tag.head);
        startInHead(parser, name);
        parser.removeFromStack(head);
      },
      head: ignore,
    },
    startAfter(implyBody),
  ),
  endTags: byName({ template: endTemplate, 'body html br': endAfter(implyBody) }, ignore),
});
