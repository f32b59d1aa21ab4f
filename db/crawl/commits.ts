/** Stores a commit: one transaction, and a fixed number of statements however many pages it holds. */
import { and, eq, type SQL, sql } from 'drizzle-orm';
import type { Commit, Fetch, LogLine, Output, Part, StoredRequest } from '../../protocol/commit.js';
import type { AttemptRef } from '../../protocol/job.js';
import { array, change, type Db, NOW, storable } from '../database.js';
import { isAttempt, type JobRow, withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { countFields, parseItem, sumFields } from '../results/item-fields.js';
import { openPages } from '../schema/crawl.js';
import { attempts, type FieldCounts, progress } from '../schema/jobs.js';
import { claimNewItems } from './new-items.js';

/** A job as one commit sees it. `counts` is changed along the way, and written at the end. */
interface Target {
  tx: Db;
  job: JobRow;
  counts: typeof progress.$inferSelect;
}

interface Added {
  items: number;
  requests: number;
  seen: number;
  fields: FieldCounts;
}

/** `unnest` over a list of entries, with one array parameter for each column. */
function unnest<T>(entries: T[], ...columns: [type: string, pick: (entry: T) => unknown][]): SQL {
  return sql`unnest(${sql.join(
    columns.map(([type, pick]) => array(entries.map(pick), type)),
    sql`, `,
  )})`;
}

async function storeItems(
  target: Target,
  given: string[],
  page: number | null,
): Promise<Pick<Added, 'items' | 'fields'>> {
  const { tx, job, counts } = target;
  if (given.length === 0) return { items: 0, fields: [] };
  const parsed = given.map(parseItem);
  const isNew = job.onlyNewItems ? await claimNewItems(tx, job, parsed, page) : undefined;
  const kept = <T>(list: T[]): T[] => (isNew ? list.filter((_, index) => isNew[index]) : list);
  const items = await change(
    tx,
    sql`insert into items (job, n, page, data) select ${job.seq}, ${counts.lastItem} + n, ${page}, data
        from unnest(${array(kept(given), 'text')}) with ordinality as given (data, n)`,
  );
  counts.lastItem += items;
  return { items, fields: countFields(kept(parsed)) };
}

async function storeRequests({ tx, job }: Target, requests: StoredRequest[], page: number | null): Promise<number> {
  if (requests.length === 0) return 0;
  const given = unnest(
    requests,
    ['bigint', (request) => request.id],
    ['float8', (request) => request.priority],
    ['float8', (request) => request.rank],
    ['text', (request) => storable(request.host)],
    ['text', (request) => request.data],
  );
  return change(
    tx,
    sql`insert into frontier (job, page, id, priority, rank, host, data)
        select ${job.seq}, ${page}, given.* from ${given} as given on conflict do nothing`,
  );
}

async function storeSeen({ tx, job }: Target, keys: string[], page: number | null): Promise<number> {
  if (keys.length === 0) return 0;
  return change(
    tx,
    sql`insert into seen (job, key, page) select ${job.seq}, key, ${page}
        from unnest(${array(keys, 'uuid')}) as key on conflict do nothing`,
  );
}

async function storeOutput(target: Target, output: Output, page: number | null): Promise<Added> {
  return {
    ...(await storeItems(target, output.items, page)),
    requests: await storeRequests(target, output.requests, page),
    seen: await storeSeen(target, output.seen, page),
  };
}

function sum(a: Added, b: Added): Added {
  const fields = sumFields(a.fields, b.fields);
  return { items: a.items + b.items, requests: a.requests + b.requests, seen: a.seen + b.seen, fields };
}

async function storePart(target: Target, part: Part): Promise<void> {
  const { tx, job } = target;
  const added = await storeOutput(target, part, part.page);
  const [before] = await tx
    .select()
    .from(openPages)
    .where(and(eq(openPages.job, job.seq), eq(openPages.page, part.page)));
  const set = before ? sum(before, added) : added;
  await tx
    .insert(openPages)
    .values({ job: job.seq, page: part.page, ...set })
    .onConflictDoUpdate({ target: [openPages.job, openPages.page], set });
}

/** Takes finished pages out of the frontier, and makes their parts visible. */
async function finishPages({ tx, job }: Target, done: number[]): Promise<{ left: number; revealed: Added[] }> {
  if (done.length === 0) return { left: 0, revealed: [] };
  const ids = array(done, 'bigint');
  const revealed = await tx.delete(openPages).where(sql`job = ${job.seq} and page = any(${ids})`).returning();
  return { left: await change(tx, sql`delete from frontier where job = ${job.seq} and id = any(${ids})`), revealed };
}

async function storeFetches({ tx, job, counts }: Target, fetches: Fetch[]): Promise<void> {
  if (fetches.length === 0) return;
  const given = unnest(
    fetches,
    ['float8', (fetch) => fetch.time],
    ['int', (fetch) => fetch.status],
    ['bigint', (fetch) => fetch.bytes],
    ['int', (fetch) => Math.round(fetch.durationMs)],
    ['text', (fetch) => storable(fetch.method)],
    ['text', (fetch) => storable(fetch.url)],
    ['text', (fetch) => (fetch.error === undefined ? null : storable(fetch.error))],
  );
  counts.lastFetch += await change(
    tx,
    sql`insert into fetches (job, n, time, status, bytes, duration_ms, method, url, error)
        select ${job.seq}, ${counts.lastFetch} + n, to_timestamp(time / 1000), status, bytes, ms, method, url, error
        from ${given} with ordinality as given (time, status, bytes, ms, method, url, error, n)`,
  );
}

async function storeLogs({ tx, job, counts }: Target, lines: LogLine[]): Promise<void> {
  if (lines.length === 0) return;
  const given = unnest(
    lines,
    ['float8', (line) => line.time],
    ['text', (line) => line.level],
    ['text', (line) => storable(line.logger)],
    ['text', (line) => storable(line.message)],
  );
  counts.lastLog += await change(
    tx,
    sql`insert into logs (job, n, time, attempt, level, logger, message)
        select ${job.seq}, ${counts.lastLog} + n, to_timestamp(time / 1000), ${job.attempt}, level, logger, message
        from ${given} with ordinality as given (time, level, logger, message, n)`,
  );
}

async function storeState({ tx, job }: Target, state: Commit['state']): Promise<void> {
  const entries = Object.entries(state);
  if (entries.length === 0) return;
  // Stored as JSON strings, since a plugin's names and values may hold any text.
  const given = unnest(
    entries,
    ['text', ([name]) => JSON.stringify(name)],
    ['text', ([, value]) => (value === null ? null : JSON.stringify(value))],
  );
  await tx.execute(
    sql`with given as (select * from ${given} as given (name, value)), removed as (
          delete from crawl_state where job = ${job.seq} and name in (select name from given where value is null)
        )
        insert into crawl_state (job, name, value) select ${job.seq}, name, value from given where value is not null
        on conflict (job, name) do update set value = excluded.value`,
  );
}

/** Refused from any attempt but the job's live one, and harmless when sent twice. */
export function storeCommit(db: Db, ref: AttemptRef, commit: Commit): Promise<void> {
  return withLiveAttempt(db, ref, async (tx, job, attempt) => {
    if (commit.sequence <= attempt.lastCommit) return;
    if (attempt.process === null || commit.sequence !== attempt.lastCommit + 1) {
      throw new Refusal(
        'conflict',
        `Commit ${commit.sequence} is out of turn: the next is ${attempt.lastCommit + 1}, after the attempt's start.`,
      );
    }
    const counts = (await tx.select().from(progress).where(eq(progress.job, job.seq)))[0]!;
    const target = { tx, job, counts };

    for (const part of commit.parts) await storePart(target, part);
    const whole = await storeOutput(target, commit, null);
    const { left, revealed } = await finishPages(target, commit.done);
    await storeFetches(target, commit.fetches);
    await storeLogs(target, commit.logs);
    await storeState(target, commit.state);

    const added = [...revealed, whole].reduce(sum);
    await tx
      .update(progress)
      .set({
        lastItem: counts.lastItem,
        lastFetch: counts.lastFetch,
        lastLog: counts.lastLog,
        itemCount: counts.itemCount + added.items,
        pendingCount: counts.pendingCount + added.requests - left,
        seenCount: counts.seenCount + added.seen,
        fields: sumFields(counts.fields, added.fields),
        nextId: commit.nextId,
        stats: commit.stats,
      })
      .where(eq(progress.job, job.seq));
    await tx
      .update(attempts)
      .set({
        lastCommit: commit.sequence,
        // New requests alone are no progress: a start URL that holds the time is new to every attempt.
        madeProgress: attempt.madeProgress || left + added.items > 0,
        items: attempt.items + added.items,
        requests: attempt.requests + commit.fetches.length,
        bytes: commit.fetches.reduce((bytes, fetch) => bytes + fetch.bytes, attempt.bytes),
        lastSeenAt: NOW,
        ...(commit.done.length + commit.parts.length + commit.items.length > 0 && { lastPageAt: NOW }),
      })
      .where(isAttempt(attempt));
  });
}
