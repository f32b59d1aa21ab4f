import type { Closing } from '../../../protocol/crew.js';
import type { PaceCall, PaceReply, Pause } from '../../../protocol/pace.js';
import { arbitrate, emptyLimit, expiryOf, type Limit } from '../../../sharing/limit.js';
import type { JobDirStore } from '../../stores/jobdir/store.js';
import type { Calls } from './calls.js';
import { Coordinator } from './coordinator.js';

const SWEEP_MS = 10_000;

/** Answers the calls of a crew's workers on one machine. */
export class Keeper {
  readonly #coordinator: Coordinator;
  readonly #limits = new Map<string, Limit>();
  readonly #pauses = new Map<string, number>();
  #turn: Promise<unknown> = Promise.resolve();
  /** A folder that could not be written takes nothing more, since its journal may end in half a record. */
  #fault: unknown;
  #sweptAt = Date.now();

  constructor(
    private readonly store: JobDirStore,
    workers: number,
  ) {
    this.#coordinator = new Coordinator(store, workers);
  }

  get isClosing(): boolean {
    return this.#coordinator.isClosing;
  }

  stop(closing: Closing): void {
    this.#coordinator.stop(closing);
  }

  /** For one process. A call of its own that is under way is stored first. */
  callsOf(seat: number): Calls {
    const coordinator = this.#coordinator;
    const readings = new Map<number, AsyncIterator<string[]>>();
    return {
      open: (split) => this.#inTurn(() => coordinator.join(seat, split)),
      commit: (commit) => this.#inTurn(() => coordinator.commit(seat, commit)),
      claim: (claims) => this.#inTurn(() => coordinator.claim(seat, claims)),
      seen: (keys) => this.#inTurn(() => coordinator.seen(keys)),
      failures: () => this.#inTurn(() => this.store.failures()),
      pace: async (call) => this.#pace(seat, call),
      items: async (reading) => {
        if (!readings.has(reading)) readings.set(reading, this.store.items()[Symbol.asyncIterator]());
        return (await readings.get(reading)!.next()).value ?? null;
      },
    };
  }

  /** For a process that has gone, with all its transfers. */
  async dismiss(seat: number, hasSunk: boolean): Promise<void> {
    for (const limit of this.#limits.values())
      for (const holder of limit.holders) if (holder.id === String(seat)) holder.expiresAt = 0;
    await this.#inTurn(async () => this.#coordinator.dismiss(seat, hasSunk)).catch(() => {});
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(() => (this.#fault ? Promise.reject(this.#fault) : work()));
    this.#turn = done.catch((error: unknown) => {
      this.#fault = error;
    });
    return done;
  }

  #pace(seat: number, { claims, pauses }: PaceCall): PaceReply {
    const now = performance.timeOrigin + performance.now();
    if (now - this.#sweptAt > SWEEP_MS) {
      for (const [key, limit] of this.#limits) if (expiryOf(limit) < now) this.#limits.delete(key);
      this.#sweptAt = now;
    }
    for (const [host, ms] of pauses) this.#pauses.set(host, Math.max(this.#pauses.get(host) ?? 0, now + ms));
    for (const [host, until] of this.#pauses) if (until <= now) this.#pauses.delete(host);
    const grants = claims.map((claim) => {
      const key = `${claim.kind} ${claim.name}`;
      if (!this.#limits.has(key)) this.#limits.set(key, emptyLimit());
      return arbitrate(this.#limits.get(key)!, { id: String(seat), group: '' }, claim, now);
    });
    return { now, grants, pauses: Array.from(this.#pauses, ([host, until]): Pause => [host, until - now]) };
  }
}
