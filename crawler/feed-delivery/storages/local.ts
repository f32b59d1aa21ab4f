import {
  constants,
  createReadStream,
  createWriteStream,
  existsSync,
  realpathSync,
  renameSync,
  statSync,
} from 'node:fs';
import { access, chmod, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { makeFolder } from '../../make-folder.js';
import { FeedChanged, type FeedStorage, type GuardedStorage } from '../interfaces.js';

/** The file that a path leads to, through any link. */
export const targetOf = (path: string): string => (existsSync(path) ? realpathSync(path) : path);

/** A hidden name beside the file. */
export function besideFile(path: string, ending: string): string {
  const target = targetOf(path);
  return join(dirname(target), `.${basename(target).slice(0, 64)}.${ending}`);
}

function versionOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : 'none';
}

export function fileStorage(path: string): GuardedStorage {
  const staged = (ticket: string): string => besideFile(path, `${ticket}.next`);
  const unstage = (ticket: string): Promise<void> => rm(staged(ticket), { force: true });
  let lastRead: string | undefined;

  const stage: NonNullable<GuardedStorage['stage']> = async (body, { ticket }) => {
    const [next, expected] = [staged(ticket), lastRead];
    try {
      await pipeline(body, createWriteStream(next, { flush: true }));
      if (existsSync(path)) await chmod(next, (await stat(path)).mode);
    } catch (error) {
      await unstage(ticket);
      throw error;
    }
    return async () => {
      // Another program, or an earlier release, appends without the lock.
      if (expected !== undefined && expected !== versionOf(path)) throw new FeedChanged();
      renameSync(next, targetOf(path));
    };
  };

  return {
    async check() {
      makeFolder(dirname(path));
      await access(existsSync(path) ? path : dirname(path), constants.W_OK);
    },
    async read() {
      lastRead = versionOf(path);
      return existsSync(path) ? createReadStream(path) : undefined;
    },
    stage,
    unstage,
    write: async (body, about) => (await stage(body, about))(),
    ticketArrived: async (ticket) => !existsSync(staged(ticket)),
  };
}

/** A named pipe or a device, which can be neither read back nor replaced. */
export function deviceStorage(path: string): FeedStorage {
  return { write: (body) => pipeline(body, createWriteStream(path)) };
}

export function writeStdout(bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => process.stdout.write(bytes, (error) => (error ? reject(error) : resolve())));
}

export function stdoutStorage(): FeedStorage {
  return {
    async write(body) {
      for await (const chunk of body) await writeStdout(chunk);
    },
  };
}
