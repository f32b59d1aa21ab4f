import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes, timingSafeEqual } from 'node:crypto';
import type { AttemptRef } from '../../protocol/job.js';

const IV_BYTES = 12;
const TAG_BYTES = 16;
const ID_LENGTH = 12;
/** What an installation's first key writes, and every release reads. A later key writes `v2:ID:`. */
const FIRST_PREFIX = 'v1:';

export function sameSecret(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHmac('sha256', 'compare').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

interface Key {
  /** Names the key in the database, and tells nothing of it. */
  check: string;
  encryption: Buffer;
  signing: Buffer;
}

/** What the database says of the keys, each named by its check. */
export interface KeyState {
  /** The key that encrypts and signs. */
  keyCheck: string;
  /** Earlier keys that something may still need, oldest first. */
  formerKeyChecks: string[];
  /** Null until the first rotation. */
  rotatedAt: Date | null;
}

export const keyId = (check: string): string => check.slice(0, ID_LENGTH);

const hmac = (key: Buffer, purpose: string, text: string): string =>
  createHmac('sha256', key).update(`${purpose}\0${text}`).digest('hex');

function deriveKey(secret: string): Key {
  const derive = (purpose: string): Buffer => Buffer.from(hkdfSync('sha256', secret, 'dragline', purpose, 32));
  const signing = derive('signing');
  return { check: hmac(signing, 'key-check', ''), encryption: derive('encryption'), signing };
}

function open(key: Key, raw: Buffer): string | undefined {
  try {
    const decipher = createDecipheriv('aes-256-gcm', key.encryption, raw.subarray(0, IV_BYTES));
    decipher.setAuthTag(raw.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
    return Buffer.concat([decipher.update(raw.subarray(IV_BYTES + TAG_BYTES)), decipher.final()]).toString('utf8');
  } catch {
    return undefined;
  }
}

/**
 * Everything that is derived from DRAGLINE_SECRET_KEY. It reads with every key that it holds, and writes with the one
 * that the database names. So processes can be given a new key one at a time, and none uses it before all have it.
 */
export class Keyring {
  #keys: Key[] = [];
  #active: Key;
  #state: KeyState | undefined;

  constructor(secretKey: string, oldKeys: readonly string[] = []) {
    this.hold(secretKey, oldKeys);
    this.#active = this.#keys[0]!;
  }

  hold(secretKey: string, oldKeys: readonly string[]): void {
    this.#keys = [...new Set([secretKey, ...oldKeys])].map(deriveKey);
  }

  /** The checks of the keys that it holds. The first is DRAGLINE_SECRET_KEY's. */
  get checks(): string[] {
    return this.#keys.map(({ check }) => check);
  }

  get activeCheck(): string {
    return this.#active.check;
  }

  /** How all that `encrypt` gives begins. */
  get prefix(): string {
    return this.#state?.rotatedAt ? `v2:${keyId(this.#active.check)}:` : FIRST_PREFIX;
  }

  /** Why these keys cannot serve a database in that state, with the remedy. */
  misfit({ keyCheck, formerKeyChecks }: KeyState): string | undefined {
    if (!this.#key(keyCheck)) {
      return `DRAGLINE_SECRET_KEY is not the key that this database is encrypted with (key ${keyId(keyCheck)}), so its secrets cannot be read. Set that key, on every API and worker. To change to a new one, keep it in DRAGLINE_OLD_SECRET_KEYS and run \`dragline keys rotate\`.`;
    }
    const lacking = formerKeyChecks.find((check) => !this.#key(check));
    return (
      lacking &&
      `The rotation of the secret key has not finished, and the old key ${keyId(lacking)} is still needed. Put it back into DRAGLINE_OLD_SECRET_KEYS, and run \`dragline keys rotate\` until it says that the key can go.`
    );
  }

  /** Writes from now on with the key that the database names. Throws if a key that is needed is not held. */
  follow(state: KeyState): void {
    const misfit = this.misfit(state);
    if (misfit) throw new Error(misfit);
    this.#active = this.#key(state.keyCheck)!;
    this.#state = state;
  }

  /** AES-256-GCM, as the prefix and the base64 of nonce, tag and ciphertext. */
  encrypt(text: string): string {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#active.encryption, iv);
    const body = Buffer.concat([cipher.update(text, 'utf8'), cipher.final()]);
    return `${this.prefix}${Buffer.concat([iv, cipher.getAuthTag(), body]).toString('base64')}`;
  }

  decrypt(stored: string): string {
    const [prefix = '', id = ''] = /^v1:|^v2:(\w+):/.exec(stored) ?? [];
    const raw = Buffer.from(stored.slice(prefix.length), 'base64');
    for (const key of this.#keys) {
      const text = key.check.startsWith(id) ? open(key, raw) : undefined;
      if (text !== undefined) return text;
    }
    throw new Error(
      `A stored value is damaged, or was encrypted with ${id ? `key ${id}` : "the installation's first key"}, which this process lacks. Add that key to DRAGLINE_OLD_SECRET_KEYS.`,
    );
  }

  /** A signature that is good for one purpose only. Check one against `signatures`. */
  sign(purpose: string, text: string): string {
    return hmac(this.#active.signing, purpose, text);
  }

  /** What `sign` gives with each key that is held. */
  signatures(purpose: string, text: string): string[] {
    return this.#keys.map(({ signing }) => hmac(signing, purpose, text));
  }

  /**
   * A digest to store, from which the text cannot be guessed. A signature could not outlive its key, since the text is
   * not kept. So after a rotation a digest has a key of its own, and is stored encrypted together with it.
   */
  digest(purpose: string, text: string): string {
    if (this.prefix === FIRST_PREFIX) return this.sign(purpose, text);
    const own = randomBytes(32);
    return this.encrypt(`${own.toString('hex')} ${hmac(own, purpose, text)}`);
  }

  isDigestOf(stored: string, purpose: string, text: string): boolean {
    if (!stored.includes(':')) return this.signatures(purpose, text).includes(stored);
    const [own, digest] = this.decrypt(stored).split(' ');
    return hmac(Buffer.from(own!, 'hex'), purpose, text) === digest;
  }

  /** A stored ciphertext under the active key. */
  reseal(stored: string): string {
    return this.encrypt(this.decrypt(stored));
  }

  /** A stored digest under the active key. A bare one is the first key's, which is the oldest while any is left. */
  resealDigest(stored: string): string {
    if (stored.includes(':')) return this.reseal(stored);
    const first = this.#key(this.#state?.formerKeyChecks[0]) ?? this.#keys.at(-1)!;
    return this.encrypt(`${first.signing.toString('hex')} ${stored}`);
  }

  /** Derived rather than drawn, so that creating an attempt's Job twice gives the same Job. */
  attemptToken({ jobId, attempt }: AttemptRef): string {
    return `dla_${jobId}_${attempt}_${this.sign('attempt', `${jobId}/${attempt}`)}`;
  }

  /** The attempt's token under each key that is held. */
  attemptTokens({ jobId, attempt }: AttemptRef): string[] {
    return this.signatures('attempt', `${jobId}/${attempt}`).map((signature) => `dla_${jobId}_${attempt}_${signature}`);
  }

  /** The attempt that a token was made for. Whether that attempt still lives is the database's to say. */
  readAttemptToken(token: string): AttemptRef | undefined {
    const match = /^dla_([a-z0-9]+)_(\d{1,9})_/.exec(token);
    const ref = match && { jobId: match[1]!, attempt: Number(match[2]) };
    return ref && this.attemptTokens(ref).some((own) => sameSecret(token, own)) ? ref : undefined;
  }

  #key(check: string | undefined): Key | undefined {
    return this.#keys.find((key) => key.check === check);
  }
}
