// After `</body>` and `</html>`, only a comment stays outside the body.
import { Tag } from '../../names.js';
import { byName, insertionMode } from '../parser.js';
import { inBody } from './in-body.js';
import { mergeAttributes } from './in-head.js';

export const afterAfterBody = insertionMode({
  text(parser, start, end) {
    if (parser.skipSpace(start, end) < end) parser.switchTo('in body');
    inBody.text(parser, start, end);
  },
  comment: (parser, start, end) => parser.insertComment(start, end, 0),
  startTags: byName({ html: mergeAttributes }, (parser, name) => parser.switchTo('in body').startTag(name)),
  endTags: byName({}, (parser, name) => parser.switchTo('in body').endTag(name)),
});

export const afterBody = insertionMode({
  ...afterAfterBody,
  comment: (parser, start, end) => parser.insertComment(start, end, parser.open.find(Tag.html)!.node),
  endTags: byName({ html: (parser) => parser.switchTo('after after body') }, afterAfterBody.endTags),
});
