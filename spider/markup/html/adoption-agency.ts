import { Trait } from '../names.js';
import type { TreeBuilder } from './builder.js';
import type { Formatting, OpenElement } from './open-elements.js';

const OUTER_LOOPS = 8;
/** Of the formatting between the element and the block, this many are copied and the rest is closed. */
const COPIED_BETWEEN = 3;

/** "Any other end tag" in the body: closes the element, unless a special one is open inside it. */
export function closeOrdinary({ open }: TreeBuilder, name: number): void {
  const element = open.current.name === name ? open.current : open.beforeSpecial(open.find(name));
  if (element) open.popThrough(element);
}

/** The adoption agency algorithm, which ends a formatting element. In `<b>1<p>2</b>3`, it gives the `p` a `b` of its own. */
export function adoptionAgency(builder: TreeBuilder, name: number): void {
  const { open, formatting } = builder;
  if (open.current.name === name && open.current.formatting === undefined) {
    open.pop();
    return;
  }
  for (let loop = 0; loop < OUTER_LOOPS; loop++) {
    const entry = formatting.find(name);
    if (entry === undefined) {
      closeOrdinary(builder, name);
      return;
    }
    const { element } = entry;
    if (element.isOpen && !open.inScope(element)) return;
    let furthestBlock = element.isOpen ? element.inner : undefined;
    while (furthestBlock && !(furthestBlock.traits & Trait.Special)) furthestBlock = furthestBlock.inner;
    if (furthestBlock === undefined) {
      open.popThrough(element);
      formatting.remove(entry);
      return;
    }
    adopt(builder, entry, furthestBlock);
  }
}

/** Moves the block out of the formatting element, and puts a copy of that around the block's content. */
function adopt(builder: TreeBuilder, entry: Formatting, furthestBlock: OpenElement): void {
  const { open, formatting } = builder;
  const { element } = entry;
  const nodes = builder.rearrange();
  let bookmark: Formatting | undefined;
  let last = furthestBlock;
  for (let count = 1, between = last.outer; between !== element; count++, between = between.outer) {
    if (count > COPIED_BETWEEN && between.formatting) formatting.remove(between.formatting);
    if (between.formatting === undefined) {
      open.remove(between);
      continue;
    }
    between.node = builder.copy(between.node);
    bookmark ??= between.formatting;
    nodes.move(last.node, between.node);
    last = between;
  }
  builder.place(last.node, element.outer);
  element.node = builder.copy(element.node);
  nodes.moveChildren(furthestBlock.node, element.node);
  nodes.move(element.node, furthestBlock.node);
  if (bookmark) formatting.moveAfter(entry, bookmark);
  open.moveInside(element, furthestBlock);
}
