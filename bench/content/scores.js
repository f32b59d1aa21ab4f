import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { decodeHTMLStrict } from 'entities/decode';

/** A third of the pages, which nothing is to be tuned on. */
export const isSetAside = (id) => createHash('sha256').update(id).digest()[0] % 3 === 0;

const wordsOf = (text) => text?.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];

/** Twice the words that both texts have, over the words of the two. */
export function wordF1(text, answer) {
  const [found, wanted] = [wordsOf(text), wordsOf(answer)];
  const left = new Map();
  for (const word of wanted) left.set(word, (left.get(word) ?? 0) + 1);
  const shared = found.filter((word) => left.get(word) > 0 && left.set(word, left.get(word) - 1));
  return (2 * shared.length) / (found.length + wanted.length) || 0;
}

/** The objects of extruct's blocks in Dragline's form: out of their graphs, and with entities read. */
function thingsIn(value) {
  if (typeof value !== 'object' || value === null) return [];
  if (Array.isArray(value)) return value.flatMap(thingsIn);
  const { '@graph': graph, '@context': _, ...rest } = value;
  return [...(Object.keys(rest).some((key) => !graph || key !== '@id') ? [rest] : []), ...thingsIn(graph)];
}

/** How many objects extruct finds in a page, how many of those Dragline has with equal values, and how many more. */
export function compareJsonLd(blocks, jsonLd) {
  const decoded = JSON.parse(JSON.stringify(blocks), (_, value) =>
    typeof value === 'string' ? decodeHTMLStrict(value) : value,
  );
  const [theirs, ours] = [thingsIn(decoded), thingsIn(jsonLd)];
  const shared = theirs.filter((thing) => ours.some((own) => isDeepStrictEqual(own, thing))).length;
  const refused = blocks.filter((block) => block === null).length;
  return {
    theirs: theirs.length,
    shared,
    refused,
    mended: Math.min(refused, Math.max(ours.length - theirs.length, 0)),
  };
}
