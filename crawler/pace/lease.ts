import type { Claim, Grant, LimitKind } from '../../protocol/pace.js';

/** How late a slot may still be used. A delay is a least distance, while a budget is a rate over seconds. */
const SLACK_SHARE = 0.1;
const LEAST_SLACK_MS: Record<LimitKind, number> = { budget: 400, project: 15, job: 15 };
/** How much a lone holder of a budget may catch up at once, so that late timers cost it nothing. */
const CATCH_UP_MS = 50;
const MEASURING_MS = 1500;

/** This process's share of one limit. Its clock is `performance.now()`. */
export class Lease {
  /** The limit as this process knows it. */
  gapMs = 0;
  concurrency = 0;
  sending = 0;
  waiting = 0;
  /** Requests that went out unasked. The next slots pay for them. */
  owed = 0;
  renewAt = 0;
  lastNeededAt = 0;
  lastSentAt = -Infinity;
  readonly createdAt: number = performance.now();
  #grant: Pick<Grant, 'gapMs' | 'window' | 'permits' | 'expiresAt'> | undefined;
  #slots: number[] = [];
  #nextAt = -Infinity;
  #peak = 0;
  #rate: number | null = null;
  #period = { from: performance.now(), used: 0, wasted: 0 };

  constructor(
    readonly kind: LimitKind,
    readonly name: string,
  ) {}

  /** The gap between its slots, or 0 while it needs none. */
  get slotGapMs(): number {
    const grant = this.#grant;
    return grant && (grant.window?.[1] ?? 0) < performance.now() ? grant.gapMs : 0;
  }

  /**
   * When it allows the next request, which is never if that takes a new grant or the end of a transfer. With
   * `keepsOne`, its last slot does not lapse, since the request also has to meet a slot of another limit.
   */
  dueAt(now: number, keepsOne: boolean): number {
    const grant = this.#grant;
    this.#peak = Math.max(this.#peak, this.sending + this.waiting);
    if (!grant || now >= grant.expiresAt || this.sending >= (grant.permits ?? Infinity)) return Infinity;
    if (grant.gapMs === 0) return now;
    this.#repay(now);
    this.#dropLapsed(now, keepsOne);
    return Math.min(this.#slots[0] ?? Infinity, this.#dueInWindow(now));
  }

  /** A request that was waiting goes out. */
  start(now: number): void {
    this.#spend(now);
    this.waiting--;
    this.sending++;
    this.lastSentAt = now;
  }

  claim(now: number): Claim {
    const { kind, name, gapMs, concurrency } = this;
    this.#repay(now);
    this.#dropLapsed(now, true);
    const { from, used, wasted } = this.#period;
    if (now - from >= MEASURING_MS) {
      this.#rate = wasted === 0 ? null : ((used * 1000) / (now - from)) * 1.25 + 0.5;
      this.#period = { from: now, used: 0, wasted: 0 };
    }
    const wants = Math.max(this.#peak, this.sending + this.waiting);
    this.#peak = 0;
    const holds = Math.max((this.#grant && now < this.#grant.expiresAt && this.#grant.permits) || 0, this.sending);
    return { kind, name, gapMs, concurrency, rate: this.#rate, wants, holds };
  }

  /** The store's clock is `ahead` of this one. */
  accept({ gapMs, window, slots, permits, expiresAt }: Grant, ahead: number): void {
    const own: Grant['window'] = window && [window[0] - ahead, window[1] - ahead];
    this.#grant = { gapMs, window: own, permits, expiresAt: expiresAt - ahead };
    this.#slots = this.#slots.concat(slots.map((slot) => slot - ahead));
  }

  #spend(now: number): void {
    if (this.#slots[0]! <= now) this.#slots.shift();
    else this.#nextAt = (this.kind === 'budget' ? Math.max(this.#nextAt, now - CATCH_UP_MS) : now) + this.#grant!.gapMs;
    this.#period.used++;
  }

  /** Within its own window, a debt simply puts off the next request. */
  #repay(now: number): void {
    const [from, until] = this.#grant?.window ?? [0, 0];
    for (; this.owed > 0 && (this.#slots[0]! <= now || (from <= now && now < until)); this.owed--) this.#spend(now);
  }

  #dueInWindow(now: number): number {
    const [from, until] = this.#grant!.window ?? [0, 0];
    const due = Math.max(from, this.#nextAt, now);
    return due < until ? due : Infinity;
  }

  #dropLapsed(now: number, keepsOne: boolean): void {
    const slack = Math.max(LEAST_SLACK_MS[this.kind], (this.#grant?.gapMs ?? 0) * SLACK_SHARE);
    const slots = this.#slots;
    while (slots[0]! + slack < now && !(keepsOne && !(slots[1]! <= now))) {
      slots.shift();
      this.#period.wasted++;
    }
  }
}
