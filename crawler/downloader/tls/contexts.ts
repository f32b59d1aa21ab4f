import { constants } from 'node:crypto';
import type * as Tls from 'node:tls';
import { lazyPackage } from '../../../spider/lazy.js';
import { BoundedMap } from '../bounded-map.js';
import { usualAuthorities } from './authorities.js';

/** What one server needs beyond an ordinary handshake. None of it relaxes the check of its certificate. */
export interface Quirks {
  /** It lacks secure renegotiation, so it is never allowed to renegotiate. */
  oldRenegotiation?: true;
  /** It prefers a Diffie-Hellman group that is too small. Browsers offer no such cipher, and so get another. */
  weakDh?: true;
  /** In PEM: the intermediate certificates that it fails to send. */
  issuers?: string[];
}

const NO_QUIRKS: Quirks = {};
const QUIRK_OF_ERROR: Record<string, 'oldRenegotiation' | 'weakDh'> = {
  'unsafe legacy renegotiation disabled': 'oldRenegotiation',
  'dh key too small': 'weakDh',
  // OpenSSL 3.6 says this first, of a group that is too small to have a rating.
  'unknown security bits': 'weakDh',
};
const { SSL_OP_LEGACY_SERVER_CONNECT, SSL_OP_NO_RENEGOTIATION } = constants;
/**
 * A browser's order. Left to itself, Node on OpenSSL 3.0 may begin with P-384, which doubles the cost of a handshake.
 * Later versions begin with X25519 and a post-quantum group, and are left alone.
 */
const ecdhCurve = /^3\.[0-4]\./.test(process.versions.openssl)
  ? 'X25519:P-256:P-384:P-521:X448:ffdhe2048:ffdhe3072'
  : undefined;
const tls = lazyPackage<typeof Tls>('node:tls');

/** Makes TLS connections, with the trust of the crawl and the quirks of each server. */
export class TlsContexts {
  readonly #quirks = new BoundedMap<string, Quirks>(4096);
  readonly #special = new BoundedMap<string, Tls.SecureContext>(8);
  #ordinary: Tls.SecureContext | undefined;

  constructor(
    private readonly verifies: boolean,
    /** In PEM: what to trust beside Node's own. */
    private readonly extraAuthorities: string[],
  ) {}

  /** In PEM: all that a chain may end at. */
  authorities(): string[] {
    return [...new Set([...usualAuthorities(tls()), ...this.extraAuthorities])];
  }

  connect(host: string, options: Tls.ConnectionOptions): Tls.TLSSocket {
    return tls().connect({ ...options, secureContext: this.#contextFor(host), rejectUnauthorized: this.verifies });
  }

  /** A connection that is good only for reading the server's certificates. Nothing may be sent on it. */
  probe(host: string, options: Tls.ConnectionOptions): Tls.TLSSocket {
    return tls().connect({ ...options, secureContext: this.#contextFor(host), rejectUnauthorized: false });
  }

  quirksOf(host: string): Quirks {
    return this.#quirks.get(host) ?? NO_QUIRKS;
  }

  addQuirks(host: string, quirks: Quirks): void {
    this.#quirks.set(host, { ...this.quirksOf(host), ...quirks });
  }

  /** Learns from a handshake that was made with `used` and failed. True when another is worth making. */
  adapt(host: string, used: Quirks, error: unknown): boolean {
    const quirk = Object.entries(QUIRK_OF_ERROR).find(([text]) => (error as Error).message.includes(text))?.[1];
    if (!quirk || used[quirk]) return false;
    this.addQuirks(host, { [quirk]: true });
    return true;
  }

  #contextFor(host: string): Tls.SecureContext {
    const quirks = this.quirksOf(host);
    if (quirks === NO_QUIRKS) {
      this.#ordinary ??= this.#create(quirks);
      return this.#ordinary;
    }
    const key = JSON.stringify(quirks);
    const context = this.#special.get(key) ?? this.#create(quirks);
    this.#special.set(key, context);
    return context;
  }

  #create({ oldRenegotiation, weakDh, issuers = [] }: Quirks): Tls.SecureContext {
    const { createSecureContext, DEFAULT_CIPHERS } = tls();
    if (!this.verifies) {
      const ciphers = `DEFAULT:${weakDh ? '!kDHE:' : ''}@SECLEVEL=0`;
      return createSecureContext({
        minVersion: 'TLSv1',
        ciphers,
        ecdhCurve,
        secureOptions: SSL_OP_LEGACY_SERVER_CONNECT,
      });
    }
    return createSecureContext({
      // OpenSSL ends a chain only at a certificate that signs itself, so an intermediate here is trusted no further.
      ca: issuers.length + this.extraAuthorities.length > 0 ? [...this.authorities(), ...issuers] : undefined,
      ecdhCurve,
      ciphers: weakDh && `${DEFAULT_CIPHERS}:!kDHE`,
      secureOptions: oldRenegotiation && SSL_OP_LEGACY_SERVER_CONNECT | SSL_OP_NO_RENEGOTIATION,
    });
  }
}
