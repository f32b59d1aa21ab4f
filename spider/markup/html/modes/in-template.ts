import { byName, ignore, insertionMode, type ModeName, type TagRule } from '../parser.js';
import { inBody } from './in-body.js';
import { endTemplate, HEAD_CONTENT, startInHead } from './in-head.js';

/** A template's first element decides how its content is read. */
function readAs(mode: ModeName): TagRule {
  return (parser, name) => {
    parser.templateModes.splice(-1, 1, mode);
    parser.switchTo(mode).startTag(name);
  };
}

export const inTemplate = insertionMode({
  text: inBody.text,
  startTags: byName(
    {
      [HEAD_CONTENT]: startInHead,
      'caption colgroup tbody tfoot thead': readAs('in table'),
      col: readAs('in column group'),
      tr: readAs('in table body'),
      'td th': readAs('in row'),
    },
    readAs('in body'),
  ),
  endTags: byName({ template: endTemplate }, ignore),
});
