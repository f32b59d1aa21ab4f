import { BoundedCache } from '../bounded-cache.js';
import { translateCss } from '../css/translate.js';
import type { Tree } from '../markup/tree.js';
import { compile } from '../xpath/compile.js';
import { View } from '../xpath/implied.js';
import { parseXPath } from '../xpath/parser.js';
import { Fault, SelectorError } from '../xpath/syntax.js';
import type { Evaluate, Run, Value } from '../xpath/values.js';

export type Language = 'CSS' | 'XPath';

const LANGUAGES = {
  CSS: { cache: new BoundedCache<Evaluate>(), parse: translateCss },
  XPath: { cache: new BoundedCache<Evaluate>(), parse: parseXPath },
};

function compiled(language: Language, source: string, tree: Tree, node: number): Evaluate {
  const { cache, parse } = LANGUAGES[language];
  if (!View.AS_WRITTEN.hides(tree, node)) return cache.get(source, () => compile(parse(source)));
  const implied = tree.name(node);
  return cache.get(`\0${implied}\0${source}`, () => compile(parse(source), [implied]));
}

/** Evaluates an expression at a node, compiling it the first time. Throws a `SelectorError`. */
export function query(
  language: Language,
  source: string,
  tree: Tree,
  node: number,
  namespaces?: Run['namespaces'],
  variables?: Run['variables'],
): Value {
  if (typeof source !== 'string') throw new TypeError(`${language} must be a string, and this is ${typeof source}.`);
  try {
    return compiled(language, source, tree, node)({ tree, variables, namespaces, memory: [] }, node, 1, 1);
  } catch (error) {
    throw error instanceof Fault ? new SelectorError(language, source, error.at, error.message) : error;
  }
}
