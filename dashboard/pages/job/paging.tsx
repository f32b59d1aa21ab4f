import type { JSX } from 'hono/jsx/jsx-runtime';
import { count } from '../../format.js';
import { Pager } from '../../parts/blocks.js';
import { withQuery } from '../../paths.js';

export const PAGE_ROWS = 50;

export function Searching(): JSX.Element {
  return <span data-partial>Still searching…</span>;
}

interface RowPagerProps {
  path: string;
  /** The number of the row before the first that is shown. */
  after: number;
  shown: number;
  total: number;
  nextCursor: string | null;
}

/** Rows are numbered, so any page can be reached from any other. */
export function RowPager({ path, after, shown, total, nextCursor }: RowPagerProps): JSX.Element {
  const at = (cursor: number): string => withQuery(path, { cursor: cursor > 0 ? cursor : undefined });
  const lastPage = Math.floor((total - 1) / PAGE_ROWS) * PAGE_ROWS;
  const links = {
    First: after > 0 && path,
    Previous: after > 0 && at(after - PAGE_ROWS),
    Next: nextCursor !== null && at(Number(nextCursor)),
    Last: nextCursor !== null && at(Math.max(lastPage, Number(nextCursor))),
  };
  // Rows that an interrupted attempt left behind are discarded, and their numbers stay unused.
  const last = Math.min(after + shown, total);
  return <Pager links={links}>{shown > 0 && `${count(last - shown + 1)} to ${count(last)} of ${count(total)}`}</Pager>;
}
