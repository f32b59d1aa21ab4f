/** The ways in which items reach a feed while they are scraped, when no store keeps them. */
import { randomBytes } from 'node:crypto';
import { closeSync, constants, existsSync, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { FeedEncoder } from '../../exporters/encoder.js';
import { isBlank, readChunks } from '../../exporters/existing-feed.js';
import { FeedFile, writeAll } from '../../exporters/feed-file.js';
import { findColumns } from '../../exporters/fields.js';
import { csv } from '../../exporters/formats/csv.js';
import { makeFolder } from '../make-folder.js';
import { cannotAppend, Draft } from './draft.js';
import type { Feed } from './interfaces.js';
import { writeStdout } from './storages/local.js';

export interface Sink {
  /** Set when the feed is written only at the end: the JSON Lines file in which its items wait. */
  spool?: string;
  write(items: string[]): Promise<void> | void;
  close(): Promise<void> | void;
}

const chosenColumns = (feed: Feed): Promise<string[]> => findColumns(() => [], feed.options);

async function fileSink(feed: Feed, path: string): Promise<Sink> {
  const { O_RDWR, O_CREAT, O_TRUNC, O_APPEND } = constants;
  const hasEnding = feed.format.createExporter(feed.options, []).finish !== undefined;
  // With O_APPEND, crawls that share a file of lines cannot overwrite each other's.
  const fd = openSync(path, O_RDWR | O_CREAT | (feed.append ? 0 : O_TRUNC) | (hasEnding ? 0 : O_APPEND));
  try {
    const file = await FeedFile.open(fd, feed.format, feed.options, await chosenColumns(feed));
    return { write: (items) => file.write(items), close: () => closeSync(fd) };
  } catch (error) {
    closeSync(fd);
    throw (error as NodeJS.ErrnoException).syscall ? error : cannotAppend(error);
  }
}

async function stdoutSink(feed: Feed): Promise<Sink> {
  const encoder = await FeedEncoder.create(feed.format, feed.options, await chosenColumns(feed));
  await writeStdout(encoder.start());
  return { write: (items) => writeStdout(encoder.items(items)), close: () => writeStdout(encoder.finish()) };
}

async function* readLines(fd: number): AsyncGenerator<string[]> {
  const decoder = new StringDecoder();
  let unfinished = '';
  for await (const chunk of readChunks(fd)) {
    const lines = decoder.write(chunk).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield lines;
  }
}

/** Collects the items in a file that outlives a crash or a failed upload, and writes the feed from it at the end. */
function spoolSink(feed: Feed): Sink {
  const suffix = `${randomBytes(3).toString('hex')}.partial.jsonl`;
  if (!feed.path) makeFolder(feed.scratch);
  const spool = feed.path ? `${feed.path}.${suffix}` : join(feed.scratch, `dragline-feed.${suffix}`);
  const fd = openSync(spool, 'wx+', feed.path ? 0o666 : 0o600);
  return {
    spool,
    write: (items) => writeAll(fd, Buffer.from(`${items.join('\n')}\n`)),
    async close() {
      const draft = new Draft(feed);
      try {
        if (feed.append) await draft.load();
        await draft.add(() => readLines(fd));
        await draft.store();
      } finally {
        draft.close();
        closeSync(fd);
      }
      rmSync(spool);
    },
  };
}

/** Finds out before the crawl, without copying the file, whether a local feed can be appended to. */
export async function checkAppendable({ path, append, gzip, format, options }: Feed): Promise<void> {
  if (!path || !append || gzip || !existsSync(path)) return;
  const fd = openSync(path, 'r');
  try {
    if (isBlank(fd, format)) return;
    if (format !== csv || options.header === false) await FeedFile.check(fd, format, options);
    else await (await import('../../exporters/csv-append.js')).continueTable(fd, options, []);
  } catch (error) {
    throw cannotAppend(error);
  } finally {
    closeSync(fd);
  }
}

/** Writes straight to a file or to stdout where the format allows it, and otherwise by way of a spool. */
export async function openSink(feed: Feed): Promise<Sink> {
  const { format, options, path, gzip, append } = feed;
  const needsAllItems = format.tabular && (!options.fields || (append && existsSync(path ?? '')));
  if (gzip || needsAllItems) return spoolSink(feed);
  if (path) return fileSink(feed, path);
  return feed.scheme === 'stdout' ? stdoutSink(feed) : spoolSink(feed);
}
