import type { Checkpoint, Commit, Handout, Part, SeenKey, StoredRequest } from '../../../protocol/commit.js';
import type { Closing, ItemClaim, Split } from '../../../protocol/crew.js';
import {
  type Crew,
  changeStats,
  dismiss,
  divideState,
  hear,
  IDS_PER_WORKER,
  join,
  memberAt,
  standingOf,
  stateFor,
  takeLapsed,
} from '../../../sharing/crew.js';
import { countStarts, firstOfEach, handOut } from '../../../sharing/hand-out.js';
import type { JobDirStore } from '../../stores/jobdir/store.js';
import { LocalLanes } from './lanes.js';

/** What a worker has sent that is not for the store yet, and what it has yet to hear. */
interface Desk {
  parts: Map<number, Part[]>;
  state: Commit['state'];
}

/**
 * Keeps a crew on one machine, as the API does a job's. It is the one writer of the crawl's folder, and turns each
 * worker's commit into an ordinary one. The caller makes one call at a time.
 */
export class Coordinator {
  readonly #lanes: LocalLanes;
  readonly #desks = new Map<number, Desk>();
  /** The keys that open pages have sent ahead or claimed. */
  readonly #claimed = new Set<SeenKey>();
  #crew: Crew | null = null;
  #stop: Closing | undefined;
  #sequence = 0;

  constructor(
    private readonly store: JobDirStore,
    private readonly workers: number,
  ) {
    this.#lanes = new LocalLanes((ids) => store.requests(ids));
    for (const request of store.waiting()) this.#lanes.add(request);
  }

  get isClosing(): boolean {
    return Boolean(this.#stop ?? this.#crew?.closing);
  }

  /** Has the whole crawl end so, unless it is ending already. */
  stop(closing: Closing): void {
    this.#stop ??= closing;
    if (this.#crew) this.#crew.closing ??= closing;
  }

  async join(seat: number, split: Split): Promise<Checkpoint> {
    const { nextId, stats: earlier } = this.store.checkpoint();
    const crew = join(this.#crew, seat, split, nextId, Date.now());
    crew.closing ??= this.#stop ?? null;
    this.#crew = crew;
    this.#desks.set(seat, { parts: new Map(), state: {} });
    await this.#write({ stats: { start_time: new Date().toISOString(), ...earlier }, nextId: nextId + IDS_PER_WORKER });
    const checkpoint = this.store.checkpoint();
    const own = { number: seat, isResumed: crew.isResumed, requests: await this.#lanes.held(seat) };
    const standing = standingOf(crew, seat, checkpoint.pendingCount);
    return { ...checkpoint, nextId, state: stateFor(checkpoint.state, seat), seat: { ...standing, ...own } };
  }

  dismiss(seat: number, hasSunk: boolean): void {
    if (!this.#crew || !memberAt(this.#crew, seat)) return;
    dismiss(this.#crew, seat, hasSunk, Date.now());
    for (const page of this.#desks.get(seat)!.parts.keys()) this.#takeParts(seat, page);
    if (!hasSunk) this.#lanes.release(seat);
  }

  async seen(keys: SeenKey[]): Promise<boolean[]> {
    return (await this.store.seen(keys)).map((isStored, index) => isStored || this.#claimed.has(keys[index]!));
  }

  async claim(seat: number, claims: ItemClaim[]): Promise<boolean[]> {
    const seen = await this.seen(claims.map(([, key]) => key));
    return claims.map(([page, key], index) => {
      if (seen[index] || this.#claimed.has(key)) return false;
      this.#keepPart(seat, { page, items: [], requests: [], seen: [key] });
      return true;
    });
  }

  async commit(seat: number, commit: Commit): Promise<Handout> {
    const [crew, desk, report, now] = [this.#crew!, this.#desks.get(seat)!, commit.report!, Date.now()];
    const { common, own } = divideState(commit.state, seat);
    await this.#storePages(seat, commit, { ...common, ...own });
    for (const other of this.#desks.values()) if (other !== desk) Object.assign(other.state, common);
    const state = Object.fromEntries(Object.entries(desk.state).filter(([name]) => !Object.hasOwn(common, name)));
    desk.state = {};

    const { pendingCount: pending, stats } = this.store.counts();
    const me = memberAt(crew, seat);
    if (me) hear(crew, me, commit, report, pending, now);
    if (report.leaves) this.dismiss(seat, false);
    for (const lapsed of takeLapsed(crew, now)) this.#lanes.release(lapsed);
    const portion =
      me && !report.leaves
        ? await handOut(this.#lanes, crew, me, report, { pending, workers: this.workers, now })
        : { requests: [], more: false };
    return { ...standingOf(crew, seat, pending), ...portion, state, stats };
  }

  async #storePages(seat: number, commit: Commit, state: Commit['state']): Promise<void> {
    for (const part of commit.parts) this.#keepPart(seat, part);
    const parts = commit.done.flatMap((page) => this.#takeParts(seat, page));
    const given = [...parts, commit].flatMap(({ requests }) => requests);
    const requests = await this.#filter(given);
    const { nextId, stats } = this.store.counts();
    await this.#write({
      ...{ ...commit, requests, state, nextId },
      parts: parts.map((part) => ({ ...part, requests: [] })),
      seen: [...commit.seen, ...requests.flatMap(({ key }) => key ?? [])],
      stats: changeStats(stats, commit.report!.stats, given.length - requests.length),
    });
    for (const id of commit.done) this.#lanes.finish(id);
    for (const request of requests) this.#lanes.add(request);
    this.#crew!.starts += countStarts(requests);
  }

  async #filter(requests: StoredRequest[]): Promise<StoredRequest[]> {
    const keys = requests.flatMap(({ key }) => key ?? []);
    const seen = await this.store.seen(keys);
    return firstOfEach(requests, new Set(keys.filter((_, index) => !seen[index])));
  }

  #keepPart(seat: number, part: Part): void {
    const { parts } = this.#desks.get(seat)!;
    if (!parts.get(part.page)?.push(part)) parts.set(part.page, [part]);
    for (const key of part.seen) this.#claimed.add(key);
  }

  #takeParts(seat: number, page: number): Part[] {
    const { parts } = this.#desks.get(seat)!;
    const taken = parts.get(page) ?? [];
    parts.delete(page);
    for (const { seen } of taken) for (const key of seen) this.#claimed.delete(key);
    return taken;
  }

  #write(commit: Partial<Commit> & Pick<Commit, 'stats' | 'nextId'>): Promise<void> {
    const nothing = { items: [], requests: [], seen: [], parts: [], done: [], fetches: [], logs: [], state: {} };
    return this.store.commit({ ...nothing, ...commit, sequence: ++this.#sequence });
  }
}
