/** Divides one limit among the processes that claim it. Whoever keeps the limit calls this under a lock. */
import type { Claim, Grant } from '../protocol/pace.js';

/** A process that is cut off sends nothing after this long, and its share is then free. */
const LEASE_MS = 6000;
/** How far ahead slots are given out. Their holders come for them three times as often. */
const HORIZON_MS = 1500;
const LEAST_GAP_MS = 0.5;
const RENEW_MS = { alone: 2000, content: 2000, shared: 500, changing: 100 };
/** With fewer permits than holders, each keeps one for this long. */
const TURN_MS = 2000;

export interface Claimant {
  id: string;
  /** The workers of one job get one share together. */
  group: string;
}

interface Holder extends Claimant, Pick<Claim, 'gapMs' | 'concurrency' | 'rate' | 'wants' | 'holds'> {
  expiresAt: number;
  /** The moment of the last slot that it was given, and the slots that it has yet to come for. */
  lastAt: number;
  slots: number[];
}

export interface Limit {
  /** Nothing is given out from this moment on. */
  nextAt: number;
  /** A lone holder's. `isOpen` while nothing has been given out after it. */
  window?: { id: string; from: number; until: number; isOpen: boolean } | undefined;
  holders: Holder[];
}

export const emptyLimit = (): Limit => ({ nextAt: 0, holders: [] });

/** From when on the limit says no more than an empty one. */
export const expiryOf = ({ nextAt, holders }: Limit): number =>
  Math.max(nextAt, ...holders.map(({ expiresAt }) => expiresAt));

function gapOf({ holders }: Limit): number {
  const gap = Math.max(0, ...holders.map(({ gapMs }) => gapMs));
  return gap > 0 ? Math.max(gap, LEAST_GAP_MS) : 0;
}

function first<T>(choices: readonly T[], ...orders: ((choice: T) => number)[]): T {
  const compare = (a: T, b: T): number => orders.reduce((result, order) => result || order(a) - order(b), 0);
  return choices.reduce((best, choice) => (compare(choice, best) < 0 ? choice : best));
}

/** A slot goes to whoever has waited longest, among those who can use it. That is a max-min fair division. */
function giveSlot(holders: Holder[], at: number): void {
  const groupsLast = new Map<string, number>();
  for (const { group, lastAt } of holders) groupsLast.set(group, Math.max(groupsLast.get(group) ?? 0, lastAt));
  const eager = holders.filter(({ rate, lastAt }) => rate === null || (at - lastAt) * rate >= 1000);
  const holder = first(
    eager.length > 0 ? eager : holders,
    ({ group }) => groupsLast.get(group)!,
    ({ lastAt }) => lastAt,
  );
  holder.slots.push(at);
  holder.lastAt = Math.max(holder.lastAt, at);
}

function divideTime(limit: Limit, me: Holder, now: number): void {
  const gap = gapOf(limit);
  if (gap === 0) return;
  limit.nextAt = Math.max(limit.nextAt, now);
  if (limit.holders.length > 1) {
    if (limit.window && limit.nextAt < now + HORIZON_MS) limit.window.isOpen = false;
    for (; limit.nextAt < now + HORIZON_MS; limit.nextAt += gap) giveSlot(limit.holders, limit.nextAt);
    return;
  }
  const from = limit.window?.id === me.id && limit.window.isOpen ? limit.window.from : limit.nextAt;
  if (from >= me.expiresAt) return;
  limit.window = { id: me.id, from, until: me.expiresAt, isOpen: true };
  limit.nextAt = me.expiresAt + gap;
  me.lastAt = now;
}

const rotated = <T>(list: T[], by: number): T[] => [
  ...list.slice(by % list.length),
  ...list.slice(0, by % list.length),
];

/** The permits that `me` should come to have. What nobody wants is spread too, so that a burst need not ask. */
function fairPermits({ holders }: Limit, me: Holder, total: number, now: number): number {
  if (holders.length === 1) return total;
  const turn = total < holders.length ? Math.floor(now / TURN_MS) : 0;
  const groups = [...new Set(holders.map(({ group }) => group))];
  const order = rotated(groups, turn).flatMap((name) =>
    rotated(
      holders.filter(({ group }) => group === name),
      Math.floor(turn / groups.length),
    ),
  );
  const given = new Map<Holder | string, number>();
  const has = (owner: Holder | string): number => given.get(owner) ?? 0;
  for (let left = total; left > 0; left--) {
    const wanting = order.filter((holder) => has(holder) < holder.wants);
    const holder = first(wanting.length > 0 ? wanting : order, ({ group }) => has(group), has);
    for (const owner of [holder, holder.group]) given.set(owner, has(owner) + 1);
  }
  return has(me);
}

function release(limit: Limit, { id }: Claimant, releasedAt: number, now: number): void {
  const { window } = limit;
  if (window?.id === id && window.isOpen) {
    limit.nextAt = Math.max(window.from, Math.min(releasedAt, now) + gapOf(limit));
    limit.window = undefined;
  }
  limit.holders = limit.holders.filter((holder) => holder.id !== id);
}

/** Changes `limit`, and gives the claimant's share. A grant that is lost on its way only goes unused. */
export function arbitrate(limit: Limit, claimant: Claimant, claim: Claim, now: number): Grant {
  const { gapMs, concurrency, rate, wants, releasedAt } = claim;
  limit.holders = limit.holders.filter(({ expiresAt }) => expiresAt > now);
  if (releasedAt !== undefined) {
    release(limit, claimant, releasedAt, now);
    return { gapMs, window: null, slots: [], permits: 0, expiresAt: now, renewInMs: 0 };
  }
  const fresh = { gapMs, concurrency, rate, wants, expiresAt: now + LEASE_MS };
  const me = limit.holders.find(({ id }) => id === claimant.id) ?? {
    ...{ ...claimant, ...fresh },
    ...{ holds: 0, lastAt: now, slots: [] },
  };
  if (!limit.holders.includes(me)) limit.holders.push(me);
  Object.assign(me, fresh);
  divideTime(limit, me, now);

  const total = Math.min(...limit.holders.map((holder) => holder.concurrency || Infinity));
  const fair = total === Infinity ? null : fairPermits(limit, me, total, now);
  const taken = limit.holders.reduce((sum, holder) => sum + (holder === me ? 0 : holder.holds), 0);
  const permits = fair === null ? null : Math.max(0, Math.min(fair, total - taken));
  // Permits that are taken away are free only once their holder says that it has let them go.
  me.holds = Math.max(permits ?? 0, claim.holds);
  const isChanging = permits !== null && (permits !== fair || me.holds > permits);
  // With no slots to come for, and permits enough for all, there is nothing to divide anew.
  const isContent = gapOf(limit) === 0 && limit.holders.every(({ wants, holds }) => wants <= holds && holds > 0);
  const mood = isChanging ? 'changing' : isContent ? 'content' : 'shared';
  const { window } = limit;
  return {
    gapMs: gapOf(limit),
    window: window?.id === me.id ? [window.from, window.until] : null,
    slots: me.slots.splice(0),
    permits,
    expiresAt: me.expiresAt,
    renewInMs: RENEW_MS[limit.holders.length === 1 ? 'alone' : mood],
  };
}
