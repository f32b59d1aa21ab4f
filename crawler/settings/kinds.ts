import { parseJson } from '../../spider/exact-json.js';

/** How one setting is read. */
export interface Setting<T> {
  default: T;
  /** Completes "must be", as in "a whole number of 1 or more". */
  expected: string;
  /** The value in its proper type, or undefined if it is not allowed. From the command line it comes as a string. */
  read(value: unknown): T | undefined;
}

/** A definition for each of a group's settings. */
export type SettingTable<Group> = { readonly [Name in keyof Group]-?: Setting<Group[Name]> };

function readJson(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function toNumber(value: unknown): number | undefined {
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  return typeof number === 'number' && Number.isFinite(number) ? number : undefined;
}

function numeric(noun: string, fallback: number, min: number, fits: (value: number) => boolean): Setting<number> {
  return {
    default: fallback,
    expected: min === -Infinity ? noun : `${noun} of ${min} or more`,
    read(value) {
      const number = toNumber(value);
      return number !== undefined && number >= min && fits(number) ? number : undefined;
    },
  };
}

/** A list is given as itself, as JSON, or with commas between its elements. */
function toList(value: unknown): readonly unknown[] | undefined {
  if (typeof value === 'number') return [value];
  if (typeof value !== 'string') return Array.isArray(value) ? value : undefined;
  if (value.trimStart().startsWith('[')) return readJson(value) as unknown[] | undefined;
  return value.split(',').flatMap((element) => element.trim() || []);
}

/** The kinds of setting. */
export const setting = {
  integer: (fallback: number, min: number = 0): Setting<number> =>
    numeric('a whole number', fallback, min, Number.isSafeInteger),

  number: (fallback: number, min: number = 0): Setting<number> => numeric('a number', fallback, min, () => true),

  boolean: (fallback: boolean): Setting<boolean> => ({
    default: fallback,
    expected: 'true or false',
    read(value) {
      if (typeof value === 'object') return undefined;
      const text = String(value).trim();
      return /^(true|1|yes|on)$/i.test(text) ? true : /^(false|0|no|off)$/i.test(text) ? false : undefined;
    },
  }),

  string: (fallback: string = ''): Setting<string> => ({
    default: fallback,
    expected: 'a string',
    read: (value) => (['string', 'number', 'bigint'].includes(typeof value) ? String(value) : undefined),
  }),

  /** Letter case does not matter. */
  oneOf: <const Choice extends string>(choices: readonly Choice[], fallback: NoInfer<Choice>): Setting<Choice> => ({
    default: fallback,
    expected: `one of ${choices.join(', ')}`,
    read: (value) =>
      choices.find((choice) => typeof value === 'string' && choice.toLowerCase() === value.toLowerCase()),
  }),

  /** A list whose elements are of the given kind. That kind's default is not used. */
  list: <T>(element: Setting<T>, fallback: readonly T[] = []): Setting<readonly T[]> => ({
    default: fallback,
    expected: `a list, with each element ${element.expected}`,
    read(value) {
      const elements = toList(value)?.map((each) => element.read(each));
      return elements?.includes(undefined) ? undefined : (elements as T[] | undefined);
    },
  }),

  /** An object, which the command line gives as JSON. Its members are for its reader to check. */
  object: <T extends object>(fallback: T): Setting<T> => ({
    default: fallback,
    expected: 'an object (as JSON on the command line)',
    read(value) {
      const object = typeof value === 'string' ? readJson(value) : value;
      return typeof object === 'object' && object !== null && !Array.isArray(object) ? (object as T) : undefined;
    },
  }),

  /** A list of `PluginEntry`. Its elements are checked as the plugins are built. */
  plugins: <Entry>(): Setting<readonly Entry[]> => ({
    default: [],
    expected: 'an array of plugins, in their order',
    read: (value) => toList(value) as Entry[] | undefined,
  }),

  /** Allows null, which the command line spells as nothing, `null` or `None`. */
  nullable: <T>(kind: Setting<T>, fallback: T | null = null): Setting<T | null> => ({
    default: fallback,
    expected: `${kind.expected}, or null`,
    read: (value) => (value === null || ['', 'null', 'None'].includes(value as string) ? null : kind.read(value)),
  }),
};
