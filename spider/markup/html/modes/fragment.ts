// Rows and cells with no table around them, as in an AJAX reply. A document would drop their tags. They are read as
// the content of a `template` is, and become children of the body.
import { Tag } from '../../names.js';
import type { Parser, TagRule } from '../parser.js';
import { closeTemplate } from './in-head.js';

/** For a part of a table in the body. */
export const startFragment: TagRule = (parser, name) => {
  if (!parser.mayBeFragment || parser.open.current.name !== Tag.body) return;
  parser.mayBeFragment = parser.isFramesetOk = false;
  parser.fragment = parser.open.push(parser.open.current.node, Tag.template);
  parser.formatting.insertMarker();
  // After a `col`, a template would drop all but further ones.
  const mode = name === Tag.col ? 'in table' : 'in template';
  parser.templateModes.push(mode);
  parser.switchTo(mode).startTag(name);
};

/** For `<html>` or `<body>`. Outside a cell, they show that the rows were only stray tags before a whole page. */
export function endFragment(parser: Parser): void {
  const { fragment, open } = parser;
  if (fragment?.isOpen && open.findAny([Tag.template, Tag.td, Tag.th, Tag.caption]) === fragment) closeTemplate(parser);
}
