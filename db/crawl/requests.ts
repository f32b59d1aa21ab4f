import { sql } from 'drizzle-orm';
import type { StoredRequest } from '../../protocol/commit.js';
import { change, storable } from '../database.js';
import { type Target, unnest } from './target.js';

/** Adds requests to the frontier, and tells how many were new to it. */
export async function storeRequests(
  { tx, job, attempt }: Target,
  requests: StoredRequest[],
  page: number | null,
): Promise<number> {
  if (requests.length === 0) return 0;
  const given = unnest(
    requests,
    ['bigint', (request) => request.id],
    ['float8', (request) => request.priority],
    ['float8', (request) => request.rank],
    ['text', (request) => storable(request.host)],
    ['text', (request) => request.data],
    ['uuid', (request) => (page === null ? null : (request.key ?? null))],
  );
  const holder = attempt?.worker && page === null ? 0 : null;
  return change(
    tx,
    sql`insert into frontier (job, page, holder, id, priority, rank, host, data, key)
        select ${job.seq}, ${page}, ${holder}::int, given.* from ${given} as given on conflict do nothing`,
  );
}
