import type { Request } from '../../spider/http/request.js';
import { detach } from '../../spider/text/detach.js';
import type { Host } from '../crawler.js';
import type { Lease } from '../pace/lease.js';
import type { SlotSettings } from '../settings/core.js';

/** The host and port of a URL that the URL parser wrote. Empty for one that has none, such as a `data:` URL. */
export function authorityOf(href: string): string {
  const start = href.indexOf(':') + 3;
  if (!href.startsWith('//', start - 2)) return '';
  const slash = href.indexOf('/', start);
  const authority = slash < 0 ? href.slice(start) : href.slice(start, slash);
  return authority.slice(authority.lastIndexOf('@') + 1);
}

export function withoutPort(authority: string): string {
  const colon = authority.lastIndexOf(':');
  return colon > authority.lastIndexOf(']') ? authority.slice(0, colon) : authority;
}

/** The name of the host whose pace a request keeps. Every store can hold it. */
export function hostNameOf({ meta, url }: Request): string {
  if (meta.downloadSlot === undefined) return detach(authorityOf(url).slice(0, 260));
  return String(meta.downloadSlot).slice(0, 260).toWellFormed().replaceAll('\0', '');
}

const STRAINED_MS = 300_000;

export interface Turn {
  /** The shares that it needs, of limits that other processes have too. */
  leases: Lease[] | undefined;
  start(): void;
}

/** One host's pace, and what it has in flight. Its clock is `performance.now()`. */
export class HostSlot implements Host {
  delay: number;
  minDelay = 0;
  concurrency: number;
  /** Requests that the frontier has handed out and that have no answer yet. */
  assigned = 0;
  /** Transfers under way, those of side downloads too. */
  sending = 0;
  /** Requests inside `waitFor`. */
  blocked = 0;
  /** Transfers that wait for their turn. */
  readonly turns: Turn[] = [];
  readonly #randomize: boolean;
  #pausedUntil = -Infinity;
  #lastSent = -Infinity;
  #jitter = 1;

  constructor(
    readonly name: string,
    pace: Required<SlotSettings>,
    private readonly park: <T>(needed: Promise<T>) => Promise<T>,
    private readonly tellPause?: (host: string, until: number) => void,
  ) {
    this.delay = pace.delay;
    this.concurrency = pace.concurrency;
    this.#randomize = pace.randomizeDelay;
  }

  get isPaced(): boolean {
    return this.delay > 0 || this.minDelay > 0;
  }

  /** When the next transfer may start. */
  get dueAt(): number {
    return Math.max(this.#pausedUntil, this.#lastSent + Math.max(this.minDelay, this.delay * this.#jitter) * 1000);
  }

  /** Whether others may hold this host to a pace: it has a floor here, or has lately asked for a pause. */
  get hasCommonPace(): boolean {
    return this.minDelay > 0 || performance.now() < this.#pausedUntil + STRAINED_MS;
  }

  get isIdle(): boolean {
    return this.assigned + this.sending + this.blocked + this.turns.length === 0;
  }

  pauseUntil(time: number): void {
    const ms = time - Date.now();
    if (Number.isFinite(ms) && this.pauseFor(ms) && ms > 0) this.tellPause?.(this.name, this.#pausedUntil);
  }

  /** Tells whether the pause has grown by it. */
  pauseFor(ms: number): boolean {
    const before = this.#pausedUntil;
    this.#pausedUntil = Math.max(before, performance.now() + ms);
    return this.#pausedUntil > before;
  }

  async waitFor<T>(needed: Promise<T>): Promise<T> {
    this.blocked++;
    try {
      return await this.park(needed);
    } finally {
      this.blocked--;
    }
  }

  markSent(now: number): void {
    this.sending++;
    this.#lastSent = now;
    if (this.#randomize) this.#jitter = 0.5 + Math.random();
  }
}
