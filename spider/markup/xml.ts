import { MarkupError } from './errors.js';
import { ATTRIBUTE, COMMENT, codeOf, ELEMENT, INSTRUCTION, Tree } from './tree.js';
import { type Namespaces, namespaceOf, type XmlElement, type XmlEvent, XmlScanner } from './xml-scanner.js';

export interface XmlName {
  prefix: string;
  local: string;
  uri: string;
}

/** A name whose prefix was never declared keeps it, as part of its local name. */
export function resolveName(name: string, element: XmlElement, kind: number = ELEMENT): XmlName {
  const colon = name.indexOf(':');
  if (colon <= 0) return { prefix: '', local: name, uri: (kind === ELEMENT && namespaceOf(element, '')) || '' };
  const prefix = name.slice(0, colon);
  const uri = namespaceOf(element, prefix);
  return uri ? { prefix, local: name.slice(colon + 1), uri } : { prefix: '', local: name, uri: '' };
}

/** The key of an XML name in a tree. */
export function expandedName(uri: string, local: string): string {
  return uri ? `{${uri}}${local}` : local;
}

function codeFor(tree: Tree, kind: number, name: string, element: XmlElement): number {
  const { prefix, local, uri } = resolveName(name, element, kind);
  if (prefix) tree.prefixes = (tree.prefixes ?? new Map()).set(tree.size, prefix);
  return codeOf(kind, tree.intern(expandedName(uri, local)));
}

function inScope(element: XmlElement): Namespaces | undefined {
  if (!element.outer) return element.declared;
  if (!element.declared && !element.outer.outer) return element.outer.declared;
  const chain: XmlElement[] = [];
  for (let scope: XmlElement | undefined = element; scope; scope = scope.outer) chain.push(scope);
  return new Map(chain.reverse().flatMap((scope) => [...(scope.declared ?? [])]));
}

/** Adds an event to the tree, and returns the node that is open after it. */
function apply(tree: Tree, parent: number, event: XmlEvent): number {
  if (event.type === 'open') {
    const { element } = event;
    const node = tree.append(codeFor(tree, ELEMENT, element.name, element), parent, 0, 0);
    const declared = parent === 0 ? inScope(element) : element.declared;
    if (declared) tree.declarations = (tree.declarations ?? new Map()).set(node, declared);
    for (const [name, value] of element.attributes)
      tree.appendValue(codeFor(tree, ATTRIBUTE, name, element), node, value);
    return node;
  }
  if (event.type === 'close') {
    tree.close(parent);
    return tree.parent(parent);
  }
  if (event.type === 'instruction')
    tree.appendValue(codeOf(INSTRUCTION, tree.intern(event.target)), parent, event.value);
  else if (event.type === 'comment') tree.appendValue(COMMENT, parent, event.value);
  else tree.appendText(parent, event.value);
  return parent;
}

export function parseXml(utf8: Buffer): Tree {
  const tree = new Tree(false);
  const scanner = new XmlScanner(utf8);
  let parent = 0;
  for (let event = scanner.next(); event; event = scanner.next()) parent = apply(tree, parent, event);
  tree.close(0);
  return tree;
}

/** The rest of the element that was just opened. If it has no end tag, the next of its name ends it. */
function readElement(scanner: XmlScanner, element: XmlElement): Tree {
  const tree = new Tree(false);
  for (let parent = apply(tree, 0, { type: 'open', element }); parent !== 0; ) {
    const event = scanner.next()!;
    const isNext = event.type === 'open' && event.element.name === element.name && scanner.lacksEndTag(element);
    if (isNext) scanner.closeBeforeLast(element);
    else parent = apply(tree, parent, event);
  }
  tree.close(0);
  return tree;
}

/**
 * Each element that `wanted` accepts, as a document of its own, without ever holding more than that one. `depth` is 0
 * for the root. Throws after the last whole element if the document is cut short.
 */
export function* xmlElements(utf8: Buffer, wanted: (element: XmlElement, depth: number) => boolean): Generator<Tree> {
  const scanner = new XmlScanner(utf8);
  let depth = 0;
  for (let event = scanner.next(); event; event = scanner.next()) {
    if (event.type === 'close') depth--;
    if (event.type !== 'open') continue;
    if (!wanted(event.element, depth)) {
      depth++;
      continue;
    }
    const tree = readElement(scanner, event.element);
    if (scanner.unclosed === undefined) yield tree;
  }
  if (scanner.unclosed === undefined) return;
  throw new MarkupError(`ends inside <${scanner.unclosed}>, so it is cut short. All that came before was read.`);
}
