import { decodeHTML, decodeHTMLStrict } from 'entities/decode';
import { parseJson } from '../../exact-json.js';
import type { Element } from '../node.js';
import type { Thing } from '../types.js';
import { looseValues } from './loose-json.js';

const MAX_DEPTH = 200;

const isObject = (value: unknown): value is Thing => typeof value === 'object' && value !== null;

function valuesOf(script: string): unknown[] {
  // Some templates escape the whole block, quotation marks and all.
  const text = /^[^"]*?[{[]\s*&(?:quot|#0*34|#x22);/.test(script) ? decodeHTML(script) : script;
  try {
    const value = parseJson(text);
    // And some encode it twice.
    return typeof value === 'string' ? looseValues(value) : [value];
  } catch {
    return looseValues(text);
  }
}

/** A script's text has no entities, yet templates escape its strings as if it had. Those with a `;` alone are read. */
function unescaped(value: unknown, depth: number): unknown {
  if (typeof value === 'string') return value.includes('&') ? decodeHTMLStrict(value) : value;
  if (!isObject(value) || depth > MAX_DEPTH) return value;
  if (Array.isArray(value)) return value.map((each) => unescaped(each, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, unescaped(each, depth + 1)]));
}

/** The members of a `@graph` take its `@context`. What holds the graph is kept if it says something itself. */
function thingsIn(value: unknown, context: unknown, depth: number): Thing[] {
  if (!isObject(value) || depth > MAX_DEPTH) return [];
  if (Array.isArray(value)) return value.flatMap((each) => thingsIn(each, context, depth + 1));
  const { '@graph': graph, '@context': own = context, ...rest } = value;
  const isThing = Object.keys(rest).some((key) => graph === undefined || key !== '@id');
  const thing = own === undefined ? rest : { '@context': own, ...rest };
  return [...(isThing ? [thing] : []), ...thingsIn(graph, own, depth + 1)];
}

export function jsonLdOf(root: Element): Thing[] {
  return root
    .named('script')
    .filter((script) => /^\s*application\/ld\+json\b/i.test(script.attribute('type') ?? ''))
    .flatMap((script) => {
      const { source } = script;
      const values = valuesOf(source);
      return thingsIn(/&|\\u0026/.test(source) ? unescaped(values, 0) : values, undefined, 0);
    });
}
