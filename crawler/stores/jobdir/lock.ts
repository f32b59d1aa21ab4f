import { SetupError } from '../../errors.js';
import { tryLockFolder } from '../../folder-lock.js';

/** Takes the folder for this process, and returns the function that gives it up. */
export function lockFolder(folder: string): () => void {
  const lock = tryLockFolder(folder);
  if ('release' in lock) return lock.release;
  throw new SetupError(
    `The JOBDIR ${folder} is in use by ${lock.holder}. Let that crawl end, or give this one another folder.`,
  );
}
