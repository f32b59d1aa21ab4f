import type { Readable } from 'node:stream';
import type { ObjectCannedACL } from '@aws-sdk/client-s3';
import type { Settings } from '../../settings/settings.js';
import type { FeedStorage } from '../interfaces.js';
import { importOptional } from '../optional.js';
import { unescapeUri } from '../uri.js';

export interface S3Object {
  contentType: string;
  acl: string | null;
  metadata?: Record<string, string>;
}

/** The bucket that an `s3://` URI names. A lookup gives undefined for an object that does not exist. */
export interface Bucket {
  check(): Promise<void>;
  head(key: string): Promise<{ modified: Date; metadata: Record<string, string> } | undefined>;
  get(key: string): Promise<AsyncIterable<Uint8Array> | undefined>;
  put(key: string, body: Readable | Uint8Array, about: S3Object): Promise<void>;
}

const statusOf = (error: unknown): number | undefined =>
  (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;

function unlessMissing(error: Error): undefined {
  if (statusOf(error) !== 404) throw error;
}

export async function openBucket(uri: URL, settings: Settings): Promise<Bucket> {
  // The SDK's notice is about releases after the one that Dragline pins, and a job would count it as an error.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const sdk = await importOptional('@aws-sdk/client-s3', () => import('@aws-sdk/client-s3'));
  const { Upload } = await importOptional('@aws-sdk/lib-storage', () => import('@aws-sdk/lib-storage'));
  const accessKeyId = unescapeUri(uri.username) || settings.get('AWS_ACCESS_KEY_ID');
  const secretAccessKey = unescapeUri(uri.password) || settings.get('AWS_SECRET_ACCESS_KEY');
  const sessionToken = settings.get('AWS_SESSION_TOKEN') ?? undefined;
  const endpoint = settings.get('AWS_ENDPOINT_URL') ?? process.env.AWS_ENDPOINT_URL;
  const client = new sdk.S3Client({
    region: settings.get('AWS_REGION_NAME') ?? process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? 'us-east-1',
    followRegionRedirects: true,
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
    // Other makers' servers seldom have a host name for each bucket, or AWS's newer checksums.
    ...(endpoint && { endpoint, forcePathStyle: true, requestChecksumCalculation: 'WHEN_REQUIRED' }),
    requestHandler: { connectionTimeout: 30_000, socketTimeout: 120_000 },
  });
  const Bucket = uri.hostname;
  return {
    async check() {
      await client.send(new sdk.HeadBucketCommand({ Bucket })).catch((error) => {
        if (statusOf(error) === 404) throw new Error(`there is no bucket "${Bucket}"`);
        // Credentials that may only write are refused here, and still work.
        if (statusOf(error) !== 403) throw error;
      });
    },
    async head(Key) {
      const found = await client.send(new sdk.HeadObjectCommand({ Bucket, Key })).catch(unlessMissing);
      return found && { modified: found.LastModified ?? new Date(0), metadata: found.Metadata ?? {} };
    },
    async get(Key) {
      const found = await client.send(new sdk.GetObjectCommand({ Bucket, Key })).catch(unlessMissing);
      return found?.Body as Readable | undefined;
    },
    async put(Key, Body, { contentType, acl, metadata }) {
      const ACL = (acl ?? undefined) as ObjectCannedACL | undefined;
      // One part in flight, since each takes 5 MiB of a job's memory.
      const params = { Bucket, Key, Body, ContentType: contentType, ACL, Metadata: metadata };
      await new Upload({ client, params, queueSize: 1 }).done();
    },
  };
}

export const keyOf = (uri: URL): string => unescapeUri(uri.pathname.slice(1));

export async function s3Storage(uri: URL, settings: Settings): Promise<FeedStorage> {
  const key = keyOf(uri);
  if (key === '' || key.endsWith('/')) throw new Error('it names no object, as s3://bucket/items.json does');
  const bucket = await openBucket(uri, settings);
  return {
    check: bucket.check,
    read: () => bucket.get(key),
    write: (body, { contentType }) => bucket.put(key, body, { contentType, acl: settings.get('FEED_STORAGE_S3_ACL') }),
  };
}
