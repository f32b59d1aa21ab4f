/** Who works on a crawl, and who leads it. Whoever keeps the crew calls these under the crawl's lock. */
import type { Commit, Stats } from '../protocol/commit.js';
import type { Closing, Report, Split, Standing, StatChange } from '../protocol/crew.js';
import { SAVED } from '../protocol/failures.js';

/** Each worker gets this many ids for its own. */
export const IDS_PER_WORKER: number = 2 ** 36;
/** How long the requests of a worker that a page sank wait for its successor, which searches among them. */
const KEEP_MS = 8000;
/** Saved texts that each worker has for itself. The first worker's go by the names that a lone process uses. */
const OWN_TEXT = /^(?:spider\.state|engine\.(?:alone|searching|suspects|sunkLately))$/;
const OF_A_WORKER = /^worker\/(\d+)\/(.*)$/s;

export interface Member extends Pick<Report, 'load' | 'isHungry'> {
  seat: number;
  seenAt: number;
  hasWorked: boolean;
}

export interface Crew {
  split: Split;
  beganAt: number;
  isResumed: boolean;
  /** In the order in which they joined. */
  members: Member[];
  /** Seats whose requests are kept for a successor, and until when. */
  kept: [seat: number, until: number][];
  hasStarted: boolean;
  closing: Closing | null;
  starts: number;
  stateVersion: number;
}

/** The crew with this worker in it. The first to join, when nobody is left, begins the crawl or resumes it. */
export function join(crew: Crew | null, seat: number, split: Split, nextId: number, now: number): Crew {
  const base = crew?.members.length
    ? crew
    : {
        ...{ split, beganAt: now, isResumed: nextId > 1, members: [], hasStarted: false, closing: null, starts: 0 },
        // Ids only grow, so no earlier crew has used a version from here on.
        ...{ stateVersion: nextId, kept: crew?.kept ?? [] },
      };
  if (base.members.some((member) => member.seat === seat)) return base;
  const member = { seat, load: 0, isHungry: true, seenAt: now, hasWorked: false };
  return { ...base, members: [...base.members, member], kept: base.kept.filter(([kept]) => kept !== seat) };
}

export const memberAt = ({ members }: Crew, seat: number): Member | undefined =>
  members.find((member) => member.seat === seat);

/** The caller discards the worker's open pages, and frees its requests unless it `hasSunk`. */
export function dismiss(crew: Crew, seat: number, hasSunk: boolean, now: number): void {
  crew.members = crew.members.filter((member) => member.seat !== seat);
  if (hasSunk) crew.kept.push([seat, now + KEEP_MS]);
}

/** The seats whose successor has not come. The caller frees their requests. */
export function takeLapsed(crew: Crew, now: number): number[] {
  const lapsed = crew.kept.filter(([, until]) => until <= now);
  crew.kept = crew.kept.filter((kept) => !lapsed.includes(kept));
  return lapsed.map(([seat]) => seat);
}

/** Takes in what a member's commit says. `pending` counts the commit's own requests. */
export function hear(crew: Crew, me: Member, { state }: Commit, report: Report, pending: number, now: number): void {
  Object.assign(me, { load: report.load, isHungry: report.isHungry, seenAt: now });
  crew.hasStarted ||= report.hasStarted ?? false;
  const closed = state[SAVED.closing];
  const wish = closed ? { reason: JSON.parse(closed), resumable: false } : report.closing;
  // Here, and nowhere else, a crawl is found to be over.
  if (wish && (wish.reason !== 'finished' || (pending === 0 && crew.hasStarted))) crew.closing ??= wish;
}

export function standingOf(crew: Crew, seat: number, pending: number): Standing {
  const { members, hasStarted, closing, starts, stateVersion } = crew;
  const others = members.filter((member) => member.seat !== seat).length;
  return { isLead: members[0]?.seat === seat, others, hasStarted, closing, pending, starts, stateVersion };
}

/** `dropped` requests were counted as enqueued by a worker that could not know them for duplicates. */
export function changeStats(stats: Stats, changes: readonly StatChange[], dropped: number): Stats {
  const values = new Map(Object.entries(stats));
  const filtered: StatChange[] = [
    ['scheduler/enqueued', 'add', -dropped],
    ['dupefilter/filtered', 'add', dropped],
  ];
  for (const [name, how, value] of dropped > 0 ? [...changes, ...filtered] : changes) {
    const known = values.get(name);
    if (value === null || (how === 'add' && known === -value && value !== 0)) values.delete(name);
    else if (how === 'set' || typeof known !== 'number' || typeof value !== 'number') values.set(name, value);
    else values.set(name, how === 'add' ? known + value : Math[how](known, value));
  }
  return Object.fromEntries(values);
}

type Texts<T> = Record<string, T>;

/** A worker's changes under their stored names: those that the others are to hear of, and its own. */
export function divideState(state: Commit['state'], seat: number): { common: Commit['state']; own: Commit['state'] } {
  const entries = Object.entries(state);
  const own = entries.filter(([name]) => OWN_TEXT.test(name));
  return {
    common: Object.fromEntries(entries.filter(([name]) => !OWN_TEXT.test(name))),
    own: Object.fromEntries(own.map(([name, text]) => [seat === 1 ? name : `worker/${seat}/${name}`, text])),
  };
}

/** The stored texts as a worker sees them. One that has no `spider.state` yet begins with the first worker's. */
export function stateFor(stored: Texts<string>, seat: number): Texts<string> {
  const entries = Object.entries(stored).map(([name, text]) => ({ name, text, owned: OF_A_WORKER.exec(name) }));
  const isInherited = (name: string): boolean => seat === 1 || name === 'spider.state' || !OWN_TEXT.test(name);
  return Object.fromEntries([
    ...entries.flatMap(({ name, text, owned }) => (!owned && isInherited(name) ? [[name, text]] : [])),
    ...entries.flatMap(({ text, owned }) => (owned && Number(owned[1]) === seat ? [[owned[2]!, text]] : [])),
  ]);
}
