import type { StoredRequest } from '../../../protocol/commit.js';
import { type Lanes, NOBODY, type Portion } from '../../../sharing/hand-out.js';
import { siteOf } from '../../../sharing/sites.js';
import { compare } from '../../frontier/order.js';
import { Heap } from './heap.js';

type Entry = Omit<StoredRequest, 'data'>;

interface Site {
  name: string;
  holder: number;
  lanes: Lane[];
  /** Its requests that are in a worker's hands, and whose those are. */
  inHand: number;
  user: number;
}

interface Lane {
  host: string;
  site: Site;
  waiting: Heap<Entry>;
}

/** A crew's frontier in memory, but for the requests' texts. */
export class LocalLanes implements Lanes {
  readonly #lanes = new Map<string, Lane>();
  readonly #sites = new Map<string, Site>();
  /** By holder, the lanes that have requests waiting, the least lately served first. */
  readonly #ready = new Map<number, Set<Lane>>();
  readonly #held = new Map<number, { entry: Entry; seat: number }>();

  constructor(private readonly read: (ids: number[]) => Promise<StoredRequest[]>) {}

  add({ id, host, priority, rank }: Entry): void {
    const lane = this.#laneOf(host);
    lane.waiting.push({ id, host: lane.host, priority, rank });
    this.#readyOf(lane.site.holder).add(lane);
  }

  /** Tells whether the request was in a worker's hands. */
  finish(id: number): boolean {
    const held = this.#held.get(id);
    if (held) this.#laneOf(held.entry.host).site.inHand--;
    return this.#held.delete(id);
  }

  held(seat: number): Promise<StoredRequest[]> {
    return this.read([...this.#held].flatMap(([id, held]) => (held.seat === seat ? id : [])));
  }

  /** Frees a worker's requests and sites. */
  release(seat: number): void {
    for (const site of this.#sites.values()) if (site.holder === seat) this.#move(site, NOBODY);
    for (const [id, held] of this.#held) if (held.seat === seat && this.finish(id)) this.add(held.entry);
  }

  async hosts(holder: number, skip: string[], limit: number): Promise<string[]> {
    const skipped = new Set(skip);
    const isOpen = ({ inHand, user }: Site): boolean => holder === NOBODY || inHand === 0 || user === holder;
    return this.#first(holder, limit, ({ host, site }) => (!skipped.has(host) && isOpen(site) ? host : undefined));
  }

  async sites(holder: number, limit: number): Promise<string[]> {
    return this.#first(holder, limit, ({ site }) => site.name);
  }

  async give(sites: string[], holder: number): Promise<void> {
    for (const name of sites) this.#move(this.#sites.get(name)!, holder);
  }

  async take(seat: number, hosts: string[], each: number): Promise<Portion> {
    const ids: number[] = [];
    const lanes = hosts.map((host) => this.#laneOf(host));
    for (const lane of lanes) {
      const { waiting, site } = lane;
      for (let left = Math.min(each, waiting.size); left > 0; left--) {
        const entry = waiting.pop()!;
        this.#held.set(entry.id, { entry, seat });
        ids.push(entry.id);
        Object.assign(site, { inHand: site.inHand + 1, user: seat });
      }
      this.#readyOf(site.holder).delete(lane);
      if (waiting.size > 0) this.#readyOf(site.holder).add(lane);
    }
    return { requests: await this.read(ids), more: lanes.some(({ waiting }) => waiting.size > 0) };
  }

  #first(holder: number, limit: number, nameOf: (lane: Lane) => string | undefined): string[] {
    const names = new Set<string>();
    for (const lane of this.#readyOf(holder)) {
      const name = nameOf(lane);
      if (name !== undefined && names.add(name).size >= limit) break;
    }
    return [...names];
  }

  #move(site: Site, holder: number): void {
    for (const lane of site.lanes) if (this.#readyOf(site.holder).delete(lane)) this.#readyOf(holder).add(lane);
    site.holder = holder;
  }

  #readyOf(holder: number): Set<Lane> {
    return this.#ready.get(holder) ?? this.#ready.set(holder, new Set()).get(holder)!;
  }

  #laneOf(host: string): Lane {
    const known = this.#lanes.get(host);
    if (known) return known;
    const name = siteOf(host);
    const site = this.#sites.get(name) ?? { name, holder: NOBODY, lanes: [], inHand: 0, user: NOBODY };
    const lane = { host, site, waiting: new Heap<Entry>(compare) };
    site.lanes.push(lane);
    this.#sites.set(name, site);
    this.#lanes.set(host, lane);
    return lane;
  }
}
