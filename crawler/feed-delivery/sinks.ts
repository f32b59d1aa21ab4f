/** The ways in which items reach a feed while they are scraped, when no store keeps them. */
import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { FeedEncoder } from '../../exporters/encoder.js';
import { readChunks } from '../../exporters/existing-feed.js';
import { writeAll } from '../../exporters/feed-file.js';
import { findColumns } from '../../exporters/fields.js';
import { makeFolder } from '../make-folder.js';
import { deliver, unsavedLedger } from './delivery.js';
import { GrowingFile } from './growing-file.js';
import type { Feed } from './interfaces.js';
import { writeStdout } from './storages/local.js';

export interface Sink {
  /** Set when the feed is written only at the end: the JSON Lines file in which its items wait. */
  spool?: string;
  write(items: string[]): Promise<void> | void;
  close(): Promise<void> | void;
}

async function stdoutSink(feed: Feed): Promise<Sink> {
  const encoder = await FeedEncoder.create(feed.format, feed.options, await findColumns(() => [], feed.options));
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
      await deliver(feed, () => readLines(fd), unsavedLedger()).finally(() => closeSync(fd));
      rmSync(spool);
    },
  };
}

/** Whether the feed can be written only once all items are known. */
export function needsSpool({ format, options, path, gzip, append, scheme }: Feed): boolean {
  const needsAllItems = format.tabular && (!options.fields || (append && existsSync(path ?? '')));
  return gzip || needsAllItems || (!path && scheme !== 'stdout');
}

export async function openSink(feed: Feed): Promise<Sink> {
  if (needsSpool(feed)) return spoolSink(feed);
  return feed.path ? GrowingFile.open(feed, feed.path) : stdoutSink(feed);
}
