/** Writes a job's items or requests to stdout or a file. The target is named as a feed of `crawl` is. */
import { createWriteStream, existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { makeFolder } from '../../crawler/make-folder.js';
import { splitFeedTarget } from '../authoring/feed-target.js';
import { path } from './api-client.js';
import type { Invocation, Loose } from './define.js';

const FORMAT_OF_ENDING = new Map([
  ...['jsonl', 'jsonlines', 'jl', 'ndjson'].map((ending): [string, string] => [ending, 'jsonl']),
  ...['json', 'csv', 'xml'].map((ending): [string, string] => [ending, ending]),
]);

function targetOf({ output, overwriteOutput, format, json }: Loose): { file: string | undefined; format: string } {
  if (output !== undefined && overwriteOutput !== undefined) throw new Error('Give -o or -O, not both.');
  const { uri, format: suffix } = splitFeedTarget(output ?? overwriteOutput ?? '-');
  const file = uri === '-' ? undefined : uri;
  if (/^[a-z][a-z\d+.-]+:\/\//i.test(uri))
    throw new Error('An export goes to a local file. To send items to a server, give the job the setting FEEDS.');
  if (file !== undefined && output !== undefined && existsSync(file))
    throw new Error(`${file} exists, and an export cannot be appended. Use -O to replace it.`);
  const ending = /[^/]\.(\w+)$/.exec(uri.replace(/\.gz$/i, ''))?.[1];
  const wanted: string = format ?? suffix ?? ending ?? (json ? 'json' : 'jsonl');
  const known = FORMAT_OF_ENDING.get(wanted.toLowerCase());
  if (!known) throw new Error(`An export has no format "${wanted}". Give --format jsonl, json, csv or xml.`);
  return { file, format: known };
}

/** The file appears only when it is whole. */
async function save(body: ReadableStream<Uint8Array>, file: string): Promise<void> {
  const draft = `${file}.part`;
  try {
    if (/\.gz$/i.test(file)) await pipeline(body, createGzip(), createWriteStream(draft));
    else await pipeline(body, createWriteStream(draft));
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}

export async function download({ api, args: [id], options }: Invocation, kind: string): Promise<undefined> {
  const { file, format } = targetOf(options);
  if (file !== undefined) makeFolder(dirname(file));
  const query = { format, fields: options.fields, limit: options.limit };
  const { body } = await api.send('GET', `${path`/api/jobs/${id!}`}/${kind}`, { query });
  try {
    await (file === undefined ? pipeline(body!, process.stdout, { end: false }) : save(body!, file));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE')
      throw new Error(`The export broke off (${(error as Error).message}).`);
  }
}
