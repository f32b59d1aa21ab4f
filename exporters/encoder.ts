import { type Encoding, encodingName, loadEncoding } from './encoding.js';
import type { Chunk, Exporter, ExportOptions, FeedFormat, ItemSource } from './exporter.js';
import { findColumns, itemShaper } from './fields.js';

export function unicodeEscape(character: string): string {
  return character.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Makes the bytes of one feed: an exporter with its choice of fields and its encoding. */
export class FeedEncoder {
  readonly #exporter: Exporter;
  readonly #encoding: Encoding;
  readonly #shape: (json: string) => string;
  readonly #isUtf16: boolean;

  private constructor(exporter: Exporter, encoding: Encoding, options: ExportOptions) {
    this.#exporter = exporter;
    this.#encoding = encoding;
    this.#shape = itemShaper(options);
    this.#isUtf16 = encodingName(options.encoding) === 'utf-16';
  }

  static async create(format: FeedFormat, options: ExportOptions, columns: readonly string[]): Promise<FeedEncoder> {
    const own = format.binary ? { ...options, encoding: undefined } : options;
    return new FeedEncoder(format.createExporter(own, columns), await loadEncoding(own.encoding), own);
  }

  start(): Uint8Array {
    return Buffer.concat([this.#encoding.mark, this.#encode([this.#exporter.start?.() ?? ''])]);
  }

  /** Goes on from a feed that ends with `tail`: how many bytes to cut off it, and what to write next. */
  resume(tail: Buffer): { cut: number; write: Uint8Array } {
    if (!this.#exporter.resume && this.#exporter.finish) throw new Error('its format has an ending and no resume()');
    const next = this.#exporter.resume?.(tail.toString(this.#isUtf16 ? 'utf16le' : 'latin1')) ?? { cut: 0 };
    return { cut: next.cut * (this.#isUtf16 ? 2 : 1), write: this.#encode([next.write ?? '']) };
  }

  items(batch: readonly string[]): Uint8Array {
    return this.#encode(batch.map((json) => this.#exporter.item(this.#shape(json))));
  }

  finish(): Uint8Array {
    return this.#encode([this.#exporter.finish?.() ?? '']);
  }

  #encode(chunks: Chunk[]): Uint8Array {
    const text = (chunk: string): Uint8Array =>
      this.#encoding.encode(chunk, (character) => this.#exporter.escape?.(character) ?? unicodeEscape(character));
    if (chunks.every((chunk) => typeof chunk === 'string')) return text(chunks.join(''));
    return Buffer.concat(chunks.map((chunk) => (typeof chunk === 'string' ? text(chunk) : chunk)));
  }
}

/** Streams a whole feed, holding one batch at a time. No chunk is empty. */
export async function* exportItems(
  format: FeedFormat,
  source: ItemSource,
  options: ExportOptions = {},
): AsyncGenerator<Uint8Array> {
  const encoder = await FeedEncoder.create(format, options, format.tabular ? await findColumns(source, options) : []);
  const unlessEmpty = (bytes: Uint8Array): Uint8Array[] => (bytes.length > 0 ? [bytes] : []);
  yield* unlessEmpty(encoder.start());
  for await (const batch of source()) yield* unlessEmpty(encoder.items(batch));
  yield* unlessEmpty(encoder.finish());
}
