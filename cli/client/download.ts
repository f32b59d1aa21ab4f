/** Writes a job's items, requests or failures to stdout or a file. The target is named as a feed of `crawl` is. */
import { createWriteStream, existsSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { makeFolder } from '../../crawler/make-folder.js';
import { splitFeedTarget } from '../authoring/feed-target.js';
import { type ApiClient, path } from './api-client.js';
import type { Invocation, Loose } from './define.js';
import { printable } from './output.js';

/** The platform counts no more fields of a job than this. */
const MAX_COUNTED_FIELDS = 500;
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

/** A field that no row has would only give empty cells. */
async function warnOfUnknownFields(api: ApiClient, id: string, kind: string, wanted: string[]): Promise<void> {
  const job = path`/api/jobs/${id}`;
  const sample: Loose[] =
    kind === 'items'
      ? [(await api.json<Loose>('GET', job)).fieldCoverage]
      : (await api.json<Loose>('GET', `${job}/${kind}/page`, { query: { limit: 1 } }))[kind];
  const known = sample.flatMap((row) => Object.keys(row));
  const unknown =
    known.length > 0 && known.length < MAX_COUNTED_FIELDS ? wanted.filter((name) => !known.includes(name)) : [];
  for (const name of unknown)
    process.stderr.write(
      printable(`warning: None of the ${kind} has the field "${name}". They have ${known.join(', ')}.\n`),
    );
}

export async function download({ api, args: [id], options }: Invocation, kind: string): Promise<undefined> {
  const { file, format } = targetOf(options);
  if (file !== undefined) makeFolder(dirname(file));
  const { fields, limit, cause, guardFormulas } = options;
  if (fields) await warnOfUnknownFields(api, id!, kind, fields.split(','));
  const query = { format, fields, limit, cause, guardFormulas: guardFormulas ? undefined : false };
  const { body } = await api.send('GET', `${path`/api/jobs/${id!}`}/${kind}`, { query });
  try {
    await (file === undefined ? pipeline(body!, process.stdout, { end: false }) : save(body!, file));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE')
      throw new Error(`The export broke off (${(error as Error).message}).`);
  }
}
