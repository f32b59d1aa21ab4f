import { setTimeout as sleep } from 'node:timers/promises';
import type { Fetch } from '../../protocol/commit.js';
import { withoutPasswords } from '../../protocol/masking.js';
import type { PaceNews, Pause } from '../../protocol/pace.js';
import type { Request } from '../../spider/http/request.js';
import type { Response } from '../../spider/http/response.js';
import { MAX_TIMER_MS } from '../alarm.js';
import type { Hosts } from '../crawler.js';
import { BoundedMap } from '../downloader/bounded-map.js';
import { errorName, toError } from '../errors.js';
import type { Lease } from '../pace/lease.js';
import { Shares, type SharesOptions } from '../pace/shares.js';
import type { Settings } from '../settings/settings.js';
import type { SignalBus } from '../signals.js';
import type { HostLoad } from './frontier.js';
import { authorityOf, HostSlot, hostNameOf, withoutPort } from './host.js';

/** Idle hosts are forgotten once there are this many, and they have been due for this long. */
const MANY_HOSTS = 2000;
const FORGET_AFTER_MS = 10_000;
const NO_PACE = { concurrency: Infinity, delay: 0, randomizeDelay: false };

export interface HostsOptions {
  settings: Settings;
  signals: SignalBus;
  abandoned: AbortSignal;
  /** Takes the lines of the request log, if anything does. */
  record: ((fetch: Fetch) => void) | undefined;
  /** Set when other processes may crawl the same hosts. */
  sharing?: Pick<SharesOptions, 'ask' | 'split'> | undefined;
  wake(): void;
}

