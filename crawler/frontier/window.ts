import type { StoredRequest } from '../../protocol/commit.js';
import { compare, earlier, LAST, later, type Position } from './order.js';

/** A request counts once more for each this many characters, so that the window is bounded in bytes too. */
const CHARACTERS_PER_WEIGHT = 1024;

/** The first waiting requests of one host. */
export interface HostQueue {
  readonly host: string;
  /** The next one is last. */
  readonly requests: StoredRequest[];
  weight: number;
  /** No request of this host that is in the store alone comes before this, and none in `requests` comes after it. */
  floor: Position;
}

export const headOf = (queue: HostQueue): StoredRequest | undefined => queue.requests.at(-1);

/** What to ask the store for. */
export interface Want {
  limit: number;
  skipHosts: string[];
}

/**
 * The waiting requests that the process holds, by host. Floors say where the part that only the store has begins, so
 * the head of a queue is truly its host's next request. Hosts share the room equally.
 */
export class Window {
  readonly queues = new Map<string, HostQueue>();
  /** The floor of all hosts that have no queue. */
  floor: Position;
  #weight = 0;
  #typicalWeight = 1;

  constructor(
    private readonly capacity: number,
    floor: Position,
  ) {
    this.floor = floor;
  }

  get isLow(): boolean {
    return this.#weight < this.capacity / 4;
  }

  /** Whether there is room for the requests of further hosts. */
  get isNarrow(): boolean {
    let weight = 0;
    for (const { requests } of this.queues.values()) if (requests.length > 0) weight += this.#weigh(requests.at(-1)!);
    return weight < this.capacity / 2;
  }

  /** False if the request lies beyond its host's floor, and so has to wait in the store. */
  offer(request: StoredRequest): boolean {
    const { host } = request;
    const weight = this.#weigh(request);
    this.#typicalWeight += (weight - this.#typicalWeight) / 16;
    const queue = this.queues.get(host) ?? { host, requests: [], weight: 0, floor: this.floor };
    if (compare(request, queue.floor) > 0) return false;
    let [low, high] = [0, queue.requests.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compare(queue.requests[middle]!, request) > 0) low = middle + 1;
      else high = middle;
    }
    queue.requests.splice(low, 0, request);
    queue.weight += weight;
    this.#weight += weight;
    this.queues.set(host, queue);
    return true;
  }

  pop(queue: HostQueue): StoredRequest {
    const request = queue.requests.pop()!;
    this.#subtract(queue, request);
    return request;
  }

  /** Drops the queue if it says no more than the common floor does. */
  tidy(queue: HostQueue): void {
    if (queue.requests.length === 0 && compare(queue.floor, this.floor) >= 0) this.queues.delete(queue.host);
  }

  /** What would fill the queues that are short. Undefined when the store has nothing for them. */
  want(): Want | undefined {
    const enough = Math.max(1, Math.floor(this.capacity / 4 / Math.max(1, this.queues.size)));
    const partial = [...this.queues.values()].filter((queue) => queue.floor !== LAST);
    const skipHosts = partial.filter((queue) => queue.weight >= enough).map((queue) => queue.host);
    const room = this.floor === LAST ? (partial.length - skipHosts.length) * enough * 2 : Infinity;
    if (room === 0) return undefined;
    return { limit: Math.ceil(Math.min(room, this.capacity / 2) / this.#typicalWeight), skipHosts };
  }

  /** The store has nothing before this position that the process lacks, but for the skipped hosts. */
  raiseFloors(position: Position, skipHosts: readonly string[]): void {
    const skipped = new Set(skipHosts);
    for (const queue of this.queues.values()) if (!skipped.has(queue.host)) queue.floor = later(queue.floor, position);
    this.floor = later(this.floor, position);
  }

  /** The store has gained requests, of any host, from this position on. */
  lowerFloors(position: Position): void {
    this.floor = earlier(this.floor, position);
    for (const queue of this.queues.values()) {
      queue.floor = earlier(queue.floor, position);
      const kept = queue.requests.findIndex((request) => compare(request, position) <= 0);
      this.#evict(queue, kept < 0 ? queue.requests.length : kept);
      this.tidy(queue);
    }
  }

  /** Leaves requests to the store when there are too many: the tails of long queues first, then whole hosts. */
  trim(): void {
    if (this.#weight <= this.capacity && this.queues.size <= this.capacity) return;
    const target = this.capacity * 0.75;
    const queues = [...this.queues.values()].sort((a, b) => a.weight - b.weight);
    let room = target;
    for (const [index, queue] of queues.entries()) {
      const share = Math.max(1, room / (queues.length - index));
      let count = 0;
      for (let left = queue.weight; count < queue.requests.length; count++) {
        left -= this.#weigh(queue.requests[count]!);
        if (left < share) break;
      }
      this.#evict(queue, count);
      room -= queue.weight;
    }
    if (this.#weight > this.capacity || this.queues.size > this.capacity) this.#evictHosts(queues, target);
  }

  #evictHosts(queues: HostQueue[], target: number): void {
    queues.sort((a, b) => compare(headOf(b) ?? LAST, headOf(a) ?? LAST));
    for (const queue of queues.slice(0, -1)) {
      if (queue.requests.length > 0 && this.#weight - queue.weight < target) break;
      this.#evict(queue, queue.requests.length);
      this.floor = earlier(this.floor, queue.floor);
      this.queues.delete(queue.host);
    }
  }

  #evict(queue: HostQueue, count: number): void {
    for (const request of queue.requests.splice(0, count)) {
      queue.floor = earlier(queue.floor, request);
      this.#subtract(queue, request);
    }
  }

  #subtract(queue: HostQueue, request: StoredRequest): void {
    const weight = this.#weigh(request);
    queue.weight -= weight;
    this.#weight -= weight;
  }

  #weigh(request: StoredRequest): number {
    return 1 + Math.floor(Math.min(request.data.length / CHARACTERS_PER_WEIGHT, this.capacity / 8));
  }
}
