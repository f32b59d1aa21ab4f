import type { SeenKey } from '../../protocol/commit.js';
import { keyWord } from '../fingerprint.js';

/** 16 MB, for a million and a half keys. */
const MAX_SLOTS = 2 ** 21;

/**
 * Tells apart the repeats of a key in a stream, so that each element has the same name in every run, whatever the
 * order. To keep memory bounded, elements beyond the first million and a half are named by their place in the stream.
 */
export class Occurrences {
  /** 64 bits of each key. A slot whose first word is 0 is free. */
  #words = new Int32Array(2 * 256);
  #size = 0;
  #position = 0;
  readonly #repeats = new Map<SeenKey, number>();

  constructor(private readonly maxSlots: number = MAX_SLOTS) {}

  next(key: SeenKey): string {
    this.#position++;
    const [first, second] = [keyWord(key, 0) || 1, keyWord(key, 1)];
    const at = this.#find(first, second);
    if (this.#words[at] === 0) return this.#insert(at, first, second) ? '0' : `@${this.#position}`;
    if (this.#repeats.size >= this.maxSlots / 16 && !this.#repeats.has(key)) return `@${this.#position}`;
    const count = (this.#repeats.get(key) ?? 0) + 1;
    this.#repeats.set(key, count);
    return String(count);
  }

  #find(first: number, second: number): number {
    const words = this.#words;
    const mask = words.length - 1;
    let at = (second << 1) & mask;
    while (words[at] !== 0 && (words[at] !== first || words[at + 1] !== second)) at = (at + 2) & mask;
    return at;
  }

  #insert(at: number, first: number, second: number): boolean {
    if (this.#size >= this.maxSlots * 0.75) return false;
    this.#words[at] = first;
    this.#words[at + 1] = second;
    const slots = this.#words.length / 2;
    if (++this.#size >= slots * 0.75 && slots < this.maxSlots) this.#grow();
    return true;
  }

  #grow(): void {
    const old = this.#words;
    this.#words = new Int32Array(old.length * 2);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from] !== 0) this.#words.set(old.subarray(from, from + 2), this.#find(old[from]!, old[from + 1]!));
    }
  }
}
