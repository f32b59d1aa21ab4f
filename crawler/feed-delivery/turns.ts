/** Crawls that append to one feed take turns, since each reads the feed before it writes. */
import { createHash } from 'node:crypto';
import { mkdirSync, rmdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Crawler } from '../crawler.js';
import { tryLockFolder } from '../folder-lock.js';
import type { Feed } from './interfaces.js';
import { besideFile } from './storages/local.js';

const MAX_PAUSE_MS = 250;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

/** The folder exists only while it is locked, so that a feed has nothing beside it afterwards. */
function tryLock(folder: string): (() => void) | undefined {
  const tidy = (): void => {
    try {
      rmdirSync(folder);
    } catch {
      // Another contender is in it, or has removed it.
    }
  };
  try {
    mkdirSync(folder, { recursive: true });
    const lock = tryLockFolder(folder);
    if ('release' in lock) {
      return () => {
        lock.release();
        tidy();
      };
    }
    tidy();
    return undefined;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    // A file may be open to writing in a folder that is not.
    if (['EACCES', 'EPERM', 'EROFS'].includes(codeOf(error))) return () => {};
    throw error;
  }
}

async function lock(folder: string): Promise<() => void> {
  for (let pauseMs = 4; ; pauseMs = Math.min(pauseMs * 2, MAX_PAUSE_MS)) {
    const release = tryLock(folder);
    if (release) return release;
    await sleep(pauseMs * (0.5 + Math.random()));
  }
}

/** A file is locked where it is. For any other feed, jobs ask the platform, and plain crawls a lock on their machine. */
export function turnsAt(uri: string, path: string | undefined, platform: Crawler['takeTurn']): Feed['takeTurn'] {
  if (path) return () => lock(besideFile(path, 'lock'));
  // Two logins, or two spellings, may lead to one feed.
  const place = uri
    .replace(/^ftps:/i, 'ftp:')
    .replace(/\/\/[^/]*@/, '//')
    .replace(/\?.*/, '');
  const name = `feed ${URL.canParse(place) ? new URL(place).href : place}`;
  if (platform) return () => platform(name);
  return () =>
    lock(join(tmpdir(), `dragline-feed-${createHash('sha256').update(name).digest('hex').slice(0, 32)}.lock`));
}

export async function inTurn<T>(feed: Feed, work: () => Promise<T>): Promise<T> {
  const end = feed.append ? await feed.takeTurn() : undefined;
  try {
    return await work();
  } finally {
    await end?.();
  }
}
