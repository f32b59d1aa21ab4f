import { parseJson } from '../spider/exact-json.js';

/** Text is encoded in the feed's encoding; bytes are written as they are. */
export type Chunk = string | Uint8Array;

/** An item as an exporter sees it: plain JSON data. */
export type ExportedItem = Record<string, unknown>;

/** Reads an item's JSON text. An integer that is too large for a number comes as a `bigint`. */
export const readItem = (json: string): ExportedItem => parseJson(json, { bigint: true });

/** The fields to write, in order: their names, or each name with the one it gets in the output. */
export type FieldSelection = readonly string[] | Readonly<Record<string, string>>;

export interface ExportOptions {
  fields?: FieldSelection;
  /** By field name, a function that turns the field's stored JSON value into the one to write. */
  // biome-ignore lint/suspicious/noExplicitAny: only the user knows a field's type
  serializers?: Readonly<Record<string, (value: any, item: ExportedItem) => unknown>>;
  /** `utf-8` by default. Also `utf-8-sig`, `utf-16`, `ascii`, `latin-1` and the WHATWG labels. */
  encoding?: string;
  /** JSON and XML: spaces for each level. By default an item takes one line. */
  indent?: number;
  /** CSV: a comma by default. */
  delimiter?: string;
  /** CSV: whether the first row names the columns. True by default. */
  header?: boolean;
  /** CSV: what separates the members of a list in one cell. A comma by default. */
  joinMultivalued?: string;
  /** CSV: false writes a cell that a spreadsheet would run as a formula as it is, without an apostrophe before it. */
  guardFormulas?: boolean;
  /** XML: `items` by default. */
  rootElement?: string;
  /** XML: `item` by default. */
  itemElement?: string;
}

/** Turns the items of one feed into output, and does no I/O. */
export interface Exporter {
  start?(): Chunk;
  /**
   * Called in place of `start` to go on from an existing feed, with the end of its text (one character a byte, but for
   * UTF-16). Returns how many characters to cut off and what to write next; throws when the feed cannot be continued.
   * A format with neither `resume` nor `finish` is appended to as it is.
   */
  resume?(tail: string): { cut: number; write?: Chunk };
  /** `json` is the JSON text of one item, after `fields` and `serializers` have applied. */
  item(json: string): Chunk;
  /** What ends the feed after the items so far. It may be asked for more than once. */
  finish?(): Chunk;
  /** Spells a character that the encoding lacks. `\uXXXX` by default. */
  escape?(character: string): string;
}

export interface FeedFormat {
  contentType?: string;
  /** The file endings, without a dot, that imply this format. Its name always does. */
  extensions?: readonly string[];
  /** True for a format that has no text encoding. */
  binary?: boolean;
  /** True for a table, which must know every field before its first row. Its items are read twice. */
  tabular?: boolean;
  /** `columns` names all fields of a tabular format, and is empty for the others. Throws on a bad option. */
  createExporter(options: ExportOptions, columns: readonly string[]): Exporter;
}

/** Items as JSON texts, in batches. A tabular format calls it twice, and must get the same items both times. */
export type ItemSource = () => AsyncIterable<readonly string[]> | Iterable<readonly string[]>;
