import type { S3Client, S3ClientConfig } from '@aws-sdk/client-s3';
import { environmentProxies } from '../../../protocol/proxy-variables.js';
import type { Settings } from '../../settings/settings.js';
import { importOptional } from '../optional.js';
import { unescapeUri } from '../uri.js';

export type Sdk = typeof import('@aws-sdk/client-s3');

export const statusOf = (error: unknown): number | undefined =>
  (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode;

export async function openClient(uri: URL, settings: Settings): Promise<{ sdk: Sdk; client: S3Client }> {
  // The SDK's notice is about releases after the one that Dragline pins, and a job would count it as an error.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const sdk = await importOptional('@aws-sdk/client-s3', () => import('@aws-sdk/client-s3'));
  const accessKeyId = unescapeUri(uri.username) || settings.get('AWS_ACCESS_KEY_ID');
  const secretAccessKey = unescapeUri(uri.password) || settings.get('AWS_SECRET_ACCESS_KEY');
  const sessionToken = settings.get('AWS_SESSION_TOKEN') ?? undefined;
  const endpoint = settings.get('AWS_ENDPOINT_URL') ?? process.env.AWS_ENDPOINT_URL;
  const timeouts = { connectionTimeout: 30_000, socketTimeout: 120_000 };
  const requestHandler: S3ClientConfig['requestHandler'] = environmentProxies(process.env)
    ? (await import('./s3-proxy.js')).proxyingHandler(timeouts)
    : timeouts;
  const client = new sdk.S3Client({
    region: settings.get('AWS_REGION_NAME') ?? process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? 'us-east-1',
    followRegionRedirects: true,
    credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
    // Other makers' servers seldom have a host name for each bucket, or AWS's newer checksums.
    ...(endpoint && { endpoint, forcePathStyle: true, requestChecksumCalculation: 'WHEN_REQUIRED' }),
    requestHandler,
  });
  return { sdk, client };
}
