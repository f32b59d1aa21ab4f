/** The names that a request takes as options. Any other would be ignored, and the wrong request sent in silence. */
import { refuseUnknownOptions } from '../options.js';

/** The further options of one of our request classes. A user's subclass does not list its own, so it may take any. */
export const OWN_OPTIONS: unique symbol = Symbol('own options');

export const REQUEST_OPTIONS: readonly string[] =
  'callback errback method headers body cookies meta cbKwargs encoding priority dontFilter flags render'.split(' ');
const ACCEPTED: ReadonlySet<string> = new Set([...REQUEST_OPTIONS, 'url']);
const ELSEWHERE: ReadonlyMap<string, string> = new Map([
  ['formdata', 'Send a form with new FormRequest(url, { formdata }).'],
  ['data', 'Send JSON with new JsonRequest(url, { data }), or a form with new FormRequest(url, { formdata }).'],
  ['json', 'Send JSON with new JsonRequest(url, { data }).'],
  ['params', "Put them in the URL's query."],
]);

const ownOptionsOf = (Class: object): readonly string[] | undefined =>
  Object.hasOwn(Class, OWN_OPTIONS) ? Reflect.get(Class, OWN_OPTIONS) : undefined;

export function checkOptionNames(options: object, Class: object): void {
  for (const name in options) {
    if (ACCEPTED.has(name)) continue;
    const own = ownOptionsOf(Class);
    const isPythonic = name.indexOf('_') > 0;
    if (own ? own.includes(name) : !isPythonic) continue;
    const remedy = ELSEWHERE.get(name);
    if (remedy) throw new TypeError(`This request has no option "${name}". ${remedy}`);
    refuseUnknownOptions({ [name]: true }, [...REQUEST_OPTIONS, ...(own ?? [])], 'A request');
  }
}

/** Those of the values that the class takes as options. */
export function optionsAmong<T extends object>(values: T, Class: object): Partial<T> {
  if (!ownOptionsOf(Class)) return values;
  return Object.fromEntries(Object.entries(values).filter(([name]) => ACCEPTED.has(name))) as Partial<T>;
}
