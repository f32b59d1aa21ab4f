import type { X509Certificate } from 'node:crypto';
import { DownloadError, Fault } from '../errors.js';

/** What OpenSSL says when the server's chain has a gap, or an old link where a newer one exists. */
const GAP = /^(?:UNABLE_TO_VERIFY_LEAF_SIGNATURE|UNABLE_TO_GET_ISSUER_CERT|CERT_HAS_EXPIRED)/;

export interface UntrustedServer {
  /** Unknown behind a proxy. */
  ipAddress: string | undefined;
  /** What it sent, its own first. Empty unless an issuer may be all that is missing. */
  certificates: X509Certificate[];
}

/** The server's certificate did not verify. */
export class Untrusted extends Fault {
  server: UntrustedServer | undefined;

  get mayLackIssuer(): boolean {
    return GAP.test((this.cause as NodeJS.ErrnoException).code ?? '');
  }

  override at(url: string): DownloadError {
    return new DownloadError(this.code, url, this.message, { cause: this });
  }
}
