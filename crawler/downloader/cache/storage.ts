import { randomUUID } from 'node:crypto';
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { Headers } from '../../../spider/http/headers.js';
import { makeFolder } from '../../make-folder.js';

const VERSION = 1;

/** A response as the cache keeps it: before decompression, redirects and cookies have seen it. */
export interface Entry {
  url: string;
  status: number;
  headers: Headers;
  body: Buffer;
  protocol: string | undefined;
  /** When it came or was last validated, in milliseconds since the epoch. */
  time: number;
  /** A digest of the request headers that `Vary` names. */
  variant: string;
}

/** Keeps each entry in a file of its own: a line of JSON, then the body. A file appears whole or not at all. */
export class CacheStorage {
  readonly #folder: string;
  readonly #compress: boolean;

  constructor(folder: string, compress: boolean) {
    this.#folder = folder;
    this.#compress = compress;
  }

  /** Undefined when there is none. Rejects when there is one that cannot be read. */
  async read(fingerprint: string): Promise<Entry | undefined> {
    const path = this.#path(fingerprint);
    const file = await readFile(path).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
    if (!file) return undefined;
    const end = file.indexOf(10);
    const { version, gzipped, bytes, headers, ...rest } = JSON.parse(file.toString('utf8', 0, Math.max(end, 0)));
    if (version !== VERSION) throw new Error(`${path} has the format ${version}, and this release reads ${VERSION}`);
    const stored = file.subarray(end + 1);
    if (stored.length !== bytes) throw new Error(`${path} is cut short`);
    return { ...rest, headers: Headers.fromRaw(headers), body: gzipped ? await promisify(gunzip)(stored) : stored };
  }

  async write(fingerprint: string, { body, headers, ...rest }: Entry): Promise<void> {
    const path = this.#path(fingerprint);
    const stored = this.#compress ? await promisify(gzip)(body) : body;
    const head = { version: VERSION, ...rest, headers: headers.toRaw(), gzipped: this.#compress, bytes: stored.length };
    const draft = `${path}.${randomUUID()}`;
    makeFolder(dirname(path));
    try {
      // Entries hold cookies and private pages.
      await writeFile(draft, [`${JSON.stringify(head)}\n`, stored], { mode: 0o600 });
      await rename(draft, path);
    } catch (error) {
      await rm(draft, { force: true });
      throw error;
    }
  }

  async remove(fingerprint: string): Promise<void> {
    await rm(this.#path(fingerprint), { force: true });
  }

  #path(fingerprint: string): string {
    return join(this.#folder, fingerprint.slice(0, 2), fingerprint);
  }
}
