import { NONE, type Tree } from '../markup/tree.js';

const AMPERSAND = 0x26;

/** Tells, of an attribute, that its value may hold a text. Only a no is certain. */
export type Prefilter = (tree: Tree, attribute: number) => boolean;

/** Most values fail a query's test. A look at their bytes in the source shows that, with no string made. */
export function mayContain(text: string): Prefilter {
  // A line break or U+FFFD in a value may be other bytes in the source.
  if (!/^[ -~]+$/.test(text)) return () => true;
  const wanted = Buffer.from(text);
  const first = wanted[0]!;
  return ({ cells, source }, attribute) => {
    const start = cells[(attribute << 2) + 2]!;
    const end = cells[(attribute << 2) + 3]!;
    // An empty value may stand for the attribute's name.
    if (start === NONE || start === end) return true;
    for (let at = start; at < end; at++) {
      const byte = source[at];
      if (byte === AMPERSAND) return true;
      if (byte !== first || at + wanted.length > end) continue;
      let matched = 1;
      while (matched < wanted.length && source[at + matched] === wanted[matched]) matched++;
      if (matched === wanted.length) return true;
    }
    return false;
  };
}
