import type { SilentAttempt } from '../../db/jobs/liveness.js';
import { SILENCE_MS } from '../../protocol/heartbeat.js';
import { type AttemptRef, attemptName } from '../../protocol/job.js';

export const ROUND_MS = 2000;
/** After a longer time between two good rounds, it is this process that may have been deaf. */
const GAP_MS = 8000;
/** For an attempt that another API heard last. If that API hangs, its jobs take this long to turn to another. */
const OTHERS_SILENCE_MS = 60_000;

export interface WatchDependencies {
  /** Milliseconds that never run backwards. */
  now(): number;
  noteHeard(heard: AttemptRef[], silentMs: number): Promise<SilentAttempt[]>;
  giveUp(ref: AttemptRef): Promise<void>;
}

const nameOf = ({ jobId, attempt }: AttemptRef): string => attemptName(jobId, attempt);

/**
 * Finds the attempts whose process is dead or frozen. Temporal cannot: to it, an API that is down looks the same. So
 * silence counts only for the time in which this process could have heard the job and told Postgres of it.
 */
export class SilenceWatch {
  readonly #heard = new Map<string, { ref: AttemptRef; at: number }>();
  #givenUp = new Set<string>();
  #listeningSince: number;
  /** When the last good round began. */
  #lastRound = -Infinity;

  constructor(private readonly deps: WatchDependencies) {
    this.#listeningSince = deps.now();
  }

  hear(ref: AttemptRef): void {
    this.#heard.set(nameOf(ref), { ref, at: this.deps.now() });
  }

  #isLost(attempt: SilentAttempt, now: number): boolean {
    const listenedMs = now - this.#listeningSince;
    const heardAt = this.#heard.get(nameOf(attempt))?.at ?? -Infinity;
    if (listenedMs < SILENCE_MS || now - heardAt < SILENCE_MS) return false;
    const wasHeardHereLast = now - heardAt < attempt.silentMs + GAP_MS;
    const neverCameBack = attempt.silentMs > listenedMs - ROUND_MS;
    return wasHeardHereLast || neverCameBack || attempt.silentMs >= OTHERS_SILENCE_MS;
  }

  async round(): Promise<void> {
    const began = this.deps.now();
    const heard = [...this.#heard.values()].filter(({ at }) => at > this.#lastRound).map(({ ref }) => ref);
    // Postgres's time may be a round later than the heartbeat's.
    const silent = await this.deps.noteHeard(heard, SILENCE_MS - ROUND_MS);
    const now = this.deps.now();
    if (now - this.#lastRound > GAP_MS) this.#listeningSince = now;
    this.#lastRound = began;
    for (const [name, { at }] of this.#heard) if (now - at > OTHERS_SILENCE_MS) this.#heard.delete(name);

    // An attempt stays live until a worker has settled it, and Temporal need not be told again meanwhile.
    const lost = silent.filter((attempt) => this.#isLost(attempt, now));
    const news = lost.filter((attempt) => !this.#givenUp.has(nameOf(attempt)));
    this.#givenUp = new Set(lost.map(nameOf));
    for (const { jobId, attempt } of news) {
      const ref = { jobId, attempt };
      this.deps.giveUp(ref).catch(() => this.#givenUp.delete(nameOf(ref)));
    }
  }
}
