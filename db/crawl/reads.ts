/** What a crawler reads of its own job. */

import { type SQL, sql } from 'drizzle-orm';
import type { Checkpoint, PendingQuery, SeenKey, StoredRequest } from '../../protocol/commit.js';
import type { Split } from '../../protocol/crew.js';
import type { AttemptRef } from '../../protocol/job.js';
import type { Keyring } from '../access/keyring.js';
import { disband, joinCrew } from '../crew/members.js';
import { ALONG_INDEXES, array, type Db, rows, storable } from '../database.js';
import { withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { discardOpenPages } from './cleanup.js';
import { readState } from './saved.js';

const SEEN_PAGE = 100_000;

/** Runs a query that must walk an index. */
export function alongIndex<T>(db: Db, statement: SQL): Promise<T[]> {
  return db.transaction(async (tx) => {
    await tx.execute(sql`select ${ALONG_INDEXES}`);
    return rows<T>(tx, statement);
  });
}

export function openCrawl(db: Db, keyring: Keyring, ref: AttemptRef, split: Split = 'site'): Promise<Checkpoint> {
  return withLiveAttempt(db, ref, async (tx, job, attempt, counts) => {
    if (attempt.lastCommit > 0) throw new Refusal('conflict', 'An attempt opens its crawl before its first commit.');
    if (attempt.worker !== null) return joinCrew({ tx, keyring, job, counts }, attempt.worker, split);
    await discardOpenPages(tx, job);
    if (counts.crew) await disband(tx, job);
    const { nextId, stats, pendingCount, seenCount } = counts;
    return { nextId, stats, state: await readState(tx, keyring, job.seq), pendingCount, seenCount };
  });
}

export function pendingRequests(db: Db, job: number, query: PendingQuery): Promise<StoredRequest[]> {
  return alongIndex(
    db,
    sql`select f.id::float8 as id, host, priority, rank, data from frontier f
        where job = ${job}
          and f.id <> all(${array(query.exclude, 'bigint')})
          and host <> all(${array(query.skipHosts.map(storable), 'text')})
          and (page is null or page not in (select page from open_pages where job = ${job}))
        order by priority desc, rank, f.id limit ${query.limit}`,
  );
}

export async function areSeen(db: Db, job: number, keys: SeenKey[]): Promise<boolean[]> {
  // The limit keeps the planner to one index probe for each key.
  const answers = await rows<{ seen: boolean }>(
    db,
    sql`select coalesce((select true from seen s where s.job = ${job} and s.key = given.key limit 1), false) as seen
        from unnest(${array(keys, 'uuid')}) with ordinality as given (key, place) order by place`,
  );
  return answers.map(({ seen }) => seen);
}

/** The next keys of the seen set in their order, 16 bytes each. Empty at its end. */
export async function seenKeysAfter(db: Db, job: number, after: SeenKey | undefined): Promise<Buffer> {
  const [page] = await alongIndex<{ keys: Buffer | null }>(
    db,
    sql`select string_agg(uuid_send(key), ''::bytea order by key) as keys from (
          select key from seen where job = ${job} ${after ? sql`and key > ${after}::uuid` : sql``}
          order by key limit ${SEEN_PAGE}
        ) page`,
  );
  return page!.keys ?? Buffer.alloc(0);
}
