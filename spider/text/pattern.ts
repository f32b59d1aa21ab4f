import { BoundedCache } from '../bounded-cache.js';
import { fromPython, HELPER_GROUP } from './python-pattern.js';

export type Pattern = string | RegExp;

const compiled = new BoundedCache<RegExp>();

/** The pattern with the given flags added. It is global only if they say so, and so keeps no state otherwise. */
export function toRegExp(pattern: Pattern, flags: string = ''): RegExp {
  if (typeof pattern === 'string') return compiled.get(`${flags}/${pattern}`, () => fromPython(pattern, flags));
  const all = [...new Set(pattern.flags.replace(/[gy]/g, '') + flags)].join('');
  return all === pattern.flags ? pattern : new RegExp(pattern, all);
}

/** What the groups of a match took, in order. */
export function groupsOf(match: RegExpMatchArray): (string | undefined)[] {
  if (!match.groups || !(`${HELPER_GROUP}0` in match.groups)) return match.slice(1);
  return Object.entries(match.groups).flatMap(([name, text]) => (name.startsWith(HELPER_GROUP) ? [] : [text]));
}

const REFERENCE = /\\(?:([1-9]\d?)|g<(\w+)>|([\\nrt]))/g;
const ESCAPED: Readonly<Record<string, string>> = { '\\': '\\', n: '\n', r: '\r', t: '\t' };

/** Replaces as Python's `re.sub` does: `\1` and `\g<name>` in the template stand for groups. */
export function substitute(text: string, pattern: RegExp, template: string): string {
  let result = '';
  let done = 0;
  for (const match of pattern.global ? text.matchAll(pattern) : [pattern.exec(text)]) {
    if (!match) break;
    const numbered = [match[0], ...groupsOf(match)];
    result += text.slice(done, match.index);
    result += template.replace(REFERENCE, (_, number?: string, name?: string, letter?: string) =>
      letter ? ESCAPED[letter]! : (numbered[Number(number ?? name)] ?? match.groups?.[name!] ?? ''),
    );
    done = match.index + match[0].length;
  }
  return result + text.slice(done);
}

/** One value or a list of them, as a list. */
export function listOf<T>(values: T | readonly T[] | undefined): readonly T[] {
  if (values === undefined || values === null) return [];
  return Array.isArray(values) ? values : [values as T];
}
