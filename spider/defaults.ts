/** Gives a spider's members their defaults as fields would, except that a subclass's getter is not hidden. */
export function setDefaults<T extends object>(spider: T, defaults: Partial<T>): void {
  for (const [name, value] of Object.entries(defaults)) {
    if (!(name in spider)) Reflect.set(spider, name, value);
  }
}
