import { ATTRIBUTE, codeOf, DROPPED, ELEMENT, NONE, TEXT, type Tree } from './tree.js';

/** Takes an element and its content out of the tree. The texts on its two sides become one. */
export function dropNode(tree: Tree, node: number): void {
  const before = tree.previousSibling(node);
  const after = tree.nextSibling(node);
  for (let inner = tree.end(node) - 1; inner >= node; inner--) tree.setCode(inner, DROPPED);
  if (before === NONE || after === NONE || tree.kind(before) !== TEXT || tree.kind(after) !== TEXT) return;
  tree.setValue(before, tree.value(before) + tree.value(after));
  tree.setCode(after, DROPPED);
}

/** Leaves every element and attribute from `top` down with its local name alone. */
export function removeNamespaces(tree: Tree, top: number): void {
  if (tree.isHtml) return;
  for (let node = top, end = tree.end(top); node < end; node++) {
    const kind = tree.kind(node);
    if (kind !== ELEMENT && kind !== ATTRIBUTE) continue;
    const local = tree.localName(node);
    tree.setCode(node, codeOf(kind, tree.intern(local.slice(local.indexOf(':') + 1))));
    tree.prefixes?.delete(node);
    tree.declarations?.delete(node);
  }
}
