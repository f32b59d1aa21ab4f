const LESS_THAN = 0x3c;
const GREATER_THAN = 0x3e;
const SLASH = 0x2f;
const OPAQUE: [start: string, end: string][] = [
  ['<!--', '-->'],
  ['<![CDATA[', ']]>'],
];

/** Where the tag at `start` ends: at its `>`, or at the next tag if it lacks one. */
export function bareTagEnd(bytes: Buffer, start: number): number {
  let end = start + 1;
  while (end < bytes.length && bytes[end] !== GREATER_THAN && bytes[end] !== LESS_THAN) end++;
  return end;
}

/**
 * The places of the start tags that no end tag of their name answers. That tells a misspelt end tag from a stray one,
 * and a missing one from nesting. It takes a second pass over the document, so it is asked for only where one is in doubt.
 */
export function unclosedTags(bytes: Buffer): Set<number> {
  const open = new Map<string, number[]>();
  for (let at = bytes.indexOf(LESS_THAN); at >= 0; at = bytes.indexOf(LESS_THAN, at + 1)) {
    const tag = bytes.toString('latin1', at, bareTagEnd(bytes, at));
    const opaque = OPAQUE.find(([start]) => tag.startsWith(start));
    if (opaque) at = bytes.indexOf(opaque[1], at + opaque[0].length);
    if (at < 0) break;
    if (opaque || tag.endsWith('/')) continue;
    const name = /^<\/?\s*([^ \t\r\n]*)/.exec(tag)![1]!;
    if (bytes[at + 1] === SLASH) open.get(name)?.pop();
    else if (!open.get(name)?.push(at)) open.set(name, [at]);
  }
  return new Set([...open.values()].flat());
}
