/** Null or an empty list sends nothing under that name, and keeps a default header from taking its place. */
export type HeaderValue = string | number | readonly string[] | null | undefined;
export type HeadersInit = Headers | Readonly<Record<string, HeaderValue>> | Iterable<readonly [string, HeaderValue]>;

interface Field {
  name: string;
  values: string[];
}

function toValues(value: HeaderValue): string[] {
  if (value === null || value === undefined) return [];
  return typeof value === 'object' ? value.map(String) : [String(value)];
}

/** HTTP headers. Names match in any case and keep their first spelling; a name may have several values. */
export class Headers implements Iterable<[string, string]> {
  readonly #fields = new Map<string, Field>();

  constructor(init?: HeadersInit) {
    if (!init) return;
    if (init instanceof Headers) {
      for (const [key, { name, values }] of init.#fields) this.#fields.set(key, { name, values: values.slice() });
    } else if (Symbol.iterator in init) {
      for (const [name, value] of init) this.append(name, value);
    } else {
      for (const name of Object.keys(init)) this.append(name, init[name]);
    }
  }

  /** The reverse of `toRaw`. */
  static fromRaw(raw: readonly string[]): Headers {
    const headers = new Headers();
    for (let i = 0; i + 1 < raw.length; i += 2) headers.append(raw[i]!, raw[i + 1]);
    return headers;
  }

  /** The number of names. */
  get size(): number {
    return this.#fields.size;
  }

  /** The last value of the header. */
  get(name: string): string | undefined {
    return this.#fields.get(name.toLowerCase())?.values.at(-1);
  }

  getList(name: string): string[] {
    return this.#fields.get(name.toLowerCase())?.values.slice() ?? [];
  }

  has(name: string): boolean {
    return this.#fields.has(name.toLowerCase());
  }

  set(name: string, value: HeaderValue): this {
    if (value === undefined) this.delete(name);
    else this.#fields.set(name.toLowerCase(), { name, values: toValues(value) });
    return this;
  }

  /** Sets the header unless it is there already. */
  setDefault(name: string, value: HeaderValue): this {
    return this.has(name) ? this : this.set(name, value);
  }

  append(name: string, value: HeaderValue): this {
    if (value === undefined) return this;
    const key = name.toLowerCase();
    const field = this.#fields.get(key);
    if (field) field.values.push(...toValues(value));
    else this.#fields.set(key, { name, values: toValues(value) });
    return this;
  }

  delete(name: string): boolean {
    return this.#fields.delete(name.toLowerCase());
  }

  /** Name, value, name, value, in the order of the wire. */
  toRaw(): string[] {
    const raw: string[] = [];
    for (const { name, values } of this.#fields.values()) for (const value of values) raw.push(name, value);
    return raw;
  }

  /** One pair for each value. */
  *[Symbol.iterator](): Iterator<[string, string]> {
    for (const { name, values } of this.#fields.values()) for (const value of values) yield [name, value];
  }

  /** A record from which the constructor makes equal headers. */
  toJSON(): Record<string, string | string[]> {
    return Object.fromEntries(
      Array.from(this.#fields.values(), ({ name, values }) => [
        name,
        values.length === 1 ? values[0]! : values.slice(),
      ]),
    );
  }

  [Symbol.for('nodejs.util.inspect.custom')](): Record<string, string | string[]> {
    return this.toJSON();
  }
}
