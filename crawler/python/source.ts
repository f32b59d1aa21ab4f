/** Puts a project's files on the disk. */
import { existsSync } from 'node:fs';
import { appendFile, mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { EGG_FILE, type PythonBundle } from '../../protocol/python-bundle.js';
import type { Cache } from './cache.js';
import { ask, type Place } from './tools.js';

export async function unpack(bundle: PythonBundle, folder: string, python: string, { env }: Place): Promise<void> {
  for (const name of bundle.names) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), bundle.read(name));
  }
  if (bundle.kind !== 'egg') return;
  await ask(python, ['unpack', EGG_FILE, '.'], { cwd: folder, env });
  await rm(join(folder, EGG_FILE));
}

/** Lends a copy of the project, which is removed afterwards. */
export async function withCopy<T>(
  { bundle, cache, python }: { bundle: PythonBundle; cache: Cache; python: string },
  place: Place,
  work: (copy: Place) => Promise<T>,
): Promise<T> {
  const cwd = cache.draft(bundle.kind === 'egg' ? '.egg' : '');
  try {
    await unpack(bundle, cwd, python, place);
    return await work({ cwd, env: place.env });
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

/**
 * Gives the folder of the code, and the one to run in. An egg runs in the job's folder, as under Scrapyd. A folder's
 * code may read and write beside itself, so it runs in a copy that lies among the job's files and is never swept.
 */
export async function placeSource(
  { bundle, cache, python }: { bundle: PythonBundle; cache: Cache; python: string },
  place: Place,
): Promise<{ code: string; folder: string }> {
  if (bundle.kind === 'egg') {
    const code = await cache.get(`egg-${bundle.digest}`, 'EGG-INFO', async () => {
      // Python finds an egg's entry points only under such a name.
      const draft = cache.draft('.egg');
      await unpack(bundle, draft, python, place);
      return draft;
    });
    // Scrapy keeps its HTTP cache beside this file, and refuses to without it.
    await appendFile(join(place.cwd, 'scrapy.cfg'), '');
    return { code, folder: place.cwd };
  }
  const folder = join(place.cwd, `code-${bundle.digest}`);
  if (!existsSync(folder)) {
    const draft = await mkdtemp(join(place.cwd, '.unpacking-'));
    await unpack(bundle, draft, python, place);
    await rename(draft, folder).catch(async (error: unknown) => {
      await rm(draft, { recursive: true, force: true });
      if (!existsSync(folder)) throw error;
    });
  }
  return { code: folder, folder };
}
