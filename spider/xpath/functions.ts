import { ELEMENT, NONE, type Tree } from '../markup/tree.js';
import { expandedName } from '../markup/xml.js';
import { XML_NAMESPACE } from '../markup/xml-scanner.js';
import { substitute, toRegExp } from '../text/pattern.js';
import { stringValue } from './boolean-attributes.js';
import { inDocumentOrder, type NodeSet, numberOf, type Run, stringOf, type Value } from './values.js';

export type ValueType = 'nodes' | 'string' | 'number' | 'boolean' | 'any';

export interface XPathFunction {
  returns: ValueType;
  /** Arguments arrive converted to these types. The last type holds for any further ones. */
  takes: ValueType[];
  arity: [least: number, most: number];
  /** A missing argument is the context node. */
  defaultsToContext?: boolean;
  call(args: never, run: Run, node: number, position: number, size: number): Value;
}

const SPACES = /[ \t\r\n]+/g;
const ASTRAL = /[\ud800-\udbff]/;

/** XPath counts characters, where JavaScript counts UTF-16 units. */
const characters = (text: string): string | string[] => (ASTRAL.test(text) ? Array.from(text) : text);

function normalizeSpace(text: string): string {
  return text.replace(SPACES, ' ').replace(/^ | $/g, '');
}

/** Whether a list that is separated by white space, such as a `class`, has the word. */
export function hasWord(list: string, word: string): boolean {
  if (word === '') return false;
  for (let at = list.indexOf(word); at >= 0; at = list.indexOf(word, at + 1)) {
    const end = at + word.length;
    if ((at === 0 || list.charCodeAt(at - 1) <= 0x20) && (end === list.length || list.charCodeAt(end) <= 0x20))
      return true;
  }
  return false;
}

/** The `lang` in force at a node, in lower case. */
function languageAt(tree: Tree, node: number): string | undefined {
  for (let scope = node; scope !== NONE; scope = tree.parent(scope)) {
    const language = tree.isHtml
      ? (tree.attribute(scope, 'xml:lang') ?? tree.attribute(scope, 'lang'))
      : tree.attribute(scope, expandedName(XML_NAMESPACE, 'lang'));
    if (language !== undefined) return language.toLowerCase();
  }
  return undefined;
}

export function isLanguage(tree: Tree, node: number, wanted: string): boolean {
  const language = languageAt(tree, node);
  return language !== undefined && `${language}-`.startsWith(`${wanted.toLowerCase()}-`);
}

function substring([text, start, length]: [string, number, number?]): string {
  const all = characters(text);
  const first = Math.round(start);
  const end = length === undefined ? Number.POSITIVE_INFINITY : first + Math.round(length);
  if (!(end > Math.max(first, 1))) return '';
  const part = all.slice(Math.max(first, 1) - 1, end - 1);
  return typeof part === 'string' ? part : part.join('');
}

function translate([text, from, to]: [string, string, string]): string {
  const [sources, targets] = [characters(from), characters(to)];
  let result = '';
  for (const character of text) {
    const index = sources.indexOf(character);
    result += index < 0 ? character : (targets[index] ?? '');
  }
  return result;
}

const idIndexes = new WeakMap<Tree, Map<string, number>>();

function elementsById([ids]: [Value], { tree }: Run): NodeSet {
  let index = idIndexes.get(tree);
  if (!index) {
    index = new Map();
    for (let node = tree.end(0) - 1; node > 0; node--) {
      const id = tree.attribute(node, tree.isHtml ? 'id' : expandedName(XML_NAMESPACE, 'id'));
      if (id) index.set(id, node);
    }
    idIndexes.set(tree, index);
  }
  const texts = typeof ids === 'object' ? ids.map((node) => tree.text(node)) : [stringOf(tree, ids)];
  const found = texts.flatMap((text) => text.split(SPACES)).flatMap((id) => index.get(id) ?? []);
  return inDocumentOrder(
    tree,
    found.filter((node) => tree.kind(node) === ELEMENT),
  );
}

function hasClass(names: string[], { tree }: Run, node: number): boolean {
  const list = tree.attribute(node, 'class');
  return list !== undefined && names.every((name) => hasWord(list, name));
}

function distinct([nodes]: [NodeSet], { tree }: Run): NodeSet {
  const seen = new Set<string>();
  return nodes.filter((node) => seen.size < seen.add(stringValue(tree, node)).size);
}

function among([nodes, others]: [NodeSet, NodeSet], wanted: boolean): NodeSet {
  const set = new Set(others);
  return nodes.filter((node) => set.has(node) === wanted);
}

function beside([nodes, others]: [NodeSet, NodeSet], before: boolean): NodeSet {
  if (others.length === 0) return nodes;
  const index = nodes.indexOf(others[0]!);
  if (index < 0) return [];
  return before ? nodes.slice(0, index) : nodes.slice(index + 1);
}

