/** The way into library.ts, which is loaded at its first use. Nothing else in this folder is part of a plain crawl. */
import { lazyPackage } from '../lazy.js';
import { parseMarkup } from '../markup/parse.js';
import type { Tree } from '../markup/tree.js';
import { entities } from '../markup/values.js';
import type * as Library from './library.js';
import type { DateOptions, JsOptions, MainContent, Price, PriceOptions, StructuredData } from './types.js';

const contentLibrary: () => typeof Library = lazyPackage('#content');

/** Each place is a node of a tree, or else a computed value. */
export function markdownAt(places: readonly { tree: Tree; node: number; value?: string | undefined }[]): string {
  return contentLibrary().markdown(places);
}

export function structuredDataOf(tree: Tree, baseUrl: string): StructuredData {
  return contentLibrary().structuredData(tree, baseUrl);
}

/** `language` is what the response's header says. */
export function mainContentOf(tree: Tree, baseUrl: string, language: string | undefined): MainContent {
  return contentLibrary().mainContent(tree, {
    baseUrl,
    language,
    parse: (html) => parseMarkup(Buffer.from(html), 'html'),
  });
}

/** Reads a text, or each of a list as an item loader gives them. Its options may be a loader's context. */
export interface TextReader<Value, Options> {
  (text: string | null | undefined, options?: Options | number): Value | undefined;
  (texts: readonly string[], options?: Options): Value[];
}

function reader<Value, Options>(
  name: string,
  read: (text: string, options: Options) => unknown,
): TextReader<Value, Options> {
  const each = (text: unknown, options: unknown): unknown => {
    if (text === undefined || text === null) return undefined;
    if (Array.isArray(text)) return text.map((one) => each(one, options)).filter((value) => value !== undefined);
    if (typeof text === 'object') throw new TypeError(`${name} takes text. For a selector, call get() on it first.`);
    if (typeof options === 'string')
      throw new TypeError(`${name} takes its options as an object, and not as "${options}".`);
    // `map` passes an index.
    return read(String(text), ((typeof options === 'object' && options) || {}) as Options);
  };
  return each as TextReader<Value, Options>;
}

/** The first object or array in a script, as data. Nothing is run. */
// biome-ignore lint/suspicious/noExplicitAny: as `JSON.parse` does, it leaves the type to the caller.
export const parseJs: TextReader<any, JsOptions> = reader('parseJs', (text, options) =>
  contentLibrary().parseJs(text, options),
);

/** The first date in a text. Throws for one that can be read in two ways. */
export const parseDate: TextReader<Date, DateOptions> = reader('parseDate', (text, options) =>
  contentLibrary().parseDate(text, options),
);

/** The first price in a text. Throws for one that can be read in two ways. */
export const parsePrice: TextReader<Price, PriceOptions> = reader('parsePrice', (text, options) =>
  contentLibrary().parsePrice(text, options),
);

/** The text with its character references, such as `&amp;` and `&#8364;`, read as a browser reads them. */
export const unescapeHtml: TextReader<string, object> = reader('unescapeHtml', (text) => entities().decodeHTML(text));
