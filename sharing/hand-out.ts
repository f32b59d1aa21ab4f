/** Decides which waiting requests a worker gets. */
import type { StoredRequest } from '../protocol/commit.js';
import type { Report } from '../protocol/crew.js';
import type { Crew, Member } from './crew.js';

/** The holder of what no worker holds. */
export const NOBODY = 0;
/** A member that has been silent for longer is not waited for. */
const FRESH_MS = 3000;
/** For this long after a crew's start, sites are left for the workers that have yet to join. */
const GATHERING_MS = 5000;

/** The waiting requests of a crawl, by host. When it is split by site, the hosts of a site have one holder. */
export interface Lanes {
  /**
   * The holder's hosts that have requests waiting, the least lately served first. A site that has changed hands is left
   * out until its last holder has finished what it had of it.
   */
  hosts(holder: number, skip: string[], limit: number): Promise<string[]>;
  /** The holder's sites that have requests waiting. */
  sites(holder: number, limit: number): Promise<string[]>;
  give(sites: string[], holder: number): Promise<void>;
  /** Puts the first requests of each host into the worker's hands. `more` says that a host may have further ones. */
  take(seat: number, hosts: string[], each: number): Promise<Portion>;
}

export interface Portion {
  requests: StoredRequest[];
  more: boolean;
}

export interface Moment {
  /** The crawl's requests that are not done. */
  pending: number;
  /** How many workers the crawl is meant to have. */
  workers: number;
  now: number;
}

const NOTHING: Portion = { requests: [], more: false };

/** A worker with room takes half of the lead that the fullest busy one has over it. A new one takes from any. */
async function relieve(lanes: Lanes, me: Member, others: Member[], limit: number): Promise<string[]> {
  const busy = others.filter(({ isHungry, load }) => load > me.load + 1 && (!isHungry || !me.hasWorked));
  const fullest = busy.sort((a, b) => b.load - a.load)[0];
  if (!fullest || !me.isHungry) return [];
  const [theirs, mine] = [await lanes.sites(fullest.seat, limit), await lanes.sites(me.seat, limit)];
  const lead = theirs.length - mine.length;
  return lead < 2 ? [] : theirs.slice(-Math.floor(lead / 2));
}

async function hostsBySite(lanes: Lanes, crew: Crew, me: Member, report: Report, at: Moment): Promise<string[]> {
  const { want, skipHosts } = report;
  const hosts = await lanes.hosts(me.seat, skipHosts, want);
  if (hosts.length >= want) return hosts;
  const others = crew.members.filter((member) => member !== me && at.now - member.seenAt < FRESH_MS);
  const rivals = others.filter(({ isHungry }) => isHungry);
  const coming = at.now - crew.beganAt < GATHERING_MS ? Math.max(0, at.workers - crew.members.length) : 0;
  const takers = 1 + rivals.length + coming;
  const free = await lanes.sites(NOBODY, want * takers);
  const load = Math.max(me.load, hosts.length);
  const fair = Math.ceil(rivals.reduce((sum, rival) => sum + rival.load, free.length + load) / takers) - load;
  const sites =
    free.length > 0
      ? free.slice(0, Math.max(0, Math.min(fair, want - hosts.length)))
      : await relieve(lanes, me, others, want * 2);
  if (sites.length === 0) return hosts;
  await lanes.give(sites, me.seat);
  return lanes.hosts(me.seat, skipHosts, want);
}

export async function handOut(lanes: Lanes, crew: Crew, me: Member, report: Report, at: Moment): Promise<Portion> {
  const isBySite = crew.split === 'site';
  // Near the end, what is left is divided, so that no worker idles while another has a queue.
  const want = Math.min(report.want, isBySite ? Infinity : Math.ceil(at.pending / crew.members.length) - me.load);
  if (want <= 0 || at.pending === 0 || crew.closing) return NOTHING;
  const hosts = isBySite
    ? await hostsBySite(lanes, crew, me, report, at)
    : await lanes.hosts(NOBODY, report.skipHosts, want);
  if (hosts.length === 0) return NOTHING;
  const { requests, more } = await lanes.take(me.seat, hosts, Math.ceil(want / hosts.length));
  me.hasWorked ||= requests.length > 0;
  me.load = isBySite ? Math.max(me.load, hosts.length) : me.load + requests.length;
  crew.starts = Math.max(0, crew.starts - countStarts(requests));
  return { requests, more: more || hosts.length >= want };
}

/** Start requests have the rank 0. */
export const countStarts = (requests: readonly { rank: number }[]): number =>
  requests.filter(({ rank }) => rank === 0).length;

/** Of requests in their order, those that pass the duplicate filter. `fresh` has the keys that are new to it. */
export function firstOfEach<T extends { key?: string | null | undefined }>(
  requests: readonly T[],
  fresh: Set<string>,
): T[] {
  const left = new Set(fresh);
  return requests.filter(({ key }) => !key || left.delete(key));
}