function regExp(pattern: string, flags: string = ''): RegExp {
  return toRegExp(pattern, flags.replace(/[^gi]/g, ''));
}

type Call = XPathFunction['call'];

function define(
  returns: ValueType,
  takes: ValueType[],
  call: Call,
  least = takes.length,
  most = takes.length,
): XPathFunction {
  return { returns, takes, call, arity: [least, most] };
}

function ofContext(returns: ValueType, takes: ValueType, call: Call): XPathFunction {
  return { ...define(returns, [takes], call, 0), defaultsToContext: true };
}

function ofFirstNode(read: (tree: Tree, node: number) => string): XPathFunction {
  return ofContext('string', 'nodes', ([[node]]: [NodeSet], { tree }) => (node === undefined ? '' : read(tree, node)));
}

const ofTwoStrings = (returns: ValueType, call: (text: string, other: string) => Value): XPathFunction =>
  define(returns, ['string', 'string'], ([text, other]: [string, string]) => call(text, other));
const ofNumber = (call: (value: number) => number): XPathFunction =>
  define('number', ['number'], ([value]: [number]) => call(value));
const ofTwoSets = (returns: ValueType, call: (sets: [NodeSet, NodeSet]) => Value): XPathFunction =>
  define(returns, ['nodes', 'nodes'], call);
const itself = ([value]: [Value]): Value => value;

/** XPath 1.0's functions, parsel's `has-class`, and the parts of EXSLT that parsel offers. */
export const FUNCTIONS: Readonly<Record<string, XPathFunction>> = {
  last: define('number', [], (_args, _run, _node, _position, size) => size),
  position: define('number', [], (_args, _run, _node, position) => position),
  count: define('number', ['nodes'], ([nodes]: [NodeSet]) => nodes.length),
  id: define('nodes', ['any'], elementsById),
  'local-name': ofFirstNode((tree, node) => tree.localName(node)),
  'namespace-uri': ofFirstNode((tree, node) => tree.namespaceUri(node)),
  name: ofFirstNode((tree, node) => tree.qualifiedName(node)),

  string: ofContext('string', 'string', itself),
  concat: define('string', ['string'], (texts: string[]) => texts.join(''), 2, Number.POSITIVE_INFINITY),
  'starts-with': ofTwoStrings('boolean', (text, start) => text.startsWith(start)),
  'ends-with': ofTwoStrings('boolean', (text, end) => text.endsWith(end)),
  contains: ofTwoStrings('boolean', (text, part) => text.includes(part)),
  'substring-before': ofTwoStrings('string', (text, part) => text.slice(0, Math.max(text.indexOf(part), 0))),
  'substring-after': ofTwoStrings('string', (text, part) =>
    text.includes(part) ? text.slice(text.indexOf(part) + part.length) : '',
  ),
  substring: define('string', ['string', 'number', 'number'], substring, 2),
  'string-length': ofContext('number', 'string', ([text]: [string]) => characters(text).length),
  'normalize-space': ofContext('string', 'string', ([text]: [string]) => normalizeSpace(text)),
  translate: define('string', ['string', 'string', 'string'], translate),

  boolean: define('boolean', ['boolean'], itself),
  not: define('boolean', ['boolean'], ([value]: [boolean]) => !value),
  true: define('boolean', [], () => true),
  false: define('boolean', [], () => false),
  lang: define('boolean', ['string'], ([wanted]: [string], { tree }, node) => isLanguage(tree, node, wanted)),

  number: ofContext('number', 'number', itself),
  sum: define('number', ['nodes'], ([nodes]: [NodeSet], { tree }) =>
    nodes.reduce((sum, node) => sum + numberOf(tree, tree.text(node)), 0),
  ),
  floor: ofNumber(Math.floor),
  ceiling: ofNumber(Math.ceil),
  round: ofNumber(Math.round),

  'has-class': define('boolean', ['string'], hasClass, 1, Number.POSITIVE_INFINITY),
  're:test': define(
    'boolean',
    ['string', 'string', 'string'],
    ([text, pattern, flags]: [string, string, string?]) => text.search(regExp(pattern, flags)) >= 0,
    2,
  ),
  're:replace': define(
    'string',
    ['string', 'string', 'string', 'string'],
    ([text, pattern, flags, replacement]: [string, string, string, string]) =>
      substitute(text, regExp(pattern, flags), replacement),
  ),
  'set:difference': ofTwoSets('nodes', (sets) => among(sets, false)),
  'set:intersection': ofTwoSets('nodes', (sets) => among(sets, true)),
  'set:has-same-node': ofTwoSets('boolean', (sets) => among(sets, true).length > 0),
  'set:leading': ofTwoSets('nodes', (sets) => beside(sets, true)),
  'set:trailing': ofTwoSets('nodes', (sets) => beside(sets, false)),
  'set:distinct': define('nodes', ['nodes'], distinct),
};
