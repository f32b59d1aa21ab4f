import { inspect } from 'node:util';
import { SetupError } from '../errors.js';
import { type Setting, setting } from './kinds.js';
import { KNOWN_SETTINGS, type KnownSettings } from './known.js';
import { scrapyRemedy } from './scrapy-only.js';

/** One source of settings. A name whose value is undefined is not set. */
export type SettingsLayer = Readonly<Record<string, unknown>> | undefined;

function definitionOf(name: string): Setting<unknown> | undefined {
  return Object.hasOwn(KNOWN_SETTINGS, name) ? KNOWN_SETTINGS[name as keyof KnownSettings] : undefined;
}

function read<T>(name: string, kind: Setting<T>, value: unknown): T {
  const result = kind.read(value);
  if (result !== undefined) return result;
  const shown = inspect(value, { depth: 0, maxStringLength: 100, breakLength: Infinity });
  throw new SetupError(`The setting ${name} is ${shown}, and must be ${kind.expected}.`);
}

/** The same for DOWNLOAD_DELAY and downloadDelay. */
const letters = (name: string): string => name.toUpperCase().replace(/[_-]/g, '');

/** Whether one changed, added, missing or swapped letter makes `a` of `b`. */
function oneTypoApart(a: string, b: string): boolean {
  let same = 0;
  while (same < a.length && a[same] === b[same]) same++;
  const [restA, restB] = [a.slice(same), b.slice(same)];
  const swapped = restA[0] === restB[1] && restA[1] === restB[0] && restA.slice(2) === restB.slice(2);
  return swapped || restA.slice(1) === restB.slice(1) || restA.slice(1) === restB || restA === restB.slice(1);
}

/** A crawl's settings, which do not change once it has begun. Throws `SetupError` for a value of the wrong kind. */
export class Settings {
  readonly #values = new Map<string, unknown>();

  /** A later layer wins over an earlier one, and all of them over the defaults. */
  constructor(...layers: SettingsLayer[]) {
    for (const layer of layers) {
      for (const [name, value] of Object.entries(layer ?? {})) {
        const kind = definitionOf(name);
        if (value !== undefined) this.#values.set(name, kind ? read(name, kind, value) : value);
      }
    }
  }

  /** A built-in setting comes in its type. One of your own comes as it was given: from `-s`, as a string. */
  get<Name extends keyof KnownSettings>(name: Name): KnownSettings[Name];
  get<T = unknown>(name: string): T | undefined;
  get<T>(name: string, fallback: T): T;
  get(name: string, fallback?: unknown): unknown {
    if (this.#values.has(name)) return this.#values.get(name);
    const kind = definitionOf(name);
    return kind ? kind.default : fallback;
  }

  getBool(name: string, fallback: boolean = false): boolean {
    return this.#as(name, setting.boolean(fallback));
  }

  getInt(name: string, fallback: number = 0): number {
    return this.#as(name, setting.integer(fallback, -Infinity));
  }

  getFloat(name: string, fallback: number = 0): number {
    return this.#as(name, setting.number(fallback, -Infinity));
  }

  /** Reads an array, a JSON array, or a string with commas between its elements. */
  getList(name: string, fallback: readonly string[] = []): readonly string[] {
    return this.#as(name, setting.list(setting.string(), fallback));
  }

  /** Reads an object, or one as JSON. */
  getDict<T extends object = Record<string, unknown>>(name: string, fallback: T = {} as T): T {
    return this.#as(name, setting.object(fallback));
  }

  /** Whether a value was given, even one that equals the default. */
  isSet(name: string): boolean {
    return this.#values.has(name);
  }

  /** Every setting with its value, defaults included. */
  toObject(): Record<string, unknown> {
    const names = new Set([...Object.keys(KNOWN_SETTINGS), ...this.#values.keys()]);
    return Object.fromEntries([...names].sort().map((name) => [name, this.get(name)]));
  }

  /** A message for each unknown setting that is one typo from a known one, or is known from Scrapy. */
  warnings(): string[] {
    return [...this.#values.keys()].flatMap((name) => {
      if (definitionOf(name)) return [];
      const remedy = scrapyRemedy(name);
      if (remedy) return [`The setting ${name} has no effect in Dragline. ${remedy}.`];
      const meant = Object.keys(KNOWN_SETTINGS).find((known) => oneTypoApart(letters(name), letters(known)));
      return meant ? [`The setting ${name} is not a built-in one. Did you mean ${meant}?`] : [];
    });
  }

  #as<T>(name: string, kind: Setting<T>): T {
    const value = this.get(name);
    return value === undefined || value === null ? kind.default : read(name, kind, value);
  }
}
