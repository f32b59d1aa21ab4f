/** A value that would come back from storage as something else. */
export class NotStorable extends TypeError {
  override readonly name = 'NotStorable';
}

const REMEDIES: Readonly<Record<string, string>> = {
  Set: 'Store an array: [...set].',
  Map: 'Store an object: Object.fromEntries(map).',
  URL: 'Store url.href.',
  Buffer: "Store buffer.toString('base64').",
  Selector: 'Store the text from get().',
  SelectorList: 'Store the texts from getAll().',
  ItemLoader: 'Store loader.loadItem(), and make a new loader from that item.',
};
const GENERAL_REMEDY = 'Use strings, finite numbers, bigints, booleans, null, dates, arrays and plain objects.';

interface Fault {
  path: string;
  what: string;
  kind?: string;
}

const REVIVERS = { date: (text: string) => new Date(text), bigint: BigInt };

/** A value that JSON holds as a string: its type, and then the keys that lead to it. */
export type TypedPlace = [type: keyof typeof REVIVERS, ...keys: (string | number)[]];

export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** A key as it is written after its object. */
export function accessor(key: PropertyKey): string {
  if (typeof key === 'string') return /^[a-z_$][\w$]*$/i.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
  return `[${String(key)}]`;
}

/** Also adds the place of each date and bigint to `typed`. */
function findFault(value: unknown, ancestors: unknown[], typed: TypedPlace[]): Fault | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : { path: '', what: String(value) };
  if (value === undefined) return { path: '', what: 'undefined' };
  const isDate = value instanceof Date && value.constructor === Date;
  if (isDate && Number.isNaN(value.getTime())) return { path: '', what: 'an invalid Date' };
  if (isDate || typeof value === 'bigint') {
    typed.push([isDate ? 'date' : 'bigint']);
    return undefined;
  }
  const isArray = Array.isArray(value) && value.constructor === Array;
  if (!isArray && !isPlainObject(value)) {
    const kind = (Object(value) as object).constructor?.name || 'object';
    return { path: '', what: `${/^[AEIO]/i.test(kind) ? 'an' : 'a'} ${kind}`, kind };
  }
  if (ancestors.includes(value)) return { path: '', what: 'an object that contains itself' };
  ancestors.push(value);
  for (const key of isArray ? value.keys() : Object.keys(value)) {
    const member: unknown = (value as Record<string | number, unknown>)[key];
    const before = typed.length;
    // An undefined property reads the same once it is gone. An undefined element would come back as null.
    const fault = member === undefined && !isArray ? undefined : findFault(member, ancestors, typed);
    if (fault) return { ...fault, path: accessor(key) + fault.path };
    for (let index = before; index < typed.length; index++) typed[index]!.splice(1, 0, key);
  }
  ancestors.pop();
  return undefined;
}

/**
 * Throws unless the value survives storing, and gives the places of its dates and bigints. The error names the key,
 * starting from `name`, and its `owner` if given.
 */
export function assertStorable(value: unknown, name: string, owner?: object): TypedPlace[] {
  const typed: TypedPlace[] = [];
  const fault = findFault(value, [], typed);
  if (!fault) return typed;
  const remedy = (fault.kind && REMEDIES[fault.kind]) || GENERAL_REMEDY;
  const subject = `${name}${fault.path}${owner ? ` of ${owner}` : ''}`;
  throw new NotStorable(`${subject} is ${fault.what}, which would not survive storing. ${remedy}`);
}

/** A replacer for `JSON.stringify`, which writes a date as a string by itself. */
export const bigintsAsText = (_key: string, value: unknown): unknown =>
  typeof value === 'bigint' ? String(value) : value;

/** Turns the strings at these places of parsed JSON back into what they were. */
export function revive<T>(parsed: T, places: readonly TypedPlace[]): T {
  type Holder = Record<string | number, unknown>;
  const root = { parsed };
  for (const [type, ...keys] of places) {
    const path = ['parsed', ...keys];
    const last = path.pop()!;
    const holder = path.reduce<Holder>((outer, key) => outer[key] as Holder, root);
    holder[last] = REVIVERS[type](holder[last] as string);
  }
  return root.parsed;
}

/** The value as JSON. If it holds dates or bigints, a second line lists their places. Throws `NotStorable`. */
export function toStoredText(value: unknown, name: string): string {
  const typed = assertStorable(value, name);
  if (typed.length === 0) return JSON.stringify(value);
  return `${JSON.stringify(value, bigintsAsText)}\n${JSON.stringify(typed)}`;
}

export function fromStoredText<T>(text: string): T {
  const [json, typed = '[]'] = text.split('\n');
  return revive(JSON.parse(json!), JSON.parse(typed));
}
