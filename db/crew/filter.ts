/** The duplicate filter of a crew, which is the seen set itself. */
import { sql } from 'drizzle-orm';
import type { SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { ItemClaim } from '../../protocol/crew.js';
import type { AttemptRef } from '../../protocol/job.js';
import { countStarts, firstOfEach } from '../../sharing/hand-out.js';
import { storeRequests } from '../crawl/requests.js';
import { type Target, unnest } from '../crawl/target.js';
import { array, type Db, rows } from '../database.js';
import { isAttempt, withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { attempts } from '../schema/jobs.js';
import { StoredLanes } from './lanes.js';

const REVEALED_AT_ONCE = 20_000;
const AS_KEY = sql`replace(key::text, '-', '') as key`;

type Candidate = Pick<StoredRequest, 'id' | 'host' | 'rank'> & { key?: SeenKey | null | undefined };

/** Those that are new, whose keys are then seen. */
async function filter<T extends Candidate>({ tx, job, counts }: Target, requests: T[]): Promise<T[]> {
  if (requests.length === 0) return [];
  const fresh = await rows<{ key: SeenKey }>(
    tx,
    sql`insert into seen (job, key) select ${job.seq}, key from unnest(${array(
      requests.flatMap(({ key }) => key ?? []),
      'uuid',
    )}) as key on conflict do nothing returning ${AS_KEY}`,
  );
  const kept = firstOfEach(requests, new Set(fresh.map(({ key }) => key)));
  counts.seenCount += fresh.length;
  counts.crew!.starts += countStarts(kept);
  await new StoredLanes(tx, job.seq).fill(kept.map(({ host }) => host));
  return kept;
}

/** Puts the new ones among a finished page's requests into the frontier, and tells how many those are. */
export async function admitRequests(target: Target, requests: StoredRequest[]): Promise<number> {
  const kept = await filter(target, requests);
  return storeRequests(target, kept, null);
}

/** The same for the requests that a page has sent ahead. Tells how many were duplicates. */
export async function revealRequests(target: Target, page: number): Promise<number> {
  const { tx, job } = target;
  const hidden = await rows<Candidate>(
    tx,
    sql`select id::float8 as id, host, rank, ${AS_KEY} from frontier where job = ${job.seq} and page = ${page} and holder is null`,
  );
  hidden.sort((a, b) => a.id - b.id);
  const among = (some: Candidate[]) =>
    sql`job = ${job.seq} and id = any(${array(
      some.map(({ id }) => id),
      'bigint',
    )})`;
  let dropped = 0;
  while (hidden.length > 0) {
    const batch = hidden.splice(0, REVEALED_AT_ONCE);
    const kept = new Set(await filter(target, batch));
    await tx.execute(sql`update frontier set holder = 0, key = null where ${among([...kept])}`);
    await tx.execute(sql`delete from frontier where ${among(batch.filter((request) => !kept.has(request)))}`);
    dropped += batch.length - kept.size;
  }
  return dropped;
}

/** A key counts at once, and is free again if its page's worker ends first. A repeated call gets the same answer. */
export function claimItemKeys(db: Db, ref: AttemptRef, sequence: number, claims: ItemClaim[]): Promise<boolean[]> {
  return withLiveAttempt(db, ref, async (tx, job, attempt) => {
    if (attempt.worker === null) throw new Refusal('conflict', 'Only one of several workers claims keys.');
    if (attempt.lastClaim && sequence <= attempt.lastClaim.sequence) return attempt.lastClaim.fresh;
    const given = unnest(claims, ['bigint', ([page]) => page], ['uuid', ([, key]) => key]);
    const won = await rows<{ page: number; key: SeenKey }>(
      tx,
      sql`with won as (
            insert into seen (job, page, key, of_item) select ${job.seq}, page, key, true from ${given} as given (page, key)
            on conflict do nothing returning page, key
          ), opened as (
            insert into open_pages as o (job, page, seen, worker, fields)
            select ${job.seq}, page, count(*), ${attempt.worker}, '[]' from won group by page
            on conflict (job, page) do update set seen = o.seen + excluded.seen
          )
          select page::float8 as page, ${AS_KEY} from won`,
    );
    const left = new Set(won.map(({ page, key }) => `${page} ${key}`));
    const fresh = claims.map(([page, key]) => left.delete(`${page} ${key}`));
    await tx.update(attempts).set({ lastClaim: { sequence, fresh } }).where(isAttempt(attempt));
    return fresh;
  });
}
