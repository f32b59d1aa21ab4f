import { ATTRIBUTE, NONE, type Tree } from '../markup/tree.js';

/** HTML 4's boolean attributes. In parsel, one that is written with no value has its own name for a value. */
const NAMES: ReadonlySet<string> = new Set(
  'checked compact declare defer disabled ismap multiple nohref noresize noshade nowrap readonly selected'.split(' '),
);

function hasQuotes(tree: Tree, attribute: number): boolean {
  const start = tree.cells[(attribute << 2) + 2]!;
  const before = start === NONE ? undefined : tree.source[start - 1];
  return before === 0x22 || before === 0x27;
}

/** A node's string-value as a query sees it: `selected` for the attribute of `<option selected>`. */
export function stringValue(tree: Tree, node: number): string {
  const text = tree.text(node);
  if (text !== '' || !tree.isHtml || tree.kind(node) !== ATTRIBUTE) return text;
  const name = tree.name(node);
  return NAMES.has(name) && !hasQuotes(tree, node) ? name : '';
}

/** Such an attribute equals the empty string too, as it does in a browser. */
export function hasValue(tree: Tree, node: number, wanted: string): boolean {
  return (wanted === '' ? tree.text(node) : stringValue(tree, node)) === wanted;
}
