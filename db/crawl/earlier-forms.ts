/**
 * The same page can give an item in another form than it gave an earlier job: ITEM_UNDEFINED_AS_NULL writes fields
 * that were absent, and release 0.1 rounded the large integers of `response.json()`. An item does not say which of its
 * nulls and strings of digits came about so, and so the likely choices are all tried, by the fields' names.
 */
import type { Item } from '../results/item-fields.js';

/** Up to this many names, every choice among them is tried. */
const FEW = 4;

const isLargeInteger = (value: unknown): boolean =>
  typeof value === 'string' && /^-?[1-9]\d{15,}$/.test(value) && !Number.isSafeInteger(Number(value));

/** A copy with each value that is no object replaced. An element of a list goes by the list's name. */
function mapped(value: unknown, change: (name: string, value: unknown) => unknown, name: string = ''): unknown {
  if (typeof value !== 'object' || value === null) return change(name, value);
  if (Array.isArray(value)) return value.map((element) => element && mapped(element, change, name));
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, mapped(member, change, key)]));
}

/** The first choice is the empty one. */
function choicesAmong(names: readonly string[], likely: readonly string[][]): string[][] {
  if (names.length > FEW) return [[], [...names], ...likely];
  return names.reduce<string[][]>((choices, name) => choices.flatMap((choice) => [choice, [...choice, name]]), [[]]);
}

/** The other forms in which an earlier job may have stored the item. Most items have none. */
export function earlierForms(item: Item): Item[] {
  const [nulls, integers] = [new Set<string>(), new Set<string>()];
  mapped(item, (name, value) => (value === null ? nulls.add(name) : isLargeInteger(value) && integers.add(name)));
  // An API that sends an id in both forms names the string so: `id` and `id_str`.
  const numbers = [...integers].filter((name) => !/str(?:ing)?$/i.test(name));
  const form = (absent: readonly string[], rounded: readonly string[]): Item =>
    mapped(item, (name, value) => {
      if (value === null) return absent.includes(name) ? undefined : value;
      return rounded.includes(name) && isLargeInteger(value) ? Number(value) : value;
    }) as Item;
  const roundings = choicesAmong([...integers], [numbers]).slice(1);
  const absences = choicesAmong([...nulls], []).slice(1);
  return [
    ...roundings.map((rounded) => form([], rounded)),
    ...absences.map((absent) => form(absent, [])),
    ...(nulls.size > 0 ? roundings.map((rounded) => form([...nulls], rounded)) : []),
  ];
}
