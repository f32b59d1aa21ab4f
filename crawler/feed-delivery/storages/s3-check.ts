import type { ObjectCannedACL, S3Client } from '@aws-sdk/client-s3';
import { isPassing } from '../../passing-faults.js';
import { type Sdk, statusOf } from './s3-client.js';

const BAD_KEYS = /^(?:InvalidAccessKeyId|SignatureDoesNotMatch|(?:Expired|Invalid)Token|TokenRefreshRequired)$/;

export interface Use {
  key: string;
  acl?: string | null;
  /** Whether the object is read before it is written. */
  append?: boolean | undefined;
}

const quote = ({ name, message }: Error): string => `${name}: ${message.replace(/\.$/, '')}`;
const isDenial = (error: unknown): boolean => statusOf(error) === 403;
const ignore = (): void => {};

/** Throws if the object could not be stored. The object itself is left as it is. */
export async function checkAccess(sdk: Sdk, client: S3Client, Bucket: string, use: Use): Promise<void> {
  const { key: Key } = use;
  const ACL = (use.acl ?? undefined) as ObjectCannedACL | undefined;

  await client.send(new sdk.HeadBucketCommand({ Bucket })).catch((error) => {
    if (statusOf(error) === 404) throw new Error(`there is no bucket "${Bucket}"`);
    // This answer gives no cause, and keys that may only write get it too.
    if (!isDenial(error) && statusOf(error) !== 400) throw error;
  });

  /** Beginning an upload in parts needs the right to write, and writes nothing. */
  async function beginUpload(): Promise<void> {
    const { UploadId } = await client.send(new sdk.CreateMultipartUploadCommand({ Bucket, Key, ACL }));
    if (UploadId) await client.send(new sdk.AbortMultipartUploadCommand({ Bucket, Key, UploadId })).catch(ignore);
  }

  /** Some policies deny only uploads in parts. */
  async function writeBeside(): Promise<void> {
    const beside = { Bucket, Key: `${Key}.dragline-check` };
    await client.send(new sdk.PutObjectCommand({ ...beside, Body: new Uint8Array(), ACL }));
    await client.send(new sdk.DeleteObjectCommand(beside)).catch(ignore);
  }

  await beginUpload()
    .catch((error) => (isDenial(error) && !BAD_KEYS.test(error.name) ? writeBeside() : Promise.reject(error)))
    .catch((error) => {
      if (BAD_KEYS.test(error.name)) {
        throw new Error(`S3 refuses the keys (${quote(error)}). Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY`);
      }
      if (isDenial(error)) throw new Error(`the keys may not write there (${quote(error)}). Grant them s3:PutObject`);
      // Any other refusal may be of a server that has no uploads in parts.
      if (isPassing(error) || error.name === 'AccessControlListNotSupported') throw error;
    });

  if (!use.append) return;
  await client.send(new sdk.HeadObjectCommand({ Bucket, Key })).catch((error) => {
    if (isDenial(error))
      throw new Error('to append, the keys must read it too. Grant them s3:GetObject and s3:ListBucket');
    if (statusOf(error) !== 404) throw error;
  });
}
