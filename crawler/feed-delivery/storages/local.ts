import { constants, createReadStream, createWriteStream, existsSync } from 'node:fs';
import { access, chmod, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { makeFolder } from '../../make-folder.js';
import type { FeedStorage } from '../interfaces.js';

export function fileStorage(path: string): FeedStorage {
  return {
    async check() {
      makeFolder(dirname(path));
      await access(existsSync(path) ? path : dirname(path), constants.W_OK);
    },
    read: async () => (existsSync(path) ? createReadStream(path) : undefined),
    async write(body) {
      const exists = existsSync(path);
      const target = exists ? await realpath(path) : path;
      // Always the same name, so that the next export takes over what a killed one left.
      const next = join(dirname(target), `.${basename(target)}.next`);
      try {
        await pipeline(body, createWriteStream(next, { flush: true }));
        if (exists) await chmod(next, (await stat(target)).mode);
        await rename(next, target);
      } finally {
        await rm(next, { force: true });
      }
    },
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
