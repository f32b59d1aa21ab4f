import { posix } from 'node:path';
import type { Readable } from 'node:stream';
import type { ObjectCannedACL } from '@aws-sdk/client-s3';
import { patiently } from '../../passing-faults.js';
import type { Settings } from '../../settings/settings.js';
import { FeedChanged, type GuardedStorage } from '../interfaces.js';
import { importOptional } from '../optional.js';
import { unescapeUri } from '../uri.js';
import { checkAccess, type Use } from './s3-check.js';
import { openClient, statusOf } from './s3-client.js';

export interface S3Object {
  contentType: string;
  acl: string | null;
  metadata?: Record<string, string> | undefined;
  /** About how many bytes a stream has. */
  size?: number;
  /** The write takes effect only if the object still has this ETag, or still does not exist. */
  condition?: { IfMatch: string } | { IfNoneMatch: '*' } | undefined;
}

interface Found {
  body: AsyncIterable<Uint8Array>;
  etag: string | undefined;
  metadata: Record<string, string>;
}

/** The bucket that an `s3://` URI names. A lookup gives undefined for an object that does not exist. */
export interface Bucket {
  /** Throws if nothing could be written. By default it tries a name under the URI's path. */
  check(use?: Use): Promise<void>;
  head(key: string): Promise<{ modified: Date; metadata: Record<string, string> } | undefined>;
  find(key: string): Promise<Found | undefined>;
  get(key: string): Promise<AsyncIterable<Uint8Array> | undefined>;
  put(key: string, body: Readable | Uint8Array, about: S3Object): Promise<void>;
}

const MIN_PART_BYTES = 5 * 2 ** 20;
/** S3 takes 10,000. The rest is room for gzip, which can make a feed a little longer. */
const MAX_PARTS = 9900;
/** An appended feed names its last writes in its metadata, for which S3 allows 2 KB. */
const TICKETS = 'dragline-tickets';
const MAX_TICKETS = 100;

export const partSizeFor = (size: number): number => Math.max(MIN_PART_BYTES, Math.ceil(size / MAX_PARTS));

function unlessMissing(error: Error): undefined {
  if (statusOf(error) !== 404) throw error;
}

export async function openBucket(uri: URL, settings: Settings): Promise<Bucket> {
  const { sdk, client } = await openClient(uri, settings);
  const { Upload } = await importOptional('@aws-sdk/lib-storage', () => import('@aws-sdk/lib-storage'));
  const Bucket = uri.hostname;

  async function find(Key: string): Promise<Found | undefined> {
    const found = await client.send(new sdk.GetObjectCommand({ Bucket, Key })).catch(unlessMissing);
    return found && { body: found.Body as Readable, etag: found.ETag, metadata: found.Metadata ?? {} };
  }

  return {
    check: (use = { key: posix.join(keyOf(uri), 'any') }) => patiently(() => checkAccess(sdk, client, Bucket, use)),
    async head(Key) {
      const found = await client.send(new sdk.HeadObjectCommand({ Bucket, Key })).catch(unlessMissing);
      return found && { modified: found.LastModified ?? new Date(0), metadata: found.Metadata ?? {} };
    },
    find,
    get: async (key) => (await find(key))?.body,
    async put(Key, Body, { contentType, acl, metadata, size = 0, condition }) {
      const ACL = (acl ?? undefined) as ObjectCannedACL | undefined;
      const params = { Bucket, Key, Body, ContentType: contentType, ACL, Metadata: metadata, ...condition };
      // One part in flight, since each takes its size of a job's memory.
      const upload = () => new Upload({ client, params, queueSize: 1, partSize: partSizeFor(size) }).done();
      // A stream can be sent only once.
      await (Body instanceof Uint8Array ? patiently(upload) : upload());
    },
  };
}

export const keyOf = (uri: URL): string => unescapeUri(uri.pathname.slice(1));

export async function s3Storage(uri: URL, settings: Settings): Promise<GuardedStorage> {
  const key = keyOf(uri);
  if (key === '' || key.endsWith('/')) throw new Error('it names no object, as s3://bucket/items.json does');
  const bucket = await openBucket(uri, settings);
  const acl = settings.get('FEED_STORAGE_S3_ACL');
  let lastRead: { condition: S3Object['condition']; tickets: string[] } | undefined;
  let hasConditions = true;

  return {
    check: (use) => bucket.check({ key, acl, ...use }),
    async read() {
      const found = await bucket.find(key);
      const unchanged = found?.etag ? { IfMatch: found.etag } : undefined;
      lastRead = {
        condition: found ? unchanged : { IfNoneMatch: '*' },
        tickets: found?.metadata[TICKETS]?.split('.') ?? [],
      };
      return found?.body;
    },
    async write(body, { contentType, size, ticket }) {
      const condition = hasConditions ? lastRead?.condition : undefined;
      const metadata = lastRead && { [TICKETS]: [...lastRead.tickets, ticket].slice(-MAX_TICKETS).join('.') };
      await bucket.put(key, body, { contentType, acl, size, condition, metadata }).catch((error) => {
        // A server that knows no conditions gets the next try without one.
        if (statusOf(error) === 501) hasConditions = false;
        throw condition && [404, 409, 412, 501].includes(statusOf(error) ?? 0) ? new FeedChanged() : error;
      });
    },
    async ticketArrived(ticket) {
      const tickets = lastRead?.tickets ?? [];
      if (tickets.includes(ticket)) return true;
      return tickets.length > 0 && tickets.length < MAX_TICKETS ? false : undefined;
    },
  };
}
