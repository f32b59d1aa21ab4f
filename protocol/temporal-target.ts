/** Where Temporal is and how to sign in, in the terms that both of its SDK's connections take. */
export interface TemporalTarget {
  address: string;
  namespace: string;
  apiKey?: string;
  metadata?: Record<string, string>;
  tls?:
    | boolean
    | {
        serverNameOverride?: string;
        serverRootCACertificate?: Uint8Array;
        clientCertPair?: { crt: Uint8Array; key: Uint8Array };
      };
}

/** gRPC would send even loopback to `http_proxy`. The workers' connections never use it, so no other does. */
export const DIRECT_CHANNEL = { 'grpc.enable_http_proxy': 0 };

const BINARY_FIELDS = ['serverRootCACertificate', 'crt', 'key'];

/** The credentials as one variable for a job, which has none of the platform's files. Empty when there are none. */
export function credentialsToText({ apiKey, metadata, tls }: TemporalTarget): string {
  if (!apiKey && !tls && Object.keys(metadata ?? {}).length === 0) return '';
  return JSON.stringify({ apiKey, metadata, tls }, function (this: Record<string, unknown>, name, value) {
    const raw = this[name];
    return raw instanceof Uint8Array ? Buffer.from(raw).toString('base64') : value;
  });
}

export function credentialsFromText(text: string): Pick<TemporalTarget, 'apiKey' | 'metadata' | 'tls'> {
  const { tls, ...others } = JSON.parse(text || '{}');
  const revive = (name: string, value: unknown): unknown =>
    BINARY_FIELDS.includes(name) ? Buffer.from(String(value), 'base64') : value;
  return tls === undefined ? others : { ...others, tls: JSON.parse(JSON.stringify(tls), revive) };
}
