import { lazyPackage } from '../lazy.js';
import { detach } from '../text/detach.js';
import { serialize, spelling } from './serialize.js';
import { COMMENT, ELEMENT, NONE, SVG, TEXT, type Tree } from './tree.js';

type Linkedom = typeof import('linkedom');
const linkedom = lazyPackage<Linkedom>('linkedom');

/** A linkedom document. Its members are the DOM's where the project's `lib` has `dom`, and untyped elsewhere. */
// biome-ignore lint/suspicious/noExplicitAny: without the DOM's types there are none to give.
export type PageDocument = typeof globalThis extends { document: infer Document } ? Document : any;

interface DomParent {
  appendChild(child: unknown): unknown;
}

function createElement(document: PageDocument, tree: Tree, node: number): DomParent {
  const name = spelling(tree, node);
  const element =
    tree.flags(node) & SVG
      ? document.createElementNS('http://www.w3.org/2000/svg', name)
      : document.createElement(name);
  // linkedom puts each new attribute first.
  for (const attribute of tree.attributes(node).reverse())
    element.setAttribute(spelling(tree, attribute), tree.value(attribute));
  return element;
}

/** linkedom's parser cuts its names and values out of the markup, so one that a spider kept would keep all of that. */
function detached(document: PageDocument): PageDocument {
  for (const pending = [document]; pending.length > 0; ) {
    const node = pending.pop();
    if (typeof node.data === 'string') node.data = detach(node.data);
    if (typeof node.value === 'string' && node.ownerElement) node.value = detach(node.value);
    if (node.ownerElement) node.name = detach(node.name);
    node.localName = detach(node.localName);
    for (const inner of [...(node.attributes ?? []), ...node.childNodes]) pending.push(inner);
  }
  return document;
}

/** A DOM with the same nodes as the tree. linkedom's own HTML parser would read the page otherwise than a browser. */
export function toDocument(tree: Tree): PageDocument {
  const parser = new (linkedom().DOMParser)();
  if (!tree.isHtml) return detached(parser.parseFromString(serialize(tree, tree.root), 'text/xml'));
  const document: PageDocument = parser.parseFromString(tree.doctype, 'text/html');
  const parents = new Map<number, DomParent>([[0, document]]);
  for (let node = tree.firstChild(0); node !== NONE; node = tree.nextContent(node + 1, tree.end(0))) {
    const parent = parents.get(tree.parent(node))!;
    const kind = tree.kind(node);
    if (kind === TEXT) parent.appendChild(document.createTextNode(tree.value(node)));
    if (kind === COMMENT) parent.appendChild(document.createComment(tree.value(node)));
    if (kind === ELEMENT) parents.set(node, parent.appendChild(createElement(document, tree, node)) as DomParent);
  }
  return document;
}
