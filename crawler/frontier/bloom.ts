const PROBES = 7;
/** With seven probes, a full layer is wrong about one new key in 1,400. */
const BITS_PER_KEY = 16;
const FIRST_LAYER_BITS = 2 ** 20;
const LARGEST_LAYER_BITS = 2 ** 26;

/**
 * Tells that a key is surely new, from two words of its hash. It grows by layers to 11 MB, which suits five million
 * keys. Beyond them it stays that size and doubts more often.
 */
export class BloomFilter {
  readonly #layers: Int32Array[] = [];
  #room = 0;

  add(first: number, second: number): void {
    if (this.#room-- === 0) this.#grow();
    const layer = this.#layers.at(-1)!;
    const mask = layer.length * 32 - 1;
    for (let probe = 0, bit = first; probe < PROBES; probe++, bit = (bit + (second | 1)) | 0) {
      layer[(bit & mask) >>> 5]! |= 1 << bit;
    }
  }

  mayHave(first: number, second: number): boolean {
    for (const layer of this.#layers) {
      const mask = layer.length * 32 - 1;
      let probe = 0;
      for (let bit = first; probe < PROBES; probe++, bit = (bit + (second | 1)) | 0) {
        if ((layer[(bit & mask) >>> 5]! & (1 << bit)) === 0) break;
      }
      if (probe === PROBES) return true;
    }
    return false;
  }

  #grow(): void {
    const bits = FIRST_LAYER_BITS * 4 ** this.#layers.length;
    this.#layers.push(new Int32Array(bits / 32));
    this.#room = bits < LARGEST_LAYER_BITS ? bits / BITS_PER_KEY : Infinity;
  }
}
