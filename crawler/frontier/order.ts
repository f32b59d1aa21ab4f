import type { StoredRequest } from '../../protocol/commit.js';

/** A place in the frontier's order. */
export type Position = Pick<StoredRequest, 'priority' | 'rank' | 'id'>;

/** Before, and after, every request. */
export const FIRST: Position = { priority: Infinity, rank: 0, id: 0 };
export const LAST: Position = { priority: -Infinity, rank: 0, id: 0 };

/** The rank of start requests in either order: after all others depth-first, and before them breadth-first. */
export const START_RANK = 0;

/** Negative when `a` goes first. */
export function compare(a: Position, b: Position): number {
  return a === b ? 0 : b.priority - a.priority || a.rank - b.rank || a.id - b.id;
}

export function earlier(a: Position, b: Position): Position {
  return compare(a, b) <= 0 ? a : b;
}

export function later(a: Position, b: Position): Position {
  return compare(a, b) <= 0 ? b : a;
}
