import { foreignSpelling } from './foreign-names.js';
import { hasTrait, Trait } from './names.js';
import { ATTRIBUTE, COMMENT, ELEMENT, IMPLIED, INSTRUCTION, MATHML, NONE, SVG, TEXT, type Tree } from './tree.js';

const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};
const LITERAL_PARENTS = /^(?:script|style|iframe|noembed|noframes|xmp|plaintext)$/;
/** Written with no value when theirs is empty. */
const BOOLEAN_ATTRIBUTES =
  /^(?:checked|compact|declare|defer|disabled|ismap|multiple|nohref|noresize|noshade|nowrap|readonly|selected)$/;

const escaped = (text: string, pattern: RegExp): string => text.replace(pattern, (character) => ESCAPES[character]!);

/** The name of an element or attribute, as it is written out. */
export function spelling(tree: Tree, node: number): string {
  const kind = tree.kind(node);
  const foreign = tree.flags(kind === ATTRIBUTE ? tree.parent(node) : node) & (SVG | MATHML);
  return foreign ? foreignSpelling(tree.name(node), kind, foreign) : tree.qualifiedName(node);
}

/** The namespaces in scope at an XML element, the nearest first. */
export function namespacesAt(tree: Tree, element: number): Map<string, string> {
  const found = new Map<string, string>();
  for (let node = element; tree.declarations && node > 0; node = tree.parent(node)) {
    for (const [prefix, uri] of tree.declarations.get(node) ?? []) if (!found.has(prefix)) found.set(prefix, uri);
  }
  return found;
}

function attribute(tree: Tree, name: string, value: string): string {
  if (!tree.isHtml) return ` ${name}="${escaped(value, /[&<>"\t\n\r]/g)}"`;
  if (value === '' && BOOLEAN_ATTRIBUTES.test(name)) return ` ${name}`;
  if (value.includes('"') && !value.includes("'")) return ` ${name}='${escaped(value, /[&<>]/g)}'`;
  return ` ${name}="${escaped(value, /[&<>"]/g)}"`;
}

/** The tags of an element, which are empty for one that the parser only implied. */
function tags(tree: Tree, element: number, isTop: boolean): [start: string, end: string] {
  const isEmpty = tree.firstChild(element) === NONE;
  const name = spelling(tree, element);
  if (tree.flags(element) & IMPLIED && !isTop && (isEmpty || name !== 'head')) return ['', ''];
  let start = `<${name}`;
  for (const [prefix, uri] of (isTop ? namespacesAt(tree, element) : tree.declarations?.get(element)) ?? []) {
    start += attribute(tree, prefix ? `xmlns:${prefix}` : 'xmlns', uri);
  }
  for (const node of tree.attributes(element)) start += attribute(tree, spelling(tree, node), tree.value(node));
  if (!tree.isHtml) return isEmpty ? [`${start}/>`, ''] : [`${start}>`, `</${name}>`];
  return [`${start}>`, isEmpty && hasTrait(tree.code(element) >> 3, Trait.Void) ? '' : `</${name}>`];
}

function isLiteralText(tree: Tree, parent: number): boolean {
  if (!tree.isHtml || tree.flags(parent) !== 0) return false;
  const name = tree.name(parent);
  return LITERAL_PARENTS.test(name) || (name === 'noscript' && tree.name(tree.parent(parent)) === 'head');
}

function leaf(tree: Tree, node: number): string {
  switch (tree.kind(node)) {
    case TEXT:
      return isLiteralText(tree, tree.parent(node)) ? tree.value(node) : escaped(tree.value(node), /[&<>\r]/g);
    case COMMENT:
      return `<!--${tree.value(node)}-->`;
    case INSTRUCTION:
      return `<?${`${tree.name(node)} ${tree.value(node)}`.trimEnd()}?>`;
    default:
      return '';
  }
}

/** The markup of a node and all inside it, written as lxml writes it. */
export function serialize(tree: Tree, top: number): string {
  const open: [end: number, tag: string][] = [];
  let markup = '';
  for (let node = top, end = tree.end(top); node < end; node++) {
    if (tree.kind(node) === ELEMENT) {
      const [start, close] = tags(tree, node, node === top);
      markup += start;
      open.push([tree.end(node), close]);
    } else {
      markup += leaf(tree, node);
    }
    while (open.at(-1)?.[0] === node + 1) markup += open.pop()![1];
  }
  return markup;
}
