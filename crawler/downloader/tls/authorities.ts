import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type * as Tls from 'node:tls';
import { SetupError } from '../../errors.js';

const PEM = /-----BEGIN [A-Z0-9 ]*CERTIFICATE-----[^-]+-----END [A-Z0-9 ]*CERTIFICATE-----/g;
const MAX_IN_BUNDLE = 16;

/** The certificates of a file in any of the usual forms: PEM, DER, or a PKCS #7 bundle in DER. */
export function certificatesIn(bytes: Buffer): X509Certificate[] {
  const blocks: (string | Buffer)[] = bytes.toString('latin1').match(PEM) ?? derBlocks(bytes);
  return blocks.flatMap((block) => {
    try {
      return new X509Certificate(block);
    } catch {
      return [];
    }
  });
}

/** A certificate in DER begins with two nested sequences, wherever a bundle has put it. */
function derBlocks(bytes: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  for (let at = 0; at + 6 < bytes.length && blocks.length < MAX_IN_BUNDLE; at++) {
    if (bytes[at] !== 0x30 || bytes[at + 1] !== 0x82 || bytes[at + 4] !== 0x30 || bytes[at + 5]! < 0x81) continue;
    blocks.push(bytes.subarray(at, at + 4 + bytes.readUInt16BE(at + 2)));
  }
  return blocks;
}

/** The authorities of `DOWNLOAD_CA_FILE`, in PEM. */
export function readAuthorities(path: string): string[] {
  try {
    const bytes = readFileSync(path);
    const found = bytes.toString('latin1').match(PEM) ?? certificatesIn(bytes).map(String);
    if (found.length === 0) throw new Error('it holds no certificate');
    return found;
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new SetupError(`DOWNLOAD_CA_FILE names ${path}, which cannot be used: ${reason}.`, { cause });
  }
}

/** The authorities that Node trusts by itself. A list of one's own takes their place, so it has to include them. */
export function usualAuthorities(tls: typeof Tls & { getCACertificates?(): string[] }): string[] {
  if (tls.getCACertificates) return tls.getCACertificates();
  const path = process.env.NODE_EXTRA_CA_CERTS;
  try {
    return [...tls.rootCertificates, ...(path ? readAuthorities(path) : [])];
  } catch {
    // Node has warned of that file already, and goes on without it.
    return [...tls.rootCertificates];
  }
}
