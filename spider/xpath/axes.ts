import { namespacesAt } from '../markup/serialize.js';
import { ATTRIBUTE, codeOf, ELEMENT, NAMESPACE, NONE, type Tree } from '../markup/tree.js';
import { XML_NAMESPACE } from '../markup/xml-scanner.js';
import { View } from './implied.js';
import type { Axis } from './syntax.js';

/** Gives the node that comes after `current` on an axis of `origin`. NONE starts the walk, and ends it. */
export type Walk = (tree: Tree, origin: number, current: number) => number;

const namespaceNodes = new WeakMap<Tree, Map<number, number>>();

function firstNamespaceNode(tree: Tree, element: number): number {
  if (tree.kind(element) !== ELEMENT) return NONE;
  const firsts = namespaceNodes.get(tree) ?? new Map<number, number>();
  namespaceNodes.set(tree, firsts);
  if (!firsts.has(element)) {
    firsts.set(element, tree.size);
    for (const [prefix, uri] of new Map([['xml', XML_NAMESPACE], ...namespacesAt(tree, element)])) {
      if (uri) tree.appendValue(codeOf(NAMESPACE, tree.intern(prefix)), element, uri);
    }
  }
  return firsts.get(element)!;
}

/** The node whose place in the document an attribute or a namespace node takes. */
export function anchorOf(tree: Tree, node: number): number {
  const kind = tree.kind(node);
  return kind === ATTRIBUTE || kind === NAMESPACE ? tree.parent(node) : node;
}

/** Where the `following` axis begins. */
export function followingStart(tree: Tree, origin: number): number {
  const anchor = anchorOf(tree, origin);
  return anchor === origin ? tree.end(origin) : anchor + 1;
}

function preceding(tree: Tree, origin: number, current: number): number {
  const anchor = anchorOf(tree, origin);
  let node = (current === NONE ? anchor : current) - 1;
  while (node > 0 && (!tree.isChild(node) || tree.end(node) > anchor)) node--;
  return node > 0 ? node : NONE;
}

const from = (origin: number, current: number): number => (current === NONE ? origin : current);

type FamilyAxis = 'parent' | 'child' | 'following-sibling' | 'preceding-sibling';

/** These pass through what a view hides, which the step then leaves out. */
const WALKS: Readonly<Record<Exclude<Axis, FamilyAxis>, Walk>> = {
  self: (_, origin, current) => (current === NONE ? origin : NONE),
  ancestor: (tree, origin, current) => tree.parent(from(origin, current)),
  'ancestor-or-self': (tree, origin, current) => (current === NONE ? origin : tree.parent(current)),
  descendant: (tree, origin, current) => tree.nextContent(from(origin, current) + 1, tree.end(origin)),
  'descendant-or-self': (tree, origin, current) =>
    current === NONE ? origin : tree.nextContent(current + 1, tree.end(origin)),
  following: (tree, origin, current) =>
    tree.nextContent(current === NONE ? followingStart(tree, origin) : current + 1, tree.end(0)),
  preceding,
  attribute(tree, origin, current) {
    const next = from(origin, current) + 1;
    return next < tree.end(origin) && tree.kind(next) === ATTRIBUTE ? next : NONE;
  },
  namespace(tree, origin, current) {
    if (current === NONE) return firstNamespaceNode(tree, origin);
    return current + 1 < tree.size && tree.parent(current + 1) === origin ? current + 1 : NONE;
  },
};

export function walkOf(axis: Axis, view: View): Walk {
  switch (axis) {
    case 'parent':
      return (tree, origin, current) => (current === NONE ? view.parent(tree, origin) : NONE);
    case 'child':
      return (tree, origin, current) => view.childFrom(tree, origin, current === NONE ? origin + 1 : tree.end(current));
    case 'following-sibling':
      return (tree, origin, current) => view.nextSibling(tree, from(origin, current));
    case 'preceding-sibling':
      return (tree, origin, current) => view.previousSibling(tree, from(origin, current));
    default:
      return WALKS[axis];
  }
}

/** The contexts that are enough to reach every node that any of them reaches on the axis. */
export function coveringContexts(
  tree: Tree,
  axis: Axis,
  contexts: readonly number[],
  view: View = View.AS_WRITTEN,
): readonly number[] {
  switch (axis) {
    case 'descendant':
    case 'descendant-or-self': {
      let covered = 0;
      return contexts.filter((node) => {
        if (anchorOf(tree, node) !== node) return true;
        if (node < covered) return false;
        covered = tree.end(node);
        return true;
      });
    }
    case 'following':
      return [contexts.reduce((best, node) => (followingStart(tree, node) < followingStart(tree, best) ? node : best))];
    case 'preceding':
      return contexts.slice(-1);
    case 'following-sibling':
    case 'preceding-sibling': {
      const children = contexts.filter((node) => tree.isChild(node));
      // A map keeps the last value of each key.
      if (axis === 'following-sibling') children.reverse();
      return [...new Map(children.map((node) => [view.parent(tree, node), node])).values()];
    }
    default:
      return contexts;
  }
}
