import { Tag } from '../../names.js';
import { byName, ignore, insertionMode, type Parser, type RangeRule, type TagRule } from '../parser.js';

/** The start tags that every later mode hands to "in head". */
export const HEAD_CONTENT = 'base basefont bgsound link meta noframes script style template title';

/** A text rule that inserts the leading white space, and reprocesses the rest once `anythingElse` has changed the mode. */
export function keepingSpace(anythingElse: (parser: Parser) => Parser): RangeRule {
  return (parser, start, end) => {
    const words = parser.skipSpace(start, end);
    parser.insertText(start, words);
    if (words < end) anythingElse(parser).text(words, end);
  };
}

/** A further `<html>` or `<body>` gives its attributes to the first. */
export const mergeAttributes: TagRule = (parser, name) => {
  parser.mayBeFragment = false;
  if (parser.open.find(Tag.template) || !parser.tag.hasAttributes) return;
  parser.rearrange().addAttributes(parser.open.find(name)!.node, parser.tag.attributes());
};

export function closeTemplate(parser: Parser): void {
  parser.open.popThrough(parser.open.find(Tag.template)!);
  parser.formatting.clearToMarker();
  parser.templateModes.pop();
  parser.resetMode();
}

export const endTemplate: TagRule = (parser) => {
  const template = parser.open.find(Tag.template);
  if (template && template !== parser.fragment) closeTemplate(parser);
};

function anythingElse(parser: Parser): Parser {
  parser.open.pop();
  return parser.switchTo('after head');
}

export const inHead = insertionMode({
  text: keepingSpace(anythingElse),
  startTags: byName(
    {
      html: mergeAttributes,
      'base basefont bgsound link meta': (parser, name) => parser.insertVoid(name),
      title: (parser, name) => parser.insertTextElement(name, 'RCDATA'),
      // Read as markup, a tracking pixel in the head's `noscript` would end the head early. In the body it is content.
      'noscript noframes style': (parser, name) => parser.insertTextElement(name, 'RAWTEXT'),
      script: (parser, name) => parser.insertTextElement(name, 'script data'),
      template(parser, name) {
        parser.insert(name);
        parser.formatting.insertMarker();
        parser.isFramesetOk = false;
        parser.switchTo('in template').templateModes.push('in template');
      },
      head: ignore,
    },
    (parser, name) => anythingElse(parser).startTag(name),
  ),
  endTags: byName(
    {
      head: anythingElse,
      'body html br': (parser, name) => anythingElse(parser).endTag(name),
      template: endTemplate,
    },
    ignore,
  ),
});

export const startInHead: TagRule = (parser, name) => inHead.startTags[name]!(parser, name);
