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
  /** CSV: false writes a cell that looks like a formula as it is. */
  guardFormulas?: boolean;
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

export interface Upload {
  contentType: string;
  /** Of the feed before gzip. */
  size: number;
  /** Names this one try at storing the feed. */
  ticket: string;
}

/** Thrown by a storage that was to replace what it had read, and found that another writer came between. */
export class FeedChanged extends Error {
  constructor() {
    super('other writers keep changing it');
  }
}

/** What the built-in storages can do besides, so that crawls can share a feed. */
export interface GuardedStorage extends FeedStorage {
  check?(use?: { append: boolean }): Promise<void>;
  write(body: Readable, about: Upload): Promise<void>;
  /** Is used in place of `write`: puts the content beside the feed, and gives the step that makes it the feed. */
  stage?(body: Readable, about: Upload): Promise<() => Promise<void>>;
  /** Removes what was staged and never became the feed. */
  unstage?(ticket: string): Promise<void>;
  /** After `read`: whether the write of this ticket, once begun or staged, took effect. Undefined if it cannot tell. */
  ticketArrived?(ticket: string): Promise<boolean | undefined>;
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
  storage: GuardedStorage;
  /** Waits until no other crawl is appending, and gives the function that lets the next one. */
  takeTurn(): Promise<() => unknown>;
  format: FeedFormat;
  options: FeedOptions;
  append: boolean;
  gzip: boolean;
  /** The folder for temporary files. */
  scratch: string;
}
