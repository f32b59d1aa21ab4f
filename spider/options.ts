const camelCase = (name: string): string => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** Refuses an option that would be ignored. The compiler misses one in a class field, and in JavaScript. */
export function refuseUnknownOptions(options: object, known: readonly string[], owner: string): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const meant = known.find((name) => name.toLowerCase().startsWith(camelCase(unknown).toLowerCase()));
  const remedy = meant ? `Write "${meant}".` : `Its options are ${known.join(', ')}.`;
  throw new TypeError(`${owner} has no option "${unknown}". ${remedy}`);
}

/** The options that are left to pass on, once the named ones have been used. */
export function omit<T extends object, Name extends string>(options: T, names: readonly Name[]): Omit<T, Name> {
  return Object.fromEntries(Object.entries(options).filter(([name]) => !names.includes(name as Name))) as Omit<T, Name>;
}
