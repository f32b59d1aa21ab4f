/** A value that would come back from storage as something else. */
export class NotStorable extends TypeError {
  override readonly name = 'NotStorable';
}

const REMEDIES: Readonly<Record<string, string>> = {
  Date: 'Store date.toISOString().',
  Set: 'Store an array: [...set].',
  Map: 'Store an object: Object.fromEntries(map).',
  URL: 'Store url.href.',
  BigInt: 'Store it as a string.',
  Buffer: "Store buffer.toString('base64').",
  Selector: 'Store the text from get().',
  SelectorList: 'Store the texts from getAll().',
  ItemLoader: 'Store loader.loadItem(), and make a new loader from that item.',
};
const GENERAL_REMEDY = 'Use strings, finite numbers, booleans, null, arrays and plain objects.';

interface Fault {
  path: string;
  what: string;
  kind?: string;
}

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

function findFault(value: unknown, ancestors: unknown[]): Fault | undefined {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return undefined;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : { path: '', what: String(value) };
  if (value === undefined) return { path: '', what: 'undefined' };
  const isArray = Array.isArray(value) && value.constructor === Array;
  if (!isArray && !isPlainObject(value)) {
    const kind = (Object(value) as object).constructor?.name || 'object';
    return { path: '', what: `${/^[AEIO]/i.test(kind) ? 'an' : 'a'} ${kind}`, kind };
  }
  if (ancestors.includes(value)) return { path: '', what: 'an object that contains itself' };
  ancestors.push(value);
  for (const key of isArray ? value.keys() : Object.keys(value)) {
    const member: unknown = (value as Record<string | number, unknown>)[key];
    // An undefined property reads the same once it is gone. An undefined element would come back as null.
    const fault = member === undefined && !isArray ? undefined : findFault(member, ancestors);
    if (fault) return { ...fault, path: accessor(key) + fault.path };
  }
  ancestors.pop();
  return undefined;
}

/** Throws unless the value survives JSON. The error names the key, starting from `name`, and its `owner` if given. */
export function assertStorable(value: unknown, name: string, owner?: object): void {
  const fault = findFault(value, []);
  if (!fault) return;
  const remedy = (fault.kind && REMEDIES[fault.kind]) || GENERAL_REMEDY;
  const subject = `${name}${fault.path}${owner ? ` of ${owner}` : ''}`;
  throw new NotStorable(`${subject} is ${fault.what}, which would not survive storing. ${remedy}`);
}
