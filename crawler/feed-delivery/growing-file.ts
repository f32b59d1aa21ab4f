import { closeSync, constants, fstatSync, openSync, statSync } from 'node:fs';
import { isBlank } from '../../exporters/existing-feed.js';
import { FeedFile } from '../../exporters/feed-file.js';
import { findColumns } from '../../exporters/fields.js';
import { csv } from '../../exporters/formats/csv.js';
import { cannotAppend } from './draft.js';
import type { Feed } from './interfaces.js';
import { inTurn } from './turns.js';

interface Opened {
  fd: number;
  file: FeedFile;
}

async function continueFile(fd: number, { format, options }: Feed): Promise<FeedFile> {
  const columns = await findColumns(() => [], options);
  if (format !== csv || options.header === false || isBlank(fd, format)) {
    return FeedFile.open(fd, format, options, columns);
  }
  // Another crawl has begun this table, or has added columns to it.
  const table = await (await import('../../exporters/csv-append.js')).continueTable(fd, options, columns);
  if (table.widenInto) throw new Error('another crawl has begun it with other columns');
  return FeedFile.open(fd, format, table.options, table.columns);
}

async function openFile(feed: Feed, path: string): Promise<Opened> {
  const { O_RDWR, O_CREAT, O_TRUNC, O_APPEND } = constants;
  const hasEnding = feed.format.createExporter(feed.options, []).finish !== undefined;
  // With O_APPEND, not even a program that takes no turns can overwrite our lines.
  const fd = openSync(path, O_RDWR | O_CREAT | (feed.append ? 0 : O_TRUNC) | (hasEnding ? 0 : O_APPEND));
  try {
    return { fd, file: await continueFile(fd, feed) };
  } catch (error) {
    closeSync(fd);
    throw (error as NodeJS.ErrnoException).syscall ? error : cannotAppend(error);
  }
}

/** A local feed that gets its items as they come. */
export class GrowingFile {
  private constructor(
    private readonly feed: Feed,
    private readonly path: string,
    private opened: Opened,
  ) {}

  static async open(feed: Feed, path: string): Promise<GrowingFile> {
    return new GrowingFile(feed, path, await inTurn(feed, () => openFile(feed, path)));
  }

  write(items: string[]): Promise<void> {
    return inTurn(this.feed, async () => {
      if (this.feed.append && this.#isReplaced()) {
        const { fd } = this.opened;
        this.opened = await openFile(this.feed, this.path);
        closeSync(fd);
      }
      this.opened.file.write(items);
    });
  }

  close(): void {
    closeSync(this.opened.fd);
  }

  /** A crawl that appends all its items in one step puts a new file in the place of the one that is open. */
  #isReplaced(): boolean {
    return statSync(this.path, { throwIfNoEntry: false })?.ino !== fstatSync(this.opened.fd).ino;
  }
}
