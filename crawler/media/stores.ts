import { createHash, randomBytes } from 'node:crypto';
import { constants, createReadStream } from 'node:fs';
import { access, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseUri, schemeOf } from '../feed-delivery/uri.js';
import { makeFolder } from '../make-folder.js';
import type { Settings } from '../settings/settings.js';

export interface MediaFile {
  path: string;
  body: Uint8Array;
  contentType: string;
}

/** Where the files and images pipelines keep what they fetch. Paths are relative, with forward slashes. */
export interface MediaStore {
  /** The full path of a store that is a folder. */
  folder?: string;
  /** Undefined if there is no such file. */
  stat(path: string): Promise<{ modified: Date; checksum(): Promise<string> } | undefined>;
  /** Takes effect whole or not at all. */
  write(file: MediaFile): Promise<void>;
}

export async function md5(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<string> {
  const hash = createHash('md5');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** A path may be made of a page's text, so it must not lead out of the store. */
export function confinedPath(path: string): string {
  const clean = posix.normalize(path.replaceAll('\\', '/'));
  if (!/^(?:\/|[a-z]:\/|\.\.?(?:\/|$))|\/$|\0/i.test(clean)) return clean;
  throw new Error(`its path ${JSON.stringify(path)} names no file inside the store`);
}

async function folderStore(folder: string): Promise<MediaStore> {
  makeFolder(folder);
  if (!(await stat(folder)).isDirectory()) throw new Error(`${folder} is no folder`);
  await access(folder, constants.W_OK);
  return {
    folder: resolve(folder),
    async stat(path) {
      const file = join(folder, path);
      const stats = await stat(file).catch(() => undefined);
      return stats?.isFile() ? { modified: stats.mtime, checksum: () => md5(createReadStream(file)) } : undefined;
    },
    async write({ path, body }) {
      const file = join(folder, path);
      const partial = join(dirname(file), `.${randomBytes(8).toString('hex')}.partial`);
      makeFolder(dirname(file));
      try {
        await writeFile(partial, body);
        await rename(partial, file);
      } catch (error) {
        await rm(partial, { force: true });
        throw error;
      }
    },
  };
}

async function bucketStore(uri: URL, settings: Settings, acl: string | null): Promise<MediaStore> {
  const { keyOf, openBucket } = await import('../feed-delivery/storages/s3.js');
  const bucket = await openBucket(uri, settings);
  await bucket.check();
  const key = (path: string): string => posix.join(keyOf(uri), path);
  return {
    async stat(path) {
      // Credentials that may only write cannot look, and then the file is fetched again.
      const found = await bucket.head(key(path)).catch(() => undefined);
      // The ETag is no MD5 for an encrypted object or one sent in parts.
      const checksum = async (): Promise<string> => found?.metadata.md5 ?? md5((await bucket.get(key(path))) ?? []);
      return found && { modified: found.modified, checksum };
    },
    write: async ({ path, body, contentType }) =>
      bucket.put(key(path), body, { contentType, acl, metadata: { md5: await md5([body]) } }),
  };
}

export async function openMediaStore(uri: string, settings: Settings, acl: string | null): Promise<MediaStore> {
  const scheme = schemeOf(uri);
  if (scheme === 's3') return bucketStore(parseUri(uri), settings, acl);
  if (scheme === 'file') return folderStore(/^file:/i.test(uri) ? fileURLToPath(uri) : uri);
  throw new Error('it must be a folder or s3://bucket/prefix');
}
