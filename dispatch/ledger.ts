import type { TierName } from '../protocol/job.js';
import type { Headroom } from './headroom.js';
import * as reasons from './hold-reasons.js';
import { add, asPod, difference, fits, type Room, roomiest } from './resources.js';
import { TIERS } from './tiers.js';

/** Where a job of some tier can go, or why it cannot. `hopeless` means that no node of this cluster could hold it. */
export type Fit = { node: string } | { hold: reasons.Hold; hopeless?: boolean };

interface Account {
  name: string;
  free: Room;
}

/** The room that is left, on each node and within the threshold. */
class Balance {
  readonly free: Room;
  readonly nodes: Account[];

  constructor(free: Room, nodes: readonly Account[]) {
    this.free = { ...free };
    this.nodes = nodes.map(({ name, free }) => ({ name, free: { ...free } }));
  }

  nodeFor(need: Room): Account | undefined {
    const node = fits(need, this.free) ? roomiest(need, this.nodes) : undefined;
    return node && fits(need, node.free) ? node : undefined;
  }

  take(need: Room, nodeName: string): void {
    add(this.free, need, -1);
    add(this.nodes.find(({ name }) => name === nodeName)!.free, need, -1);
  }
}

/** The cluster's room while a plan hands it out. Answers are kept per tier, so a held job costs one look-up. */
export class Ledger {
  readonly #headroom: Headroom;
  readonly #actual: Balance;
  /** `#actual` less the room that is kept. */
  readonly #open: Balance;
  readonly #fits = new Map<TierName, Fit>();
  readonly #tiersKeptFor = new Set<TierName>();
  #firstKeptFor: { id: string; tier: TierName } | undefined;

  constructor(headroom: Headroom) {
    this.#headroom = headroom;
    this.#actual = new Balance(headroom.free, headroom.nodes);
    this.#open = new Balance(headroom.free, headroom.nodes);
  }

  fit(tier: TierName): Fit {
    const fit = this.#fits.get(tier) ?? this.#findFit(tier);
    this.#fits.set(tier, fit);
    return fit;
  }

  take(tier: TierName, node: string): void {
    const need = asPod(TIERS[tier].requests);
    this.#actual.take(need, node);
    this.#open.take(need, node);
    this.#forgetNodes();
  }

  /**
   * Keeps room for the first job of each tier that asks, on the node that is nearest to having it. One per tier is
   * enough for each to have its turn, and a long backlog leaves the other nodes open.
   */
  keepRoomFor(job: { id: string; tier: TierName }): void {
    if (this.#tiersKeptFor.has(job.tier)) return;
    this.#tiersKeptFor.add(job.tier);
    const need = asPod(TIERS[job.tier].requests);
    // Other workloads may never end. Room that depends on them would be kept for ever, and block everybody.
    const comesFree = ({ free, usedByJobs }: { free: Room; usedByJobs: Room }): boolean =>
      fits(difference(need, usedByJobs), free);
    const candidates = this.#open.nodes.filter((_, index) => comesFree(this.#headroom.nodes[index]!));
    const node = roomiest(need, candidates);
    if (!node || !comesFree(this.#headroom)) return;
    this.#open.take(need, node.name);
    this.#firstKeptFor ??= job;
    this.#forgetNodes();
  }

  /** Room only shrinks, so a tier that did not fit still does not. */
  #forgetNodes(): void {
    for (const [tier, fit] of this.#fits) if ('node' in fit) this.#fits.delete(tier);
  }

  #findFit(tier: TierName): Fit {
    const need = asPod(TIERS[tier].requests);
    const node = this.#open.nodeFor(need);
    return node ? { node: node.name } : this.#explain(tier, need);
  }

  #explain(tier: TierName, need: Room): Fit {
    const headroom = this.#headroom;
    if (headroom.problem) return { hold: reasons.steadyHold(headroom.problem) };
    const emptyNodes = headroom.nodes.map(({ name, allocatable }) => ({ name, free: allocatable }));
    const largest = roomiest(need, emptyNodes)!;
    if (!fits(need, largest.free)) return { hold: reasons.largerThanEveryNode(tier, largest), hopeless: true };
    if (!fits(need, headroom.limit)) return { hold: reasons.largerThanThreshold(tier, headroom) };
    const nearest = roomiest(need, this.#actual.nodes)!;
    if (!fits(need, nearest.free)) return { hold: reasons.noNodeHasRoom(tier, nearest) };
    if (!fits(need, this.#actual.free)) return { hold: reasons.overThreshold(tier, this.#actual.free, headroom) };
    const short = fits(need, this.#open.free) ? roomiest(need, this.#open.nodes)!.free : this.#open.free;
    return { hold: reasons.roomIsKept(tier, short, this.#firstKeptFor!) };
  }
}
