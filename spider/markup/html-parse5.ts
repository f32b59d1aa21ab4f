import type { DefaultTreeAdapterMap, DefaultTreeAdapterTypes as Parsed, Token } from 'parse5';
import { lazyPackage } from '../lazy.js';
import { MAX_DEPTH, MarkupError, tooDeep } from './errors.js';
import { asciiLowerCase, FORM_CONTROLS } from './names.js';
import { ATTRIBUTE, COMMENT, codeOf, ELEMENT, IMPLIED, MATHML, SVG, Tree } from './tree.js';

const parse5 = lazyPackage<typeof import('parse5')>('parse5');

/** Unclosed formatting is copied into every later paragraph, so a small page can ask for a huge tree. */
const SPARE_ELEMENTS = 100_000;

export function isQuirksDoctype(doctype: string): boolean {
  if (/^<!doctype html>$/i.test(doctype)) return false;
  return doctype === '' || parse5().parse(doctype).mode === 'quirks';
}

/** The name of an SVG or MathML element or attribute as a browser spells it, such as `viewBox`. */
export function foreignSpelling(name: string, kind: number, flags: number): string {
  const { foreignContent } = parse5();
  if (kind === ELEMENT) return (flags & SVG && foreignContent.SVG_TAG_NAMES_ADJUSTMENT_MAP.get(name)) || name;
  const token = { attrs: [{ name, value: '' }] } as Token.TagToken;
  (flags & SVG ? foreignContent.adjustTokenSVGAttrs : foreignContent.adjustTokenMathMLAttrs)(token);
  return token.attrs[0]!.name;
}

/** What the parser knew and its tree does not say. */
interface Notes {
  /** The attribute list of each `tbody` and `head` that has a tag. Its element has the same list. */
  written: Set<Token.Attribute[]>;
  formOwners: Map<Parsed.Element, Parsed.Element>;
}

function limitedAdapter(text: string): typeof import('parse5').defaultTreeAdapter {
  let depth = 0;
  let allowance = text.length + SPARE_ELEMENTS;
  return {
    ...parse5().defaultTreeAdapter,
    onItemPush(): void {
      if (++depth > MAX_DEPTH) throw tooDeep();
      if (--allowance < 0)
        throw new MarkupError('leaves so much formatting open that it has more elements than bytes.');
    },
    onItemPop: () => void depth--,
  };
}

function parse(text: string, notes: Notes): Parsed.Document {
  const treeAdapter = limitedAdapter(text);
  const parser = new (parse5().Parser)<DefaultTreeAdapterMap>({ treeAdapter });
  const { createElement } = treeAdapter;
  let hasBody = false;
  treeAdapter.createElement = (name, namespace, attributes): Parsed.Element => {
    const element = createElement(name, namespace, attributes);
    hasBody ||= name === 'body';
    if (parser.formElement && FORM_CONTROLS.includes(name)) notes.formOwners.set(element, parser.formElement);
    return element;
  };
  const onStartTag = parser.onStartTag.bind(parser);
  parser.onStartTag = (token: Token.TagToken): void => {
    if (token.tagName === 'tbody' || token.tagName === 'head') notes.written.add(token.attrs);
    // Read as markup, a tracking pixel in the head's `noscript` would end the head early. In the body it is content.
    if (token.tagName === 'noscript') {
      const isInHead = parser.headElement === null || parser.openElements.current === parser.headElement;
      parser.options.scriptingEnabled = isInHead && !hasBody;
    }
    onStartTag(token);
  };
  parser.tokenizer.write(text, true);
  return parser.document;
}

function appendElement(tree: Tree, parent: number, element: Parsed.Element, notes: Notes): number {
  const { tagName, attrs, namespaceURI } = element;
  const foreign = namespaceURI.endsWith('svg') ? SVG : namespaceURI.endsWith('MathML') ? MATHML : 0;
  const implied = !foreign && (tagName === 'tbody' || tagName === 'head') && !notes.written.has(attrs);
  const idOf = (name: string): number => tree.intern(foreign ? asciiLowerCase(name) : name);
  const node = tree.append(codeOf(ELEMENT, idOf(tagName)), parent, 0, implied ? IMPLIED : foreign);
  for (const { prefix, name, value } of attrs) {
    tree.appendValue(codeOf(ATTRIBUTE, idOf(prefix ? `${prefix}:${name}` : name)), node, value);
  }
  return node;
}

/** Any HTML as a browser reads it. The content of a `template` becomes its children. */
export function parseWithParse5(text: string): Tree {
  const notes: Notes = { written: new Set(), formOwners: new Map() };
  const tree = new Tree(true, undefined, (text.length >> 4) + 8);
  const formNodes = new Map<Parsed.Element | undefined, number>();
  const open = [{ node: 0, children: parse(text, notes).childNodes.values() }];
  for (let top = open.at(-1); top; top = open.at(-1)) {
    const child = top.children.next().value;
    if (!child) {
      tree.close(top.node);
      open.pop();
    } else if ('tagName' in child) {
      const node = appendElement(tree, top.node, child, notes);
      if (child.tagName === 'form' || notes.formOwners.has(child)) formNodes.set(child, node);
      const { childNodes } = 'content' in child ? (child as Parsed.Template).content : child;
      open.push({ node, children: childNodes.values() });
    } else if (child.nodeName === '#text') {
      tree.appendText(top.node, child.value);
    } else if (child.nodeName === '#comment') {
      tree.appendValue(COMMENT, top.node, child.data);
    } else {
      tree.doctype = `<!DOCTYPE ${child.name}>`;
    }
  }
  tree.formOwners = new Map(
    Array.from(notes.formOwners, ([control, form]) => [formNodes.get(control)!, formNodes.get(form)!]),
  );
  return tree;
}
