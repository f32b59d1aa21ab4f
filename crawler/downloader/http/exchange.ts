import { type BodySpool, formatBytes, tooLarge } from '../bodies.js';
import { Fault } from '../errors.js';
import type { Head } from './head.js';
import type { Message } from './message.js';

/** How long a connection that carries nothing is kept. */
export const IDLE_TIMEOUT_MS = 30_000;

export interface Reply extends Head {
  body: Buffer;
  ipAddress: string | undefined;
  /** Why the body is incomplete, if it is. */
  loss: Fault | undefined;
}

/** Sees a reply arrive. Returning false ends the download, with the body so far. */
export interface Watcher {
  head(head: Head, length: number | undefined): boolean;
  data(chunk: Buffer): boolean;
}

/** A connection that can carry an exchange. */
export interface Carrier {
  readonly isOpen: boolean;
  send(exchange: Exchange): void;
  destroy(): void;
}

/** The server has not acted on the request, so it can go again on another connection. */
export class Unsent extends Fault {}

/** One request and the reply that is arriving for it. It settles once; whatever comes later is ignored. */
export class Exchange {
  readonly message: Message;
  readonly reply: Promise<Reply>;
  /** Set by whoever works on the exchange, to stop that work. */
  cancel: (() => void) | undefined;
  /** Set by the pool, to send the request again. False when it will not. */
  resend: (() => boolean) | undefined;
  settled = false;
  readonly #body: BodySpool;
  readonly #watcher: Watcher | undefined;
  #resolve!: (reply: Reply) => void;
  #reject!: (error: unknown) => void;
  #head: Head | undefined;
  #length: number | undefined;
  #ipAddress: string | undefined;

  constructor(message: Message, body: BodySpool, watcher?: Watcher) {
    this.message = message;
    this.#body = body;
    this.#watcher = watcher;
    this.reply = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  get isIdempotent(): boolean {
    return this.message.method === 'GET' || this.message.method === 'HEAD';
  }

  onHead(head: Head, length: number | undefined, ipAddress: string | undefined): void {
    if (this.settled) return;
    this.#head = head;
    this.#length = length;
    this.#ipAddress = ipAddress;
    if (this.#watcher?.head(head, length) === false) this.#cutShort();
    else if (length && !this.#body.fits(length)) {
      this.abort(new Fault('too-large', tooLarge(`its body of ${formatBytes(length)}`, this.#body.limit)));
    }
  }

  /** False asks the carrier to pause until `wait` calls back. */
  onData(chunk: Buffer): boolean {
    if (this.settled) return true;
    if (!this.#body.fits(chunk.length)) {
      this.abort(new Fault('too-large', tooLarge('its body', this.#body.limit)));
      return true;
    }
    const mayGoOn = this.#body.add(chunk);
    if (this.#watcher?.data(chunk) === false) this.#cutShort();
    return mayGoOn || this.settled;
  }

  wait(resume: () => void): void {
    this.#body.wait(resume);
  }

  onEnd(): void {
    if (this.#length !== undefined && this.#body.size < this.#length) this.onError(new Fault('dataloss', 'it ended'));
    else this.#finish(undefined);
  }

  /** The connection failed. With a head in hand, that is a reply whose body is incomplete. */
  onError(fault: Fault): void {
    if (this.settled || (fault instanceof Unsent && this.resend?.())) return;
    if (!this.#head) {
      this.abort(fault);
      return;
    }
    // A download that was paused at its last byte has lost nothing.
    const isWhole = this.#body.size === this.#length;
    const share = `${this.#body.size}${this.#length === undefined ? '' : ` of ${this.#length}`} bytes`;
    this.#finish(isWhole ? undefined : new Fault('dataloss', `the body broke off after ${share} (${fault.message})`));
  }

  abort(reason: unknown): void {
    if (this.settled) return;
    this.settled = true;
    this.#body.discard();
    this.#reject(reason);
    this.cancel?.();
  }

  #cutShort(): void {
    this.#finish(undefined);
    this.cancel?.();
  }

  #finish(loss: Fault | undefined): void {
    if (this.settled) return;
    this.settled = true;
    const { protocol, status, headers } = this.#head!;
    this.#resolve({ protocol, status, headers, body: this.#body.take(), ipAddress: this.#ipAddress, loss });
  }
}
