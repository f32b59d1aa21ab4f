/** How what a callback yields differs from what it yielded, field by field. */
import type { Json, Yielded } from './cases.js';

const SHOWN_CHARACTERS = 70;
const SHOWN_ENTRIES = 3;

interface Change {
  /** Such as `items.offer.price`. The entries of a list share its name. */
  field: string;
  /** The place of the item or request, from 1. */
  place: number;
  was: unknown;
  is: unknown;
}

const isObject = (value: unknown): value is Json => typeof value === 'object' && value !== null;
const counted = (count: number, kind: string): string => `${count} ${count === 1 ? kind.slice(0, -1) : kind}`;

function* changesIn(was: unknown, is: unknown, field: string, place: number): Generator<Change> {
  const areAlike = isObject(was) && isObject(is) && Array.isArray(was) === Array.isArray(is);
  if (areAlike && (!Array.isArray(was) || was.length === is.length)) {
    for (const key of new Set([...Object.keys(was), ...Object.keys(is)])) {
      yield* changesIn(was[key], is[key], Array.isArray(was) ? field : `${field}.${key}`, place);
    }
  } else if (was !== is) yield { field, place, was, is };
}

const changesBetween = (was: Json[], is: Json[], kind: string): Change[] =>
  was.flatMap((entry, index) => (is[index] ? [...changesIn(entry, is[index], kind, index + 1)] : []));

export function changedFields(was: Yielded, is: Yielded): string[] {
  return (['items', 'requests'] as const).flatMap((kind) =>
    changesBetween(was[kind], is[kind], kind).map(({ field }) => field),
  );
}

/** A long value is shown from a little before the place where the other departs from it. */
function shown(value: unknown, other?: unknown): string {
  if (value === undefined) return 'missing';
  const [text, otherText = ''] = [JSON.stringify(value), JSON.stringify(other)];
  let same = 0;
  while (same < text.length && text[same] === otherText[same]) same++;
  const start = same > SHOWN_CHARACTERS - 20 ? same - 20 : 0;
  return `${start > 0 ? '...' : ''}${text.slice(start, start + SHOWN_CHARACTERS)}${text.length > start + SHOWN_CHARACTERS ? '...' : ''}`;
}

function fieldLines(changes: Change[], kind: string): string[] {
  return [...new Set(changes.map(({ field }) => field))].map((field) => {
    const own = changes.filter((change) => change.field === field);
    const { was, is, place } = own[0]!;
    const others = new Set(own.map((change) => change.place)).size - 1;
    const where = `${kind.slice(0, -1)} ${place}${others > 0 ? `, and ${others} more` : ''}`;
    return `${field.slice(kind.length + 1)}: was ${shown(was, is)}, is ${shown(is, was)} (${where})`;
  });
}

/** A line for each field that differs, or for the entries that went and came. None if all is as it was. */
export function differences(was: Yielded, is: Yielded, ignore: string[]): string[] {
  const counts = ({ field }: Change): boolean => !ignore.some((name) => `${field}.`.startsWith(`${name}.`));
  return (['items', 'requests'] as const).flatMap((kind) => {
    const [before, after] = [was[kind], is[kind]];
    if (before.length === after.length) return fieldLines(changesBetween(before, after, kind).filter(counts), kind);
    const onlyIn = (own: Json[], others: Json[], word: string): string[] =>
      own
        .filter((entry) => others.every((other) => [...changesIn(entry, other, kind, 0)].some(counts)))
        .slice(0, SHOWN_ENTRIES)
        .map((entry) => `  ${word}: ${kind === 'requests' ? `${entry.url} for ${entry.callback}` : shown(entry)}`);
    return [
      `yielded ${counted(before.length, kind)}, and yields ${after.length}`,
      ...onlyIn(before, after, 'gone'),
      ...onlyIn(after, before, 'new'),
    ];
  });
}

/** By field, how many entries have a value in it, and of what types. */
function filledFields(value: unknown, field: string, found = new Map<string, string[]>()): Map<string, string[]> {
  if (isObject(value)) {
    for (const [key, member] of Object.entries(value))
      filledFields(member, Array.isArray(value) ? field : `${field}.${key}`, found);
  } else if (value !== null && String(value).trim() !== '')
    (found.get(field) ?? found.set(field, []).get(field)!).push(typeof value);
  return found;
}

/** What a page no longer gives at all. A live page's values change by the day, and that breaks no spider. */
export function losses(was: Yielded, is: Yielded, ignore: string[]): string[] {
  const callbacks = ({ requests }: Yielded): Set<unknown> => new Set(requests.map(({ callback }) => callback));
  const lostRequests = [...callbacks(was)]
    .filter((name) => !callbacks(is).has(name))
    .map((name) => `yields no request for ${name}`);
  if (was.items.length > 0 && is.items.length === 0)
    return [`yielded ${counted(was.items.length, 'items')}, and yields none`, ...lostRequests];
  const now = filledFields(is.items, 'items');
  const lostFields = [...filledFields(was.items, 'items')].flatMap(([field, types]) => {
    const type = now.get(field)?.[0];
    if (
      ignore.some((name) => `${field}.`.startsWith(`${name}.`)) ||
      now.get(field)?.some((each) => types.includes(each))
    )
      return [];
    return `${field.slice('items.'.length)}: ${type ? `was a ${types[0]}, is a ${type}` : 'had a value, and is empty'}`;
  });
  return [...lostFields, ...lostRequests];
}
