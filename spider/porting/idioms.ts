/** Python's idioms that JavaScript runs without an error and with another result, as they look in source code. */
import { camelCase } from '../ported.js';

/** A pattern, and for a match what is wrong and what to write. Undefined if the match is harmless after all. */
type Idiom = readonly [pattern: RegExp, explain: (match: RegExpExecArray, source: string) => string | undefined];

const IDIOMS: readonly Idiom[] = [
  [
    /\bmeta(?:\??\.|\[["'])(redirect_(?:urls|reasons|times)|retry_times|download_latency|link_text)\b/g,
    // The author may keep a value of their own under such a name.
    ([, key], source) =>
      new RegExp(`\\b${key}["']?(?::|\\]?\\s*=[^=])`).test(source)
        ? undefined
        : `reads meta.${key}, which is never set. Write meta.${camelCase(key!)}.`,
  ],
  [
    /\b(?:response|request|failure)\.(cb_kwargs|ip_address|dont_filter)\b/g,
    ([use, name]) => `uses ${use}, which does not exist. Write ${camelCase(name!)}.`,
  ],
  [/\bfailure\.value\b/g, () => 'reads failure.value, which is undefined. Write failure.error.'],
  [
    /\b(?:response|request)\.headers\[(["'][\w-]+["'])\]/g,
    ([use, name]) => `uses ${use}, which is not the header. Write headers.get(${name}) or headers.set(${name}, …).`,
  ],
  [
    /\b(?:this|crawler|spider)\.settings(?:\[["']([A-Z][A-Z\d_]+)["']\]|\.([A-Z][A-Z\d_]+)\b)/g,
    ([use, quoted, bare], source) =>
      /\bsettings\s*[=;]/.test(source)
        ? undefined
        : `reads ${use}, which is undefined. Write get('${quoted ?? bare}').`,
  ],
  [
    /\b(?:if|while) ?\(!?(\w+\.(?:css|xpath)\((["'`])(?:(?!\2).){1,200}\2\))(?:\)| ?&&| ?\|\|)/g,
    ([, query]) => `tests ${query}, which is true even when nothing matches. Test its length.`,
  ],
  [/\)\[(-[1-9])\]/g, ([, index]) => `takes [${index}] of a list, which is undefined. Write .at(${index}).`],
];

/** A warning for each such idiom in the source of the named spider or plugin. */
export function idiomWarnings(owner: string, source: string): string[] {
  const faults = IDIOMS.flatMap(([pattern, explain]) =>
    [...source.matchAll(pattern)].flatMap((match) => explain(match, source) ?? []),
  );
  return [...new Set(faults)].map((fault) => `${owner} ${fault}`);
}

/** The same for a plugin: an instance of a class, or an object of hooks. */
export function pluginWarnings(plugin: object): string[] {
  const isLiteral = !plugin.constructor || plugin.constructor === Object;
  const code = isLiteral
    ? Object.values(plugin).filter((member) => typeof member === 'function')
    : [plugin.constructor];
  return idiomWarnings(isLiteral ? 'A plugin' : plugin.constructor.name, code.join('\n'));
}

const secondParameters = new WeakMap<object, string | undefined>();

/** The name of a callback's second parameter, if it is taken whole and never read under that same name. */
function secondParameterOf(callback: object): string | undefined {
  if (!secondParameters.has(callback)) {
    const source = String(callback);
    const name = /^[^(]*\(\s*\w+\s*,\s*(\w+)/.exec(source)?.[1];
    const unwraps = new RegExp(`\\b${name}(?:\\??\\.|\\[["'])${name}\\b|\\}\\s*=\\s*${name}\\b`);
    secondParameters.set(callback, name && !unwraps.test(source) ? name : undefined);
  }
  return secondParameters.get(callback);
}

/** Scrapy passes each of `cb_kwargs` as an argument of its own. */
export function keywordWarning(callback: unknown, cbKwargs: object): string | undefined {
  if (typeof callback !== 'function') return undefined;
  const name = secondParameterOf(callback);
  if (name === undefined || !Object.hasOwn(cbKwargs, name)) return undefined;
  return `The parameter "${name}" of ${callback.name} gets all of cbKwargs. Write ${callback.name}(response, { ${name} }).`;
}
