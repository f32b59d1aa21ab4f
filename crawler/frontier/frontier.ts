import type { StoredRequest } from '../../protocol/commit.js';
import { MAX_TIMER_MS } from '../alarm.js';
import type { CrawlStore } from '../stores/store.js';
import { compare, earlier, FIRST, LAST, type Position, START_RANK } from './order.js';
import { type HostQueue, headOf, type Want, Window } from './window.js';

/** With more hosts than this, looking at them all for each request would cost more than the request. */
const FEW_HOSTS = 32;

/** What the frontier needs to know of the hosts. */
export interface HostLoad {
  /** Milliseconds until the host takes another request: 0 for now, and Infinity until something else has happened. */
  waitOf(host: string, now: number): number;
  /** Its requests that are taken and not yet answered. */
  loadOf(host: string): number;
}

export interface FrontierOptions {
  store: Pick<CrawlStore, 'pending'>;
  hosts: HostLoad;
  capacity: number;
  /** Requests that the store has from earlier runs. */
  pendingCount: number;
  /** Keeps the order between hosts exactly, even where that means waiting for the store. */
  strict: boolean;
  /** Resolves once the store has all that was added and finished so far. */
  flush(): Promise<void>;
  wake(): void;
}

/** Requests that a page sent ahead in parts, and that the process therefore never held. */
export interface Unheld {
  count: number;
  first: Position;
}

/** What happens while the store is being asked, and is sorted out once it has answered. */
interface Refill {
  /** Ids that the answer may hold although the process has had them. */
  handled: Set<number>;
  beyondFloor: StoredRequest[];
  unheldFrom: Position;
}

/** All waiting requests of a crawl. The store has every one, and the process a bounded window of the first. */
export class Frontier {
  /** Requests that wait, in the process and in the store. */
  queued: number;
  /** Of those, the start requests that this run has added. */
  queuedStarts = 0;
  /** After `take` has found nothing: the milliseconds until a delayed host is due. */
  nextDueMs = Infinity;
  readonly #window: Window;
  readonly #taken = new Set<number>();
  readonly #postponed = new Set<NodeJS.Timeout>();
  #refill: Refill | undefined;
  #round: { ready: HostQueue[]; load: number } | undefined;
  #starved = false;

  constructor(private readonly options: FrontierOptions) {
    this.queued = options.pendingCount;
    this.#window = new Window(options.capacity, options.pendingCount > 0 ? FIRST : LAST);
  }

  get isEmpty(): boolean {
    const window = this.#window;
    return !this.#refill && this.#taken.size === 0 && window.queues.size === 0 && window.floor === LAST;
  }

