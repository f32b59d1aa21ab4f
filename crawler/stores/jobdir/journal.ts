import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { crc32 } from 'node:zlib';
import { SetupError } from '../../errors.js';
import { DataFile } from './data-file.js';

/** 2 added failed pages, which a release that reads only 1 would drop. */
const VERSION = 2;
const HEADER = `dragline jobdir ${VERSION}`;
const CHECKSUM_LENGTH = 8;

export function damaged(path: string, what: string): SetupError {
  return new SetupError(
    `${path} is damaged: ${what}. Restore the JOBDIR from a copy, or start again with an empty one.`,
  );
}

const checksum = (json: string | Buffer): string => crc32(json).toString(16).padStart(CHECKSUM_LENGTH, '0');

function encode(record: unknown): Buffer {
  const json = JSON.stringify(record);
  return Buffer.from(`${checksum(json)} ${json}\n`);
}

function decode(line: Buffer): unknown {
  const json = line.subarray(CHECKSUM_LENGTH + 1);
  return json.length > 0 && line.toString('latin1', 0, CHECKSUM_LENGTH) === checksum(json)
    ? JSON.parse(json.toString())
    : undefined;
}

function checkHeader(path: string, line: string): void {
  const version = /^dragline jobdir (\d+)$/.exec(line)?.[1];
  if (version === undefined) throw damaged(path, 'it does not begin as a journal does');
  if (Number(version) >= 1 && Number(version) <= VERSION) return;
  throw new SetupError(
    `${dirname(path)} has format ${version}, and this Dragline reads formats up to ${VERSION}. Upgrade Dragline.`,
  );
}

async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

/** A line that names the format, then one line of JSON with its checksum for each record. */
export class Journal<Entry> {
  private constructor(
    private file: DataFile,
    /** It is to be rewritten before anything is added. */
    readonly isOutdated: boolean,
  ) {}

  /** Writes a journal of these records, which takes the place of any other in one step. */
  static async write(path: string, records: Iterable<unknown>): Promise<void> {
    await rm(`${path}.new`, { force: true });
    const file = await DataFile.open(`${path}.new`);
    try {
      file.append(Buffer.from(`${HEADER}\n`));
      for (const record of records) {
        file.append(encode(record));
        await file.sync();
      }
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(`${path}.new`, path);
    await syncFolder(dirname(path));
  }

  /** Gives every record to `apply`. A last one that was being written when its process died is removed. */
  static async open<Entry>(path: string, apply: (record: Entry) => void): Promise<Journal<Entry>> {
    const file = await DataFile.open(path);
    try {
      let whole = 0;
      let isOutdated = false;
      for await (const lines of file.lines([[0, file.size]])) {
        for (const line of lines) {
          const record = whole === 0 ? checkHeader(path, line.toString('latin1', 0, 100)) : decode(line);
          if (whole === 0) isOutdated = line.toString('latin1') !== HEADER;
          const isLast = whole + line.length + 1 === file.size;
          if (record === undefined && whole > 0 && isLast) break;
          if (record === undefined && whole > 0) throw damaged(path, `the record at byte ${whole} fails its checksum`);
          if (record !== undefined) apply(record as Entry);
          whole += line.length + 1;
        }
      }
      if (whole === 0) throw damaged(path, 'it does not begin as a journal does');
      if (whole < file.size) await file.truncate(whole);
      return new Journal(file, isOutdated);
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  get size(): number {
    return this.file.size;
  }

  async append(record: Entry): Promise<void> {
    this.file.append(encode(record));
    await this.file.sync();
  }

  async rewrite(records: Iterable<Entry>): Promise<void> {
    const { path } = this.file;
    await this.file.close();
    await Journal.write(path, records);
    this.file = await DataFile.open(path);
  }

  close(): Promise<void> {
    return this.file.close();
  }
}
