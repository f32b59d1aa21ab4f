// The parsing algorithm of the HTML standard. The scanner finds the tokens, the tokenizer hands them to the parser,
// and the parser's insertion modes, in modes/, build the tree.
import { MarkupError } from '../errors.js';
import { Tree } from '../tree.js';
import { MODES } from './modes/index.js';
import { Parser } from './parser.js';
import { Scanner } from './scanner.js';
import { Tokenizer } from './tokenizer.js';

/** A scanner's memory never shrinks, so one that has outgrown this is let go. */
const KEPT_BYTES = 8 * 2 ** 20;
/** The scanner's places are integers of 32 bits, and its tokens need room after the page. */
const MAX_BYTES = 2 ** 30;
const DRAFT_NODES = 2 ** 16;

/** Parsing is synchronous, so all pages can share the scanner, and the cells in which a tree grows until its size is known. */
let scanner: Scanner | undefined;
let draft: Int32Array | undefined;

export interface HtmlOptions {
  /** Reads `<script/>` and CDATA sections as XML does. */
  isXhtml?: boolean;
  /** In place of the shared one, such as one without SIMD. */
  scanner?: Scanner;
}

/** The tree that a browser builds from this UTF-8. The content of a `template` becomes its children. */
export function parseHtml(utf8: Buffer, options: HtmlOptions = {}): Tree {
  if (utf8.length > MAX_BYTES) throw new MarkupError('is over 1 GiB, which is the limit for HTML.');
  scanner ??= new Scanner();
  draft ??= new Int32Array(DRAFT_NODES * 4);
  const tree = new Tree(true, utf8, draft);
  try {
    new Tokenizer(options.scanner ?? scanner, new Parser(tree, MODES, options.isXhtml ?? false)).run();
    return tree;
  } finally {
    scanner.end();
    if (scanner.tokens.byteLength > KEPT_BYTES) scanner = undefined;
  }
}
