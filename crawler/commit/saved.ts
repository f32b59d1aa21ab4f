import type { SavedState } from '../crawler.js';

/** The named texts of a crawl, and which of them the store has yet to get. */
export class SavedTexts implements SavedState {
  readonly #texts: Map<string, string>;
  readonly #lazy = new Map<string, () => string | null>();
  readonly #changed = new Set<string>();
  /** Is told of each text that another worker has changed. */
  onAdopted: ((name: string, text: string | null) => void) | undefined;

  constructor(stored: Readonly<Record<string, string>>) {
    this.#texts = new Map(Object.entries(stored));
  }

  get(name: string): string | undefined {
    this.#evaluate(name);
    return this.#texts.get(name);
  }

  entries(prefix: string): [string, string][] {
    for (const name of this.#lazy.keys()) if (name.startsWith(prefix)) this.#evaluate(name);
    return [...this.#texts].filter(([name]) => name.startsWith(prefix));
  }

  set(name: string, text: string | null | (() => string | null)): void {
    if (typeof text === 'function') {
      this.#lazy.set(name, text);
      return;
    }
    if (text !== null && typeof text !== 'string') {
      throw new TypeError(`The saved state "${name}" takes a string or null. Pass JSON.stringify(value).`);
    }
    this.#lazy.delete(name);
    if (text === (this.#texts.get(name) ?? null)) return;
    if (text === null) this.#texts.delete(name);
    else this.#texts.set(name, text);
    this.#changed.add(name);
  }

  /** What has changed since the last call. */
  takeChanges(): Record<string, string | null> {
    for (const name of this.#lazy.keys()) this.#evaluate(name);
    const changes = [...this.#changed].map((name) => [name, this.#texts.get(name) ?? null]);
    this.#changed.clear();
    return Object.fromEntries(changes);
  }

  /** Takes other workers' changes, but for texts that have changed here too: those are stored later, and so win. */
  adopt(changes: Readonly<Record<string, string | null>>): void {
    for (const [name, text] of Object.entries(changes)) {
      if (this.#changed.has(name) || this.#lazy.has(name)) continue;
      if (text === null) this.#texts.delete(name);
      else this.#texts.set(name, text);
      this.onAdopted?.(name, text);
    }
  }

  #evaluate(name: string): void {
    const make = this.#lazy.get(name);
    if (make) this.set(name, make());
  }
}
