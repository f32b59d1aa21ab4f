const CAPACITY = 1000;

/** Remembers the results of a pure function. It empties when full, so keys built from pages cannot leak. */
export class BoundedCache<Value> {
  readonly #values = new Map<string, Value>();

  get(key: string, make: (key: string) => Value): Value {
    let value = this.#values.get(key);
    if (value === undefined) {
      if (this.#values.size === CAPACITY) this.#values.clear();
      value = make(key);
      this.#values.set(key, value);
    }
    return value;
  }
}
