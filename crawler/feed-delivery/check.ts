/** Finds out before the crawl what would keep a feed from being stored at its end. */
import { accessSync, closeSync, constants, existsSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { isBlank } from '../../exporters/existing-feed.js';
import { FeedFile } from '../../exporters/feed-file.js';
import { csv } from '../../exporters/formats/csv.js';
import type { Crawler } from '../crawler.js';
import { patiently } from '../passing-faults.js';
import { cannotAppend, Draft } from './draft.js';
import type { Feed } from './interfaces.js';
import { needsSpool } from './sinks.js';
import { targetOf } from './storages/local.js';
import { inTurn } from './turns.js';

/** A feed that must be copied to be examined is given up on beyond this, so that no crawl is slow to start. */
const MAX_COPIED_BYTES = 32 * 2 ** 20;

async function checkInPlace({ format, options }: Feed, path: string): Promise<void> {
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

async function checkCopy(feed: Feed): Promise<void> {
  const draft = new Draft(feed);
  try {
    if (await draft.load(MAX_COPIED_BYTES)) await draft.contentLength();
  } finally {
    draft.close();
  }
}

export async function checkFeed(feed: Feed, crawl?: Pick<Crawler, 'storedItems' | 'resumed'>): Promise<void> {
  const { path, append, gzip } = feed;
  if (crawl?.storedItems || needsSpool(feed)) {
    // Such a feed is put together in the folder for temporary files, and a local one then beside itself.
    new Draft(feed).close();
    if (path) accessSync(dirname(targetOf(path)), constants.W_OK);
  }
  if (!append || (path && !existsSync(path))) return;
  if (path && !gzip) await inTurn(feed, () => checkInPlace(feed, path));
  else if (!crawl?.resumed) await inTurn(feed, () => patiently(() => checkCopy(feed)));
}