/** Paces every transfer of the crawl: by host, and all together. */
export class HostTable implements Hosts, HostLoad {
  /** The most transfers at once. The memory guard lowers it. */
  limit: number;
  /** Transfers under way. */
  sending = 0;
  /** Requests that wait for their turn, for their time, or inside `waitFor`. */
  parked = 0;
  readonly shares: Shares | undefined;
  readonly #slots = new Map<string, HostSlot>();
  /** The queues of `awaitBudget`, which have no pace of their own. */
  readonly #unpaced = new BoundedMap<string, HostSlot>(MANY_HOSTS);
  readonly #withTurns = new Set<HostSlot>();
  #sweepAt = MANY_HOSTS;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: HostsOptions) {
    this.limit = options.settings.get('CONCURRENT_REQUESTS');
    options.abandoned.addEventListener('abort', () => this.#grantTurns());
    const onPauses = (pauses: Pause[]): void => this.hear({ pauses });
    this.shares = options.sharing && new Shares({ ...options.sharing, onPauses, onGrants: () => this.#grantTurns() });
  }

  /** Takes what other jobs and the operator have to say of hosts. */
  hear({ pauses, budgets }: PaceNews): void {
    const longest = this.options.settings.get('RETRY_AFTER_MAX') * 1000 || Infinity;
    for (const [name, ms] of pauses) this.named(name).pauseFor(Math.min(ms, longest));
    if (budgets) this.shares?.setBudgets(budgets);
  }

  hasBudget(url?: string): boolean {
    return this.shares?.hasBudget(url) ?? false;
  }

  async awaitBudget(url: string, over: AbortSignal): Promise<void> {
    over.throwIfAborted();
    const leases = this.shares?.budgetLeasesOf(url) ?? [];
    if (leases.length === 0) return;
    const name = authorityOf(url);
    const slot = this.#unpaced.get(name) ?? new HostSlot(name, NO_PACE, (needed) => needed);
    this.#unpaced.set(name, slot);
    const { abandoned } = this.options;
    return new Promise((resolve, reject) => {
      const start = (): void => {
        if (abandoned.aborted) reject(abandoned.reason);
        else for (const lease of leases) lease.start(performance.now());
        resolve();
      };
      const turn = { leases, start };
      over.addEventListener('abort', () => {
        const place = slot.turns.indexOf(turn);
        if (place >= 0) slot.turns.splice(place, 1);
        for (const lease of leases) lease[place >= 0 ? 'waiting' : 'sending']--;
        reject(over.reason);
        this.#grantTurns();
      });
      slot.turns.push(turn);
      this.#withTurns.add(slot);
      this.#grantTurns();
    });
  }

  count(url: string): void {
    this.shares?.count(url);
  }

  /** Whether the request's host has a limit that other processes share. */
  isLimited(request: Request): boolean {
    return this.shares?.isLimited(this.get(request), request.url) ?? false;
  }

  get(request: Request): HostSlot {
    return this.named(hostNameOf(request));
  }

  named(name: string): HostSlot {
    return this.#slots.get(name) ?? this.#create(name);
  }

  waitOf(name: string, now: number): number {
    const slot = this.#slots.get(name);
    if (!slot) return 0;
    const full = Math.max(slot.assigned, slot.sending) >= slot.concurrency || slot.blocked + slot.turns.length > 0;
    // The delay counts from a transfer's start, which the request handed out last has not reached yet.
    if (full || (slot.isPaced && slot.assigned > slot.sending)) return Infinity;
    return Math.max(0, slot.dueAt - now);
  }

  loadOf(name: string): number {
    return this.#slots.get(name)?.assigned ?? 0;
  }

  inFlight(): Record<string, number> {
    const busy = [...this.#slots.values()].filter((slot) => slot.sending > 0);
    return Object.fromEntries(busy.map((slot) => [slot.name, slot.sending]));
  }

  async send(request: Request, transfer: () => Promise<Response>): Promise<Response> {
    const { abandoned, signals, wake } = this.options;
    const early = (request.meta.notBefore ?? 0) - Date.now();
    if (early > 0) await this.#park(sleep(Math.min(early, MAX_TIMER_MS), undefined, { signal: abandoned }));
    abandoned.throwIfAborted();
    const slot = this.get(request);
    const leases = this.shares?.leasesOf(slot, request.url);
    if (slot.turns.length === 0 && this.#mayStart(slot, leases)) this.#start(slot, request, leases);
    else await this.#awaitTurn(slot, request, leases);

    const started = performance.now();
    try {
      const response = await transfer();
      this.#record(request, started, response);
      const latency = request.meta.downloadLatency ?? (performance.now() - started) / 1000;
      signals.send('responseDownloaded', { request, response, latency });
      return response;
    } catch (error) {
      if (!abandoned.aborted) this.#record(request, started, undefined, toError(error));
      throw error;
    } finally {
      slot.sending--;
      this.sending--;
      if (leases) for (const lease of leases) lease.sending--;
      signals.send('requestLeftDownloader', { request });
      // A turn later, so that the middleware can first pause the host for what this response says.
      if (this.#withTurns.size > 0) setImmediate(() => this.#grantTurns());
      wake();
    }
  }

  #mayStart(slot: HostSlot, leases: Lease[] | undefined): boolean {
    const now = performance.now();
    return this.#dueAt(slot, leases, now) <= now;
  }

  /** Infinity until a transfer has ended, or a share has come. */
  #dueAt(slot: HostSlot, leases: Lease[] | undefined, now: number): number {
    if (this.sending >= this.limit || slot.sending >= slot.concurrency) return Infinity;
    return leases && slot.dueAt <= now ? this.shares!.dueAt(leases, slot.name, now) : slot.dueAt;
  }

  #start(slot: HostSlot, request: Request, leases: Lease[] | undefined): void {
    const now = performance.now();
    this.sending++;
    slot.markSent(now);
    for (const lease of leases ?? []) lease.start(now);
    this.options.signals.send('requestReachedDownloader', { request });
    if (slot.isPaced) this.options.wake();
  }

  #awaitTurn(slot: HostSlot, request: Request, leases: Lease[] | undefined): Promise<void> {
    const { abandoned } = this.options;
    const turn = new Promise<void>((resolve, reject) => {
      const start = (): void =>
        abandoned.aborted ? reject(abandoned.reason) : resolve(this.#start(slot, request, leases));
      slot.turns.push({ leases, start });
    });
    this.#withTurns.add(slot);
    this.#grantTurns();
    return this.#park(turn);
  }

  #grantTurns(): void {
    const { aborted } = this.options.abandoned;
    let dueAt = Infinity;
    for (const slot of [...this.#withTurns]) {
      const waiting = slot.turns.length;
      while (slot.turns.length > 0 && (aborted || this.#mayStart(slot, slot.turns[0]!.leases)))
        slot.turns.shift()!.start();
      // A host that was served goes to the back.
      if (slot.turns.length < waiting) this.#withTurns.delete(slot);
      if (slot.turns.length === 0) continue;
      this.#withTurns.add(slot);
      dueAt = Math.min(dueAt, this.#dueAt(slot, slot.turns[0]!.leases, performance.now()));
    }
    clearTimeout(this.#timer);
    if (dueAt === Infinity) return;
    this.#timer = setTimeout(() => this.#grantTurns(), Math.min(Math.ceil(dueAt - performance.now()), MAX_TIMER_MS));
  }

  async #park<T>(needed: Promise<T>): Promise<T> {
    this.parked++;
    this.options.wake();
    try {
      return await needed;
    } finally {
      this.parked--;
      this.options.wake();
    }
  }

  #create(name: string): HostSlot {
    if (this.#slots.size >= this.#sweepAt) this.#forgetIdle();
    const { settings } = this.options;
    const slots = settings.get('DOWNLOAD_SLOTS');
    const own = slots[name] ?? slots[withoutPort(name)];
    const pace = {
      concurrency: own?.concurrency ?? settings.get('CONCURRENT_REQUESTS_PER_DOMAIN'),
      delay: own?.delay ?? settings.get('DOWNLOAD_DELAY'),
      randomizeDelay: own?.randomizeDelay ?? settings.get('RANDOMIZE_DOWNLOAD_DELAY'),
    };
    const slot = new HostSlot(name, pace, (needed) => this.#park(needed), this.shares?.pause.bind(this.shares));
    this.#slots.set(name, slot);
    return slot;
  }

  #forgetIdle(): void {
    const longAgo = performance.now() - FORGET_AFTER_MS;
    for (const [name, slot] of this.#slots) if (slot.isIdle && slot.dueAt < longAgo) this.#slots.delete(name);
    this.#sweepAt = Math.max(MANY_HOSTS, this.#slots.size * 2);
  }

  #record({ method, url }: Request, started: number, response: Response | undefined, error?: Error): void {
    const durationMs = Math.round(performance.now() - started);
    this.options.record?.({
      time: Date.now() - durationMs,
      method,
      url: withoutPasswords(url.slice(0, 8192)),
      status: response?.status ?? null,
      bytes: response?.body.length ?? 0,
      durationMs,
      ...(error && { error: withoutPasswords(`${errorName(error)}: ${error.message}`).slice(0, 2000) }),
    });
  }
}
