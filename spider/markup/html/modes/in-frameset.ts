// The modes of a page that has frames in place of a body.
import { Tag } from '../../names.js';
import { byName, ignore, insertionMode } from '../parser.js';
import { inBody } from './in-body.js';
import { mergeAttributes, startInHead } from './in-head.js';
import { insertOnlySpace, onlySpace } from './text.js';

const START_TAGS = byName({ html: mergeAttributes, noframes: startInHead }, ignore);

export const inFrameset = insertionMode({
  text: insertOnlySpace,
  startTags: byName(
    { frameset: (parser, name) => parser.insert(name), frame: (parser, name) => parser.insertVoid(name) },
    START_TAGS,
  ),
  endTags: byName(
    {
      frameset(parser) {
        parser.open.pop();
        if (parser.open.current.name !== Tag.frameset) parser.switchTo('after frameset');
      },
    },
    ignore,
  ),
});

export const afterFrameset = insertionMode({
  text: insertOnlySpace,
  startTags: START_TAGS,
  endTags: byName({ html: (parser) => parser.switchTo('after after frameset') }, ignore),
});

export const afterAfterFrameset = insertionMode({
  text: onlySpace(inBody.text),
  comment: (parser, start, end) => parser.insertComment(start, end, 0),
  startTags: START_TAGS,
  endTags: byName({}, ignore),
});
