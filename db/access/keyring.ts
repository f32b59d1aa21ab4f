import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes, timingSafeEqual } from 'node:crypto';
import type { AttemptRef } from '../../protocol/job.js';

const IV_BYTES = 12;
const TAG_BYTES = 16;

export function sameSecret(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHmac('sha256', 'compare').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

/** Everything that is derived from DRAGLINE_SECRET_KEY. */
export class Keyring {
  readonly #encryption: Buffer;
  readonly #signing: Buffer;

  constructor(secretKey: string) {
    const derive = (purpose: string): Buffer => Buffer.from(hkdfSync('sha256', secretKey, 'dragline', purpose, 32));
    this.#encryption = derive('encryption');
    this.#signing = derive('signing');
  }

  /** AES-256-GCM, as `v1:` and the base64 of nonce, tag and ciphertext. */
  encrypt(text: string): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#encryption, iv);
    const body = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()]);
    return `v1:${Buffer.concat([iv, cipher.getAuthTag(), body]).toString('base64')}`;
  }

  decrypt(stored: string): string {
    const raw = Buffer.from(stored.slice('v1:'.length), 'base64');
    const decipher = createDecipheriv('aes-256-gcm', this.#encryption, raw.subarray(0, IV_BYTES));
    decipher.setAuthTag(raw.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    return Buffer.concat([decipher.update(raw.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]).toString('utf8');
  }

  /** A signature that is good for one purpose only. */
  sign(purpose: string, text: string): string {
    return createHmac('sha256', this.#signing).update(`${purpose}\0${text}`).digest('hex');
  }

  /** Derived rather than drawn, so that creating an attempt's Job twice gives the same Job. */
  attemptToken({ jobId, attempt }: AttemptRef): string {
    return `dla_${jobId}_${attempt}_${this.sign('attempt', `${jobId}/${attempt}`)}`;
  }

  /** The attempt that a token was made for. Whether that attempt still lives is the database's to say. */
  readAttemptToken(token: string): AttemptRef | undefined {
    const match = /^dla_([a-z0-9]+)_(\d{1,9})_/.exec(token);
    const ref = match && { jobId: match[1]!, attempt: Number(match[2]) };
    return ref && sameSecret(token, this.attemptToken(ref)) ? ref : undefined;
  }
}
