import type { StandardSchemaV1 } from '@standard-schema/spec';
import { accessor, isPlainObject } from '../storable.js';

const SCHEMA = Symbol('item schema');

export interface ItemIssue {
  /** Such as `price` or `offers[0].price`. Empty for the item as a whole. */
  field: string;
  message: string;
}

/** An item that its schema refuses. */
export class InvalidItem extends Error {
  override readonly name = 'InvalidItem';

  constructor(readonly issues: readonly ItemIssue[]) {
    super(issues.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join('; '));
  }
}

/** Makes items that are validated against one schema when they are yielded. */
export interface ItemType<Fields extends object = Record<string, unknown>> {
  /** A field may be undefined, as `get()` gives it: whether it may stay so is the schema's to say. */
  (fields?: { [Name in keyof Fields]?: Fields[Name] | undefined }): Fields;
  readonly schema: StandardSchemaV1;
  /** Tells items of this type from others, as in a pipeline. */
  is(item: unknown): item is Fields;
}

function declare<T extends object>(item: T, schema: StandardSchemaV1): T {
  return Object.defineProperty(item, SCHEMA, { value: schema, configurable: true });
}

function schemaOf(item: unknown): StandardSchemaV1 | undefined {
  return (item as { [SCHEMA]?: StandardSchemaV1 } | undefined)?.[SCHEMA];
}

/** Declares a kind of item by a Standard Schema, such as one of zod's. */
export function defineItem<Fields extends object>(schema: StandardSchemaV1<Fields, object>): ItemType<Fields> {
  if (typeof schema?.['~standard']?.validate !== 'function') {
    throw new TypeError('defineItem takes a Standard Schema, such as z.object({ name: z.string() }).');
  }
  const make = (fields: object = {}): Fields => declare({ ...fields }, schema) as Fields;
  return Object.assign(make, { schema, is: (item: unknown): item is Fields => schemaOf(item) === schema });
}

/** True for a plain object and for an instance of a user's class, and false for a date, a map and their like. */
function hasFields(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** The paths of the input's fields that the output lacks. */
function missingFields(input: unknown, output: unknown, path: string, found: string[]): string[] {
  if (Array.isArray(input) && Array.isArray(output) && input.length === output.length) {
    for (const [index, value] of input.entries()) missingFields(value, output[index], path + accessor(index), found);
  } else if (input !== output && hasFields(input) && isPlainObject(output)) {
    for (const [key, value] of Object.entries(input)) {
      if (value !== undefined && !Object.hasOwn(output, key)) found.push(path + accessor(key));
      else if (typeof value === 'object') missingFields(value, output[key], path + accessor(key), found);
    }
  }
  return found;
}

function recordingReads(value: unknown, path: string, reads: Set<string>): unknown {
  if (!Array.isArray(value) && !hasFields(value)) return value;
  return new Proxy(Array.isArray(value) ? [...value] : { ...value }, {
    get(target, key): unknown {
      const inner = path + accessor(Array.isArray(target) && /^\d+$/.test(String(key)) ? Number(key) : key);
      reads.add(inner);
      return recordingReads(Reflect.get(target, key), inner, reads);
    },
  });
}

const fieldName = (path: string): string => path.replace(/^\./, '');

function andThen<T, U>(value: T | Promise<T>, next: (value: T) => U | Promise<U>): U | Promise<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** A field that the schema read and left out was its choice. One that it never looked at is undeclared. */
function refuseUndeclared(item: object, missing: string[], schema: StandardSchemaV1): void | Promise<void> {
  const reads = new Set<string>();
  return andThen(schema['~standard'].validate(recordingReads(item, '', reads)), () => {
    const message = 'is not declared in the schema; declare it, or leave it out of the item';
    const issues = missing.filter((path) => !reads.has(path)).map((path) => ({ field: fieldName(path), message }));
    if (issues.length > 0) throw new InvalidItem(issues);
  });
}

function toIssue({ path = [], message }: StandardSchemaV1.Issue): ItemIssue {
  return {
    field: fieldName(path.map((step) => accessor(typeof step === 'object' ? step.key : step)).join('')),
    message,
  };
}

/**
 * The item as its schema, or else the fallback, reads it; an item with neither is returned as it is. Throws
 * `InvalidItem`. The result is a promise only for an asynchronous schema.
 */
export function validateItem(item: object, fallback?: StandardSchemaV1): object | Promise<object> {
  const schema = schemaOf(item) ?? fallback;
  if (!schema) return item;
  return andThen(schema['~standard'].validate(item), (result) => {
    if (result.issues) throw new InvalidItem(result.issues.map(toIssue));
    const output = result.value as object;
    const valid = isPlainObject(output)
      ? declare(Object.isExtensible(output) ? output : { ...output }, schema)
      : output;
    const missing = missingFields(item, output, '', []);
    return missing.length === 0 ? valid : andThen(refuseUndeclared(item, missing, schema), () => valid);
  });
}