  /** Takes the requests of a page that has just been handed to the committer. */
  add(requests: readonly StoredRequest[], unheld?: Unheld): void {
    this.#round = undefined;
    if (unheld) {
      this.queued += unheld.count;
      if (this.#refill) this.#refill.unheldFrom = earlier(this.#refill.unheldFrom, unheld.first);
      else this.#window.lowerFloors(unheld.first);
    }
    for (const request of requests) {
      this.queued++;
      if (request.rank === START_RANK) this.queuedStarts++;
      this.#refill?.handled.add(request.id);
      if (!this.#window.offer(request)) this.#refill?.beyondFloor.push(request);
    }
    if (!this.#refill) this.#window.trim();
  }

  /** The next request of the ready host that has the fewest in flight, so that slow hosts cannot take every slot. */
  take(now: number): StoredRequest | undefined {
    const { hosts, strict } = this.options;
    this.nextDueMs = Infinity;
    this.#starved = strict && this.#storeHasEarlier();
    if (this.#starved) return undefined;
    const next = this.#nextOfRound(now);
    if (next) return this.#pop(next);
    let ready: HostQueue[] = [];
    let least = Infinity;
    let hungry = false;
    for (const queue of this.#window.queues.values()) {
      const load = hosts.loadOf(queue.host);
      if (load > least) continue;
      const wait = hosts.waitOf(queue.host, now);
      if (wait > 0) this.nextDueMs = Math.min(this.nextDueMs, wait);
      else if (queue.requests.length === 0) hungry ||= queue.floor !== LAST;
      else if (load === least) ready.push(queue);
      else [ready, least] = [[queue], load];
    }
    const best = this.#startRound(ready, least);
    if (best) return this.#pop(best);
    this.#starved = hungry || (this.#window.floor !== LAST && this.#window.isNarrow);
    return undefined;
  }

  hostsWithAtLeast(count: number): string[] {
    return [...this.#window.queues.values()].filter(({ requests }) => requests.length >= count).map(({ host }) => host);
  }

  /** The page of a taken request has been handed to the committer. */
  finish(id: number): void {
    this.#taken.delete(id);
  }

  /** Puts a taken request back after a time. False when too many wait like this already. */
  postpone(request: StoredRequest, ms: number): boolean {
    if (this.#postponed.size >= this.options.capacity) return false;
    const putBack = (): void => {
      this.#postponed.delete(timer);
      this.#taken.delete(request.id);
      this.queued--;
      this.add([request]);
      this.options.wake();
    };
    const timer = setTimeout(putBack, Math.min(ms + 1, MAX_TIMER_MS));
    this.#postponed.add(timer);
    this.queued++;
    return true;
  }

  /** Asks the store for more if the window is low, or a host that could be served has nothing in it. */
  refill(): Promise<void> | undefined {
    if (this.#refill || !(this.#starved || this.#window.isLow)) return undefined;
    const want = this.#window.want();
    return want && this.#fetch(want);
  }

  close(): void {
    for (const timer of this.#postponed) clearTimeout(timer);
  }

  /** Gives the first of the hosts that are equally ready, and keeps the others for the takes of this same turn. */
  #startRound(ready: HostQueue[], load: number): HostQueue | undefined {
    const best = ready.sort((a, b) => compare(headOf(b)!, headOf(a)!)).pop();
    if (ready.length > 0 && this.#window.queues.size > FEW_HOSTS) {
      this.#round = { ready, load };
      queueMicrotask(() => (this.#round = undefined));
    }
    return best;
  }

  #nextOfRound(now: number): HostQueue | undefined {
    const { hosts } = this.options;
    const queue = this.#round?.ready.pop();
    if (queue && hosts.loadOf(queue.host) === this.#round!.load && hosts.waitOf(queue.host, now) === 0) return queue;
    this.#round = undefined;
    return undefined;
  }

  #pop(queue: HostQueue): StoredRequest {
    const request = this.#window.pop(queue);
    if (!this.#refill) this.#window.tidy(queue);
    this.#taken.add(request.id);
    this.queued--;
    if (request.rank === START_RANK && this.queuedStarts > 0) this.queuedStarts--;
    return request;
  }

  #storeHasEarlier(): boolean {
    let head = LAST;
    let floor = earlier(this.#window.floor, this.#refill?.unheldFrom ?? LAST);
    for (const queue of this.#window.queues.values()) {
      if (queue.requests.length > 0) head = earlier(head, headOf(queue)!);
      else floor = earlier(floor, queue.floor);
    }
    return compare(floor, head) < 0;
  }

  /** Nothing leaves the window for the store meanwhile, so the answer covers all that the process lacks. */
  async #fetch({ limit, skipHosts }: Want): Promise<void> {
    const window = this.#window;
    const handled = new Set(this.#taken);
    for (const queue of window.queues.values()) for (const { id } of queue.requests) handled.add(id);
    const refill: Refill = { handled, beyondFloor: [], unheldFrom: LAST };
    const exclude = [...handled];
    this.#refill = refill;
    this.#starved = false;

    await this.options.flush();
    const found = await this.options.store.pending({ limit, exclude, skipHosts });

    this.#refill = undefined;
    window.raiseFloors(found.length < limit ? LAST : found.at(-1)!, skipHosts);
    for (const request of found) if (!handled.has(request.id)) window.offer(request);
    for (const request of refill.beyondFloor) window.offer(request);
    window.lowerFloors(refill.unheldFrom);
    window.trim();
    this.options.wake();
  }
}
