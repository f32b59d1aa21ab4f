import { setTimeout as sleep } from 'node:timers/promises';
import type { EngineState } from '../../protocol/commit.js';
import {
  type Budgets,
  budgetDigest,
  type Claim,
  type LimitKind,
  type PaceCall,
  type PaceReply,
  type Pause,
  patternsOf,
} from '../../protocol/pace.js';
import { Alarm } from '../alarm.js';
import { BoundedMap } from '../downloader/bounded-map.js';
import { authorityOf, type HostSlot, withoutPort } from '../frontier/host.js';
import { Lease } from './lease.js';

/** A share that nothing has needed for this long is given back. */
const IDLE_MS = 2000;
const LEAST_PAUSE_MS = 10;
const RETRY_MS = 500;
const HELD_MS = 3000;

export interface SharesOptions {
  ask(call: PaceCall): Promise<PaceReply>;
  /** How the crawl is split, if it has several workers. */
  split: 'site' | 'request' | undefined;
  onGrants(): void;
  onPauses(pauses: Pause[]): void;
}

/** The limits that this process shares with others. Their shares are leased ahead, so that requests seldom wait. */
export class Shares {
  #budgetsVersion = 0;
  #digests = new Set<string>();
  readonly #budgetsByHost = new BoundedMap<string, string[]>(10_000);
  readonly #leases = new Map<string, Lease>();
  readonly #pauses = new Map<string, number>();
  readonly #alarm = new Alarm();
  /** How far the store's clock is ahead. It errs low, by the quickest answer's way back. */
  #ahead = -Infinity;
  #held: { by: EngineState['heldBy']; at: number } | undefined;
  #loop: Promise<void> | undefined;
  #isClosed = false;

  constructor(private readonly options: SharesOptions) {}

  get heldBy(): EngineState['heldBy'] {
    return this.#held && performance.now() - this.#held.at < HELD_MS ? this.#held.by : undefined;
  }

