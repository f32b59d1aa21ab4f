import { constants, existsSync } from 'node:fs';
import { copyFile, lstat, mkdir, open, readdir, readlink, realpath, symlink, utimes } from 'node:fs/promises';
import { join } from 'node:path';

/**
 * Copies a folder in which others go on writing: what is gone by the time that its turn comes is left out, and so are
 * pipes and sockets. Gives the files that were changed after `since`.
 */
export async function copyTree(from: string, to: string, since?: Date): Promise<string[]> {
  const changed: string[] = [];

  async function copy(source: string, target: string): Promise<void> {
    const stats = await lstat(source);
    if (stats.isSymbolicLink()) return symlink(await readlink(source), target);
    if (stats.isDirectory()) {
      await mkdir(target);
      for (const name of await readdir(source)) await copyIfThere(join(source, name), join(target, name));
    } else if (stats.isFile()) {
      await copyFile(source, target, constants.COPYFILE_FICLONE);
      // A media pipeline goes by a file's age.
      await utimes(target, stats.atime, stats.mtime);
      const written = await open(target);
      await written.sync().finally(() => written.close());
      if (since && (await lstat(source)).ctime >= since) changed.push(source);
    }
  }

  const copyIfThere = (source: string, target: string): Promise<void> =>
    copy(source, target).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ENOENT') throw error;
    });

  // A link in the folder's own place is followed, or the copy would lead back to the original.
  if (existsSync(from)) await copy(await realpath(from), to);
  return changed;
}
