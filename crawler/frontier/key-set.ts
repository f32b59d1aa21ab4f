import type { SeenKey } from '../../protocol/commit.js';
import { keyWord } from '../fingerprint.js';

export const KEY_BYTES = 16;
const WORDS = 4;

/** Calls `visit` with the four words of each key in the bytes. */
export function forEachKey(bytes: Uint8Array, visit: (a: number, b: number, c: number, d: number) => void): void {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  for (let at = 0; at + KEY_BYTES <= bytes.length; at += KEY_BYTES) {
    visit(view.getInt32(at), view.getInt32(at + 4), view.getInt32(at + 8), view.getInt32(at + 12));
  }
}

/** An exact set of seen keys in a typed array: a quarter of the memory of a `Set`, and no work for the collector. */
export class KeySet {
  #words = new Int32Array(1024 * WORDS);
  #used = new Uint8Array(1024);
  #size = 0;

  get size(): number {
    return this.#size;
  }

  has(key: SeenKey): boolean {
    return this.#used[this.#slotOf(keyWord(key, 0), keyWord(key, 1), keyWord(key, 2), keyWord(key, 3))] === 1;
  }

  add(key: SeenKey): void {
    this.#put(keyWord(key, 0), keyWord(key, 1), keyWord(key, 2), keyWord(key, 3));
  }

  addBytes(bytes: Uint8Array): void {
    forEachKey(bytes, (a, b, c, d) => this.#put(a, b, c, d));
  }

  /** Rebuilds the table, so it is for rare use. */
  deleteAll(keys: readonly SeenKey[]): void {
    if (keys.length === 0) return;
    const slots = keys.map((key) => this.#slotOf(keyWord(key, 0), keyWord(key, 1), keyWord(key, 2), keyWord(key, 3)));
    for (const slot of slots) this.#used[slot] = 0;
    this.#rebuild(1);
  }

  clear(): void {
    this.#used.fill(0);
    this.#size = 0;
  }

  /** The keys as bytes, in batches. */
  *batches(): Generator<Uint8Array> {
    const slotsPerBatch = 65_536;
    for (let start = 0; start < this.#used.length; start += slotsPerBatch) {
      const end = Math.min(start + slotsPerBatch, this.#used.length);
      const bytes = Buffer.alloc((end - start) * KEY_BYTES);
      let length = 0;
      for (let word = start * WORDS; word < end * WORDS; word++) {
        if (this.#used[word >>> 2]) length = bytes.writeInt32BE(this.#words[word]!, length);
      }
      if (length > 0) yield bytes.subarray(0, length);
    }
  }

  /** The slot that holds the key, or the free one where it would go. */
  #slotOf(a: number, b: number, c: number, d: number): number {
    const words = this.#words;
    const mask = this.#used.length - 1;
    for (let slot = (a ^ b ^ c ^ d) & mask; ; slot = (slot + 1) & mask) {
      const at = slot * WORDS;
      if (!this.#used[slot]) return slot;
      if (words[at] === a && words[at + 1] === b && words[at + 2] === c && words[at + 3] === d) return slot;
    }
  }

  #put(a: number, b: number, c: number, d: number): void {
    const slot = this.#slotOf(a, b, c, d);
    if (this.#used[slot]) return;
    this.#used[slot] = 1;
    this.#words[slot * WORDS] = a;
    this.#words[slot * WORDS + 1] = b;
    this.#words[slot * WORDS + 2] = c;
    this.#words[slot * WORDS + 3] = d;
    if (++this.#size > this.#used.length * 0.75) this.#rebuild(2);
  }

  #rebuild(growth: number): void {
    const [words, used] = [this.#words, this.#used];
    this.#words = new Int32Array(words.length * growth);
    this.#used = new Uint8Array(used.length * growth);
    this.#size = 0;
    for (let at = 0; at < words.length; at += WORDS) {
      if (used[at / WORDS]) this.#put(words[at]!, words[at + 1]!, words[at + 2]!, words[at + 3]!);
    }
  }
}