  setBudgets({ version, digests }: Budgets): void {
    if (version <= this.#budgetsVersion) return;
    this.#budgetsVersion = version;
    this.#digests = new Set(digests);
    this.#budgetsByHost.clear();
  }

  isLimited(slot: HostSlot, url: string): boolean {
    return slot.name !== '' && (!!this.options.split || slot.hasCommonPace || this.#budgetsOf(url).length > 0);
  }

  /** The shares that a request needs. It counts as waiting for them, until it starts. */
  leasesOf(slot: HostSlot, url: string): Lease[] | undefined {
    if (!this.isLimited(slot, url)) return undefined;
    const leases = this.budgetLeasesOf(url);
    if (slot.hasCommonPace) leases.push(this.#need('project', slot.name, slot.minDelay * 1000, 0));
    const ownGap = slot.delay > slot.minDelay ? slot.delay * 1000 : 0;
    if (this.options.split) leases.push(this.#need('job', slot.name, ownGap, slot.concurrency));
    return leases;
  }

  hasBudget(url?: string): boolean {
    return url === undefined ? this.#digests.size > 0 : this.#budgetsOf(url).length > 0;
  }

  /** As `leasesOf`, for a request that only budgets hold. */
  budgetLeasesOf(url: string): Lease[] {
    return this.#budgetsOf(url).map((digest) => this.#need('budget', digest, 0, 0));
  }

  count(url: string): void {
    for (const lease of this.budgetLeasesOf(url)) {
      lease.waiting--;
      lease.owed++;
    }
  }

  /** Slots of two limits might never meet, so only those that are furthest apart lapse. */
  dueAt(leases: readonly Lease[], host: string, now: number): number {
    const strictest = leases.reduce((a, b) => (b.slotGapMs > a.slotGapMs ? b : a));
    let latest = now;
    for (const lease of leases) {
      const due = lease.dueAt(now, lease !== strictest);
      const isHeld = due > now && (lease.kind === 'budget' || (lease.kind === 'project' && lease.slotGapMs > 0));
      if (isHeld) this.#held = { by: { host, kind: lease.kind as 'budget' | 'project' }, at: now };
      latest = Math.max(latest, due);
    }
    return latest;
  }

  /** Tells the others that a host has asked for a pause, until this time on the clock of `performance.now()`. */
  pause(host: string, until: number): void {
    this.#pauses.set(host, until);
    this.#wake();
  }

  /** Gives all shares back, so that whoever comes next need not wait for them to lapse. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#alarm.ring();
    if (this.#loop) await Promise.race([this.#loop, sleep(RETRY_MS, undefined, { ref: false })]);
  }

  #budgetsOf(url: string): string[] {
    if (this.#digests.size === 0) return [];
    const hostname = withoutPort(authorityOf(url));
    const known = this.#budgetsByHost.get(hostname);
    if (known) return known;
    const digests = patternsOf(hostname)
      .map(budgetDigest)
      .filter((digest) => this.#digests.has(digest));
    this.#budgetsByHost.set(hostname, digests);
    return digests;
  }

  #need(kind: LimitKind, name: string, gapMs: number, concurrency: number): Lease {
    const key = `${kind} ${name}`;
    const lease = this.#leases.get(key) ?? new Lease(kind, name);
    if (!this.#leases.has(key)) this.#wake();
    this.#leases.set(key, lease);
    lease.waiting++;
    return Object.assign(lease, { gapMs, concurrency, lastNeededAt: performance.now() });
  }

  #wake(): void {
    this.#loop ??= this.#run();
    this.#alarm.ring();
  }

  async #run(): Promise<void> {
    for (let pauseMs = 0, isLast = false; !isLast; ) {
      await this.#alarm.sleep(pauseMs);
      isLast = this.#isClosed;
      const restMs = await this.#renew().then(
        () => LEAST_PAUSE_MS,
        // Shares run out by themselves meanwhile. A store that is gone for good ends the crawl through its commits.
        () => RETRY_MS,
      );
      if (!this.#isClosed) await sleep(restMs);
      pauseMs = [...this.#leases.values()].reduce((soonest, { renewAt }) => Math.min(soonest, renewAt), Infinity);
      pauseMs = this.#isClosed ? 0 : pauseMs - performance.now();
    }
  }

  #claimOf(key: string, lease: Lease, now: number): Claim {
    const claim = lease.claim(now);
    const isIdle = lease.sending + lease.waiting === 0 && now - lease.lastNeededAt >= IDLE_MS;
    if (!isIdle && !this.#isClosed) return claim;
    this.#leases.delete(key);
    return { ...claim, releasedAt: Math.max(0, Math.ceil(lease.lastSentAt + this.#ahead)) };
  }

  async #renew(): Promise<void> {
    const { ask, split, onGrants, onPauses } = this.options;
    const sent = performance.now();
    // Those that are nearly due go along.
    const due = [...this.#leases].filter(([, { renewAt }]) => this.#isClosed || renewAt <= sent + 50);
    const pauses = [...this.#pauses].map(([host, until]): Pause => [host, Math.max(0, Math.ceil(until - sent))]);
    this.#pauses.clear();
    if (due.length + pauses.length === 0) return;
    const reply = await ask({ claims: due.map(([key, lease]) => this.#claimOf(key, lease, sent)), pauses });
    const now = performance.now();
    this.#ahead = Math.max(reply.now - now, this.#ahead > reply.now - sent + 1 ? -Infinity : this.#ahead);
    for (const [index, [, lease]] of due.entries()) {
      const grant = reply.grants[index]!;
      lease.accept(grant, this.#ahead);
      // Under this split the other workers will come for the same host at once.
      const eagerness = split === 'request' ? Math.max(100, (now - lease.createdAt) / 4) : Infinity;
      lease.renewAt = now + Math.min(grant.renewInMs, eagerness);
    }
    onPauses(reply.pauses);
    onGrants();
  }
}
