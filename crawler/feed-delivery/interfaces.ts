import type { Readable } from 'node:stream';
import type { ExportedItem, ExportOptions, FeedFormat } from '../../exporters/exporter.js';
import type { Settings } from '../settings/settings.js';

/** The value of each URI in `FEEDS`. */
export interface FeedOptions extends ExportOptions {
  /** By default, what the URI's ending implies. */
  format?: string;
  /** False appends. By default a local file is appended to, and any other feed is replaced. */
  overwrite?: boolean;
  /** By default, whether the URI ends in `.gz`. */
  gzip?: boolean;
  /** False writes nothing when there are no items. */
  storeEmpty?: boolean;
  /** Only the items for which this is true go into the feed. */
  filter?(item: ExportedItem): boolean;
}

/** Where one feed is kept. */
export interface FeedStorage {
  /** Called before the crawl. Throws if the feed could not be stored, as for a wrong password. */
  check?(): Promise<void>;
  /** What the feed holds now, or undefined if it does not exist. A storage without this cannot be appended to. */
  read?(): Promise<AsyncIterable<Uint8Array> | undefined>;
  /** Replaces the feed. It should take effect whole or not at all, and is called again after a failure. */
  write(body: Readable, about: { contentType: string }): Promise<void>;
}

/** The value of each scheme in `FEED_STORAGES`. */
export type FeedStorageFactory = (uri: URL, settings: Settings) => FeedStorage | Promise<FeedStorage>;

// A storage is given the settings, so the settings that hold feeds and storages get their types from here.
declare module './settings.js' {
  interface FeedSettings {
    /** Each feed's URI or path, with its options. */
    FEEDS: Readonly<Record<string, FeedOptions>>;
    /** Storages by URI scheme, beside the built-in ones or in their place. */
    FEED_STORAGES: Readonly<Record<string, FeedStorageFactory>>;
  }
}

/** A feed with every choice made. */
export interface Feed {
  /** Tells it from every other feed, also when its password has changed. */
  place: string;
  /** Its URI without secrets, for messages. */
  label: string;
  /** The storage's kind, for stats. */
  scheme: string;
  /** Set for a regular file on this machine. */
  path?: string;
  storage: FeedStorage;
  format: FeedFormat;
  options: FeedOptions;
  append: boolean;
  gzip: boolean;
  /** The folder for temporary files. */
  scratch: string;
}
