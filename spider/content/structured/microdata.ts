/** The HTML standard's microdata, in the shape of JSON-LD so that one piece of code reads both. */
import type { Element } from '../node.js';
import { keepVisible, plainText } from '../text.js';
import type { Thing } from '../types.js';

/** `itemref` lets a small page describe a huge tree. */
const MAX_PROPERTIES = 100_000;
const MAX_DEPTH = 50;

const sources = (attribute: string, names: string): [string, string][] =>
  names.split(' ').map((name) => [name, attribute]);
const URLS = new Map([
  ...sources('src', 'audio embed iframe img source track video'),
  ...sources('href', 'a area link'),
  ...sources('data', 'object'),
]);
const VALUES = new Map([...sources('value', 'data meter input'), ...sources('datetime', 'time')]);

const wordsOf = (element: Element, name: string): string[] => element.attribute(name)?.match(/\S+/g) ?? [];
const isScope = (element: Element): boolean => element.attribute('itemscope') !== undefined;

/** Each name with its value, or with a list of them if it has several. */
export function grouped<T>(pairs: [string, T][]): Record<string, T | T[]> {
  const lists = new Map<string, T[]>();
  for (const [name, value] of pairs) (lists.get(name) ?? lists.set(name, []).get(name)!).push(value);
  return Object.fromEntries([...lists].map(([name, values]) => [name, values.length > 1 ? values : values[0]!]));
}

function typeOf(scope: Element): Thing {
  const types = wordsOf(scope, 'itemtype');
  const context = /^(https?:\/\/.+)[/#][^/#]+$/.exec(types[0] ?? '')?.[1];
  const names = types.map((type) => (context && type.startsWith(context) ? type.slice(context.length + 1) : type));
  return { ...(context && { '@context': context }), ...(names[0] && { '@type': names.length > 1 ? names : names[0] }) };
}

class Items {
  /** The positions of the items that were read as part of another. */
  readonly nested = new Set<number>();
  #byId: Map<string | undefined, Element> | undefined;
  #count = 0;

  constructor(
    readonly root: Element,
    readonly baseUrl: string,
  ) {}

  read(scope: Element, around: number[]): Thing {
    const open = [...around, scope.position];
    const pairs: [string, unknown][] = [];
    for (const element of this.#properties(scope)) {
      if (open.includes(element.position) || open.length > MAX_DEPTH || this.#count++ > MAX_PROPERTIES) continue;
      if (isScope(element)) this.nested.add(element.position);
      const value = isScope(element) ? this.read(element, open) : this.#value(element);
      for (const name of wordsOf(element, 'itemprop')) pairs.push([name, value]);
    }
    const { '@context': context, ...type } = typeOf(scope);
    const id = scope.attribute('itemid')?.trim();
    return {
      ...(context && around.length === 0 && { '@context': context }),
      ...type,
      ...(id && { '@id': id }),
      ...grouped(pairs),
    };
  }

  #properties(scope: Element): Element[] {
    const found = new Map<number, Element>();
    const visit = (element: Element): void => {
      if (wordsOf(element, 'itemprop').length > 0) found.set(element.position, element);
      if (!isScope(element)) element.elements.forEach(visit);
    };
    scope.elements.forEach(visit);
    for (const id of wordsOf(scope, 'itemref')) {
      this.#byId ??= new Map(
        this.root
          .having('id')
          .reverse()
          .map((each) => [each.attribute('id'), each]),
      );
      const named = this.#byId.get(id);
      if (named) visit(named);
    }
    return [...found.values()].sort((a, b) => a.position - b.position);
  }

  /** Search engines read `content` on any element, so sites put it on any. */
  #value(element: Element): string {
    const content = element.attribute('content') ?? element.attribute(VALUES.get(element.name) ?? 'content');
    if (content !== undefined) return content.trim();
    const reference = element.attribute(URLS.get(element.name) ?? 'content')?.trim();
    if (reference !== undefined) return reference && (URL.parse(reference, this.baseUrl)?.href ?? reference);
    return plainText(keepVisible(element.copy())) || element.source.trim();
  }
}

/** An item that is marked as a property of none, as sites often have it, stands on its own. */
export function microdataOf(root: Element, baseUrl: string): Thing[] {
  const items = new Items(root, baseUrl);
  const scopes = root.having('itemscope');
  const isProperty = (scope: Element): boolean => wordsOf(scope, 'itemprop').length > 0;
  return [...scopes.filter((scope) => !isProperty(scope)), ...scopes.filter(isProperty)].flatMap((scope) =>
    items.nested.has(scope.position) ? [] : [items.read(scope, [])],
  );
}
