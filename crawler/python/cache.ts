/**
 * Folders that are made once and shared by the jobs of a machine. Each is filled under a name of its own, and then a
 * link gives it its key. So no job sees one half made, whoever is killed, and nothing has to move.
 */
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, realpathSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLockFolder } from '../folder-lock.js';

const HOUR_MS = 3_600_000;
const UNUSED_MS = 30 * 24 * HOUR_MS;
const ABANDONED_MS = 24 * HOUR_MS;

function touch(folder: string): void {
  try {
    utimesSync(folder, new Date(), new Date());
  } catch {
    // A cache may be another user's, or read-only.
  }
}

export class Cache {
  constructor(private readonly root: string) {}

  /** A new empty folder. One that is never published is swept away. */
  draft(suffix: string = ''): string {
    const folder = join(this.root, 'folders', randomBytes(8).toString('hex') + suffix);
    mkdirSync(folder, { recursive: true });
    return realpathSync(folder);
  }

  /** The folder of this key, if there is one with the file `proof` in it. It is kept for as long as this process lives. */
  find(key: string, proof: string): string | undefined {
    const link = join(this.root, 'keys', key, 'ready');
    if (!existsSync(join(link, proof))) return undefined;
    const folder = realpathSync(link);
    touch(folder);
    setInterval(touch, HOUR_MS, folder).unref();
    return folder;
  }

  /** Gives the folder of a key. If there is none, one process calls `make` for a filled draft, and the others wait. */
  async get(key: string, proof: string, make: () => Promise<string>): Promise<string> {
    const entry = join(this.root, 'keys', key);
    for (; ; await sleep(100 + Math.random() * 200)) {
      const found = this.find(key, proof);
      if (found) return found;
      mkdirSync(entry, { recursive: true });
      const lock = tryLockFolder(entry);
      if ('holder' in lock) continue;
      try {
        return this.find(key, proof) ?? (await this.#publish(entry, await make()));
      } finally {
        lock.release();
      }
    }
  }

  async #publish(entry: string, folder: string): Promise<string> {
    const link = join(entry, basename(folder));
    symlinkSync(join('../../folders', basename(folder)), link);
    await rename(link, join(entry, 'ready'));
    touch(folder);
    setInterval(touch, HOUR_MS, folder).unref();
    await this.#sweep().catch(() => {});
    return folder;
  }

  /** Removes the folders that no job has used for a month, and the drafts of processes that died. */
  async #sweep(): Promise<void> {
    const links = readdirSync(join(this.root, 'keys')).map((key) => join(this.root, 'keys', key, 'ready'));
    const linkTo = new Map(links.filter(existsSync).map((link) => [basename(realpathSync(link)), link]));
    for (const name of readdirSync(join(this.root, 'folders'))) {
      const [folder, link] = [join(this.root, 'folders', name), linkTo.get(name)];
      if (Date.now() - statSync(folder).mtimeMs < (link ? UNUSED_MS : ABANDONED_MS)) continue;
      if (link) rmSync(link, { force: true });
      await rm(folder, { recursive: true, force: true });
    }
  }
}
