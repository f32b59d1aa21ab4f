/**
 * Makes these methods keep their object when they are passed on, as Python's do: `mapCompose(response.urljoin)`. They
 * are bound as they are read, so an object costs no more to make, and a subclass can still override them.
 */
export function bindOnRead<T extends object>(prototype: T, names: readonly (keyof T)[]): void {
  for (const name of names) {
    const method = prototype[name] as (...args: unknown[]) => unknown;
    Object.defineProperty(prototype, name, {
      configurable: true,
      get(this: object) {
        const isPrototype = Object.hasOwn(this, 'constructor');
        return isPrototype ? method : method.bind(this);
      },
      set: ownValueSetter(name),
    });
  }
}

/** Lets a program set a property of its own under the name of one of these getters, as a download handler may. */
export function allowOwnValues<T extends object>(prototype: T, names: readonly (keyof T)[]): void {
  for (const name of names) Object.defineProperty(prototype, name, { set: ownValueSetter(name) });
}

function ownValueSetter(name: PropertyKey): (value: unknown) => void {
  return function (this: object, value) {
    Object.defineProperty(this, name, { value, writable: true, configurable: true });
  };
}
