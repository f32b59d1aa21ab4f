/**
 * Python sets a subclass's attributes before any constructor runs, and JavaScript after its base class is built. So a
 * base spider that was ported as it stood reads fields too early, and what it takes from an argument is overwritten.
 */
import { isDeepStrictEqual } from 'node:util';
import { camelCase } from '../ported.js';
import type { Spider } from '../spider.js';

/** A field's value when it was read, and the field that was set next, with its value. */
interface Read {
  name: string;
  value: unknown;
  into: string;
  result: unknown;
}

/** Follows the reads and writes of a spider's fields while it is built. */
export class Construction {
  readonly #traps: ProxyHandler<Spider> = {};
  /** What was read since the last write. */
  readonly #pending = new Map<string, unknown>();
  readonly #reads: Read[] = [];
  /** By field, the argument whose value it held and lost. */
  readonly #overwritten = new Map<string, string>();

  /** The proxy stays the spider, since private fields and arrow functions belong to it. `end` takes its traps away. */
  readonly wrap = (spider: Spider): Spider => {
    this.#traps.get = (target, name, receiver) => {
      const value: unknown = Reflect.get(target, name, receiver);
      if (typeof name === 'string' && typeof value !== 'function') this.#pending.set(name, value);
      return value;
    };
    this.#traps.defineProperty = (target, name, property) => {
      if (typeof name === 'string') this.#written(target, name, property.value);
      return Reflect.defineProperty(target, name, property);
    };
    return new Proxy(spider, this.#traps);
  };

  end(): void {
    delete this.#traps.get;
    delete this.#traps.defineProperty;
  }

  /** For a constructor that threw: the likely cause, as a sentence, or nothing. */
  hint(): string {
    const name = [...this.#pending].findLast(([, value]) => value === undefined)?.[0];
    return name ? ` It read this.${name}, which was not set yet: a subclass's fields are set after its base's.` : '';
  }

  /** By field, what went wrong in the spider that was built. */
  warnings(spider: Spider): Map<string, string> {
    const Class = spider.constructor.name;
    const holds = (name: string, value: unknown): boolean => isDeepStrictEqual(Reflect.get(spider, name), value);
    const found = new Map<string, string>();
    for (const { name, value, into, result } of this.#reads) {
      if (holds(name, value) || !holds(into, result) || found.has(into)) continue;
      // The reads at the end of a base's constructor are followed by the subclass's first field, usually its name.
      const example = into === 'name' ? 'startUrls' : into;
      found.set(
        into,
        `${Class} read this.${name} before it had its value, because a base class's fields and constructor run ` +
          `before a subclass's fields are set. Read it in a method or a getter: get ${example}() { return …; }`,
      );
    }
    for (const [name, argument] of this.#overwritten) {
      if (spells(Reflect.get(spider, name), spider.args[argument])) continue;
      found.set(
        name,
        `${Class}.${name} overwrites the argument "${argument}", because a subclass's fields are set after its base ` +
          `class is built. Write: ${name} = this.args.${argument} ?? DEFAULT.`,
      );
    }
    return found;
  }

  #written(spider: Spider, into: string, result: unknown): void {
    // A field that is made of its own earlier value extends it.
    const extended = this.#pending.delete(into);
    const readsArguments = this.#pending.delete('args');
    for (const [name, value] of this.#pending) this.#reads.push({ name, value, into, result });
    this.#pending.clear();
    if (extended || readsArguments) return;
    const earlier: unknown = Object.getOwnPropertyDescriptor(spider, into)?.value;
    for (const [argument, text] of Object.entries(spider.args)) {
      // Another argument may well equal a default of 1 or true.
      const isTelling =
        camelCase(argument) === camelCase(into) || /\D/.test(text?.replace(/^(?:true|false)$/, '') ?? '');
      if (isTelling && spells(earlier, text)) this.#overwritten.set(into, argument);
    }
  }
}

/** Whether the value is the argument's text, as it is or as a number, a boolean or a list. */
export function spells(value: unknown, text: string | undefined): boolean {
  const isSimple = (each: unknown): boolean => ['string', 'number', 'boolean', 'bigint'].includes(typeof each);
  return [value].flat().every(isSimple) && String(value) === text;
}
