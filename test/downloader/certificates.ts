// Certificates with any issuer, dates and issuer's URL, written in DER by hand.
import { generateKeyPairSync, type KeyObject, randomBytes, sign, X509Certificate } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './servers.js';

export interface Issued {
  name: string;
  privateKey: KeyObject;
  key: string;
  cert: string;
  der: Buffer;
}

export function der(tag: number, ...parts: (Buffer | string)[]): Buffer {
  const content = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = content;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.of(tag, ...size), content]);
}

const hex = (text: string) => Buffer.from(text, 'hex');
const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (text: string) => der(6, hex(text));
const nameOf = (name: string) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, name))));
const extension = (id: string, ...parts: Buffer[]) => sequence(oid(id), der(4, sequence(...parts)));
const inDays = (days: number) =>
  der(0x18, new Date(Date.now() + days * 86_400_000).toISOString().replace(/[-:T]|\.\d+/g, ''));
const ECDSA_SHA256 = sequence(oid('2a8648ce3d040302'));

/** A certificate for 127.0.0.1, or with `ca` an authority's. With no `by`, it signs itself. */
export function issue(
  name: string,
  { by = undefined as Issued | undefined, ca = false, issuerUrl = '', days = 1, rsa = false } = {},
) {
  const { publicKey, privateKey } = rsa
    ? generateKeyPairSync('rsa', { modulusLength: 2048 })
    : generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const extensions = [
    ca ? extension('551d13', der(1, hex('ff'))) : extension('551d11', der(0x87, hex('7f000001'))),
    ...(issuerUrl ? [extension('2b06010505070101', sequence(oid('2b06010505073002'), der(0x86, issuerUrl)))] : []),
  ];
  const signed = sequence(
    der(0xa0, der(2, hex('02'))),
    der(2, hex('01'), randomBytes(8)),
    ECDSA_SHA256,
    nameOf(by?.name ?? name),
    sequence(inDays(-9), inDays(days)),
    nameOf(name),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(...extensions)),
  );
  const bytes = sequence(signed, ECDSA_SHA256, der(3, hex('00'), sign('sha256', signed, by?.privateKey ?? privateKey)));
  const key = privateKey.export({ type: 'pkcs8', format: 'pem' }) as string;
  return { name, privateKey, key, cert: new X509Certificate(bytes).toString(), der: bytes } satisfies Issued;
}

/** The setting that makes a crawl trust what the file holds. */
export function trusting(file: string | Buffer) {
  const path = join(temporaryFolder(), 'authority');
  writeFileSync(path, file);
  return { DOWNLOAD_CA_FILE: path };
}
