import { BoundedCache } from '../bounded-cache.js';

export type Pattern = string | RegExp;

const compiled = new BoundedCache<RegExp>();

/** Rewrites the spellings that only Python has, so that a pattern can be pasted from a Scrapy spider. */
function fromPython(pattern: string, flags: string): RegExp {
  const inline = /^\(\?([ims]+)\)/.exec(pattern);
  const source = pattern.slice(inline?.[0].length).replace(/\\[\s\S]|\(\?P<|\(\?P=(\w+)\)/g, (found, name?: string) => {
    if (found === '\\A') return '(?<![\\s\\S])';
    if (found === '\\Z') return '(?![\\s\\S])';
    if (name) return `\\k<${name}>`;
    return found === '(?P<' ? '(?<' : found;
  });
  return new RegExp(source, [...new Set(flags + (inline?.[1] ?? ''))].join(''));
}

/** The pattern with the given flags added. It is global only if they say so, and so keeps no state otherwise. */
export function toRegExp(pattern: Pattern, flags: string = ''): RegExp {
  if (typeof pattern === 'string') return compiled.get(`${flags}/${pattern}`, () => fromPython(pattern, flags));
  const all = [...new Set(pattern.flags.replace(/[gy]/g, '') + flags)].join('');
  return all === pattern.flags ? pattern : new RegExp(pattern, all);
}

/** One value or a list of them, as a list. */
export function listOf<T>(values: T | readonly T[] | undefined): readonly T[] {
  if (values === undefined || values === null) return [];
  return Array.isArray(values) ? values : [values as T];
}
