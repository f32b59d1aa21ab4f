/** Shared by a loader's processors. It has the loader's `response`, `selector` and `item`, and what its user adds. */
export type LoaderContext = Record<string, unknown>;

/** Takes what was collected, usually a list, and returns what to keep. */
// biome-ignore lint/suspicious/noExplicitAny: a chain's steps each have their own type, which no signature can follow.
export type Processor = (values: any, context: LoaderContext) => unknown;

/** Nothing as an empty list, a sequence as a list, and any other value as a list of one. */
export function toList(value: unknown): unknown[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return value;
  const isSequence =
    typeof value === 'object' && Symbol.iterator in value && !ArrayBuffer.isView(value) && !(value instanceof Map);
  return isSequence ? [...(value as Iterable<unknown>)] : [value];
}

/** Leaves the values as they are. */
export function identity(): Processor {
  return (values) => values;
}

/** Keeps the first value that is not null, undefined or an empty string. */
export function takeFirst(): Processor {
  return (values) => toList(values).find((value) => value !== undefined && value !== null && value !== '');
}

export function join(separator: string = ' '): Processor {
  return (values) => toList(values).join(separator);
}

/** Passes the whole list through each function in turn, and stops at one that returns null or undefined. */
export function compose(...functions: Processor[]): Processor {
  return (values, context = {}) =>
    functions.reduce((value, step) => (value === undefined || value === null ? value : step(value, context)), values);
}

/** Passes each value through each function in turn. A function drops a value with null or undefined, or returns several. */
export function mapCompose(...functions: Processor[]): Processor {
  return (values, context = {}) =>
    functions.reduce<unknown[]>((list, step) => list.flatMap((value) => toList(step(value, context))), toList(values));
}
