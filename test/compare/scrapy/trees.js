// Scrapy's tree is libxml2's and Dragline's is a browser's. To tell that difference from a fault, parsel is given
// Dragline's tree, and that tree is held against parse5's.
import { parse } from 'parse5';
import { Selector } from '../../../dist/spider/index.js';
import { COMMENT, ELEMENT, IMPLIED, TEXT } from '../../../dist/spider/markup/tree.js';
import { PLACE, Place } from '../../../dist/spider/selectors/selector.js';

/** A selector's tree as oracle.py builds one, without the parts of tables that are only implied. */
export function nodesOf(selector, hidden = ['tbody', 'tr', 'colgroup']) {
  const { tree } = selector[PLACE];
  const nodes = [];
  const indexes = new Map([[0, null]]);
  for (let node = tree.root, end = tree.end(node); node < end; node++) {
    const parent = indexes.get(tree.parent(node));
    if (tree.kind(node) === TEXT) nodes.push([parent, '#text', tree.value(node)]);
    else if (tree.kind(node) === COMMENT) nodes.push([parent, '#comment', tree.value(node)]);
    if (tree.kind(node) !== ELEMENT) continue;
    const isHidden = tree.flags(node) & IMPLIED && hidden.includes(tree.name(node));
    const attributes = tree
      .attributes(node)
      .map((each) => [tree.name(each), new Selector(new Place(tree, each)).get()]);
    indexes.set(node, isHidden ? parent : nodes.push([parent, tree.name(node), attributes]) - 1);
  }
  return nodes;
}

/** The same nodes with each link as the URL parser resolves it, and without those that it refuses. */
export function withResolvedLinks(nodes, base) {
  const resolved = ([name, value]) => {
    if (!/^(?:href|src|action)$/.test(name)) return [[name, value]];
    return URL.canParse(value, base) ? [[name, new URL(value, base).href]] : [];
  };
  return nodes.map(([parent, name, content]) => [parent, name, name[0] === '#' ? content : content.flatMap(resolved)]);
}

function outlineOfOurs(tree, node) {
  if (tree.kind(node) !== ELEMENT) return tree.kind(node) === TEXT ? tree.value(node) : '';
  let inside = '';
  for (let child = tree.firstChild(node); child >= 0; child = tree.nextSibling(child))
    inside += outlineOfOurs(tree, child);
  return `<${tree.name(node)}>${inside}</>`;
}

function outlineOfTheirs(node) {
  if (!node.tagName) return node.value ?? '';
  return `<${node.tagName.toLowerCase()}>${(node.content ?? node).childNodes.map(outlineOfTheirs).join('')}</>`;
}

/** The elements and texts of a page, by Dragline and by parse5. Dragline reads `noscript` and `select` its own way. */
export function outlines(html) {
  const common = html.replace(/<(noscript|select)[\s>].*?<\/\1\s*>/gis, '');
  const { tree } = new Selector(common, { type: 'html' })[PLACE];
  const root = parse(common).childNodes.find((node) => node.tagName);
  return { ours: outlineOfOurs(tree, tree.root), theirs: outlineOfTheirs(root) };
}
