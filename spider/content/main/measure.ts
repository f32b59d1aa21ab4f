/** How much each element has to say. */
import type { Element } from '../node.js';
import { BLOCKS, CODE_BLOCKS, isHeading } from '../text.js';

/** Texts are counted in characters, white space aside. */
export interface Measure {
  text: number;
  /** Of the text, what is inside links. */
  linked: number;
  /** Of the text, what stands in sentences, code or tables of data, outside cards. */
  prose: number;
  /** Of the text, what stands in a run of cards: products or teasers, each with a picture and a link. */
  carded: number;
  links: number;
  images: number;
  /** One figure for all of it, in which a sentence counts for far more than a label or a link. */
  weight: number;
}

export type Measures = (element: Element) => Measure;

const SHORTEST_SENTENCE = 50;
const WORTH = { prose: 1, carded: 0.6, label: 0.25, linked: 0.08 };

/** A Chinese, Japanese or Korean character says about as much as three letters. */
function lengthOf(text: string): number {
  let length = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 32 && code !== 160) length += code >= 0x3040 && code < 0xd7b0 ? 3 : 1;
  }
  return length;
}

function areCards(whole: Measure, parts: Measure[]): boolean {
  const cards = parts.filter(({ text, links, images }) => links > 0 && images > 0 && text >= 20 && text < 600);
  const text = cards.reduce((sum, card) => sum + card.text, 0);
  return cards.length >= 3 && cards.length >= parts.length * 0.7 && text > whole.text * 0.7;
}

/** `measures` holds, by position, those of an earlier call that are still true. It gets the rest. */
export function measure(root: Element, measures = new Map<number, Measure>()): Measures {
  /** `outer` gathers the text that belongs to the nearest block. */
  const visit = (
    element: Element,
    outer: { text: number; linked: number },
    inLink: boolean,
    inData: boolean,
  ): Measure => {
    const { name } = element;
    const isBlock = BLOCKS.has(name);
    const known = isBlock && measures.get(element.position);
    if (known) return known;
    const isLink = name === 'a' && element.has('href');
    const isData = inData || CODE_BLOCKS.has(name) || (name === 'table' && element.named('th').length > 0);
    const own = {
      text: 0,
      linked: 0,
      prose: 0,
      carded: 0,
      links: Number(isLink),
      images: Number(name === 'img'),
      weight: Number.NaN,
    };
    const line = isBlock ? { text: 0, linked: 0 } : outer;
    const parts: Measure[] = [];
    for (const child of element.children) {
      if (typeof child === 'string') {
        const length = lengthOf(child);
        const linked = inLink || isLink ? length : 0;
        own.text += length;
        own.linked += linked;
        line.text += length;
        line.linked += linked;
        continue;
      }
      const inner = visit(child, line, inLink || isLink, isData);
      own.text += inner.text;
      own.linked += inner.linked;
      own.prose += inner.prose;
      own.carded += inner.carded;
      own.links += inner.links;
      own.images += inner.images;
      if (inner.text > 0 && child.name !== 'p' && child.name !== 'tr') parts.push(inner);
    }
    const free = line.text - line.linked;
    if (line !== outer && (isData || (free >= SHORTEST_SENTENCE && !isHeading(element)))) {
      own.prose += free > line.linked ? line.text : free;
    }
    if (parts.length >= 3 && areCards(own, parts)) {
      own.carded = own.text;
      own.prose = 0;
    }
    const rest = own.text - own.prose - own.carded;
    const linked = Math.min(own.linked, rest);
    own.weight =
      own.prose * WORTH.prose + own.carded * WORTH.carded + (rest - linked) * WORTH.label + linked * WORTH.linked;
    measures.set(element.position, own);
    return own;
  };
  visit(root, { text: 0, linked: 0 }, false, false);
  return (element) => measures.get(element.position)!;
}
