/** Stores a commit: one transaction, and a fixed number of statements however many pages it holds. */
import { and, eq, sql } from 'drizzle-orm';
import type { Commit, Output, Part } from '../../protocol/commit.js';
import { SAVED } from '../../protocol/failures.js';
import type { AttemptRef } from '../../protocol/job.js';
import type { Keyring } from '../access/keyring.js';
import { array, change, type Db, NOW } from '../database.js';
import { isAttempt, withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { countFields, parseItem, sumFields } from '../results/item-fields.js';
import { openPages } from '../schema/crawl.js';
import { attempts, type FieldCounts, progress } from '../schema/jobs.js';
import { replacePages, storeFailures } from './failures.js';
import { storeFetches, storeLogs } from './lines.js';
import { claimNewItems, dropStoredMeanwhile } from './new-items.js';
import { storeRequests } from './requests.js';
import { storeState } from './saved.js';
import type { Target } from './target.js';

interface Added {
  items: number;
  requests: number;
  seen: number;
  fields: FieldCounts;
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

async function storeSeen({ tx, job }: Target, { seen: keys, requests }: Output, page: number | null): Promise<number> {
  if (keys.length === 0) return 0;
  const ofItem = page !== null && requests.length === 0 ? true : null;
  return change(
    tx,
    sql`insert into seen (job, key, page, of_item) select ${job.seq}, key, ${page}, ${ofItem}::boolean
        from unnest(${array(keys, 'uuid')}) as key on conflict do nothing`,
  );
}

async function storeOutput(target: Target, output: Output, page: number | null): Promise<Added> {
  return {
    ...(await storeItems(target, output.items, page)),
    requests: await storeRequests(target, output.requests, page),
    seen: await storeSeen(target, output, page),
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
async function finishPages(
  { tx, job }: Target,
  done: number[],
): Promise<{ left: number; revealed: (Added & { page: number })[] }> {
  if (done.length === 0) return { left: 0, revealed: [] };
  const ids = array(done, 'bigint');
  const revealed = await tx.delete(openPages).where(sql`job = ${job.seq} and page = any(${ids})`).returning();
  return { left: await change(tx, sql`delete from frontier where job = ${job.seq} and id = any(${ids})`), revealed };
}

/** Refused from any attempt but the job's live one, and harmless when sent twice. */
export function storeCommit(db: Db, keyring: Keyring, ref: AttemptRef, commit: Commit): Promise<void> {
  return withLiveAttempt(db, ref, async (tx, job, attempt) => {
    if (commit.sequence <= attempt.lastCommit) return;
    if (attempt.process === null || commit.sequence !== attempt.lastCommit + 1) {
      throw new Refusal(
        'conflict',
        `Commit ${commit.sequence} is out of turn: the next is ${attempt.lastCommit + 1}, after the attempt's start.`,
      );
    }
    const counts = (await tx.select().from(progress).where(eq(progress.job, job.seq)))[0]!;
    const target = { tx, keyring, job, counts };

    await replacePages(target, commit.replaced ?? []);
    for (const part of commit.parts) await storePart(target, part);
    const whole = await storeOutput(target, commit, null);
    const { left, revealed } = await finishPages(target, commit.done);
    await dropStoredMeanwhile(tx, job, revealed);
    await storeFetches(target, commit.fetches);
    await storeFailures(target, commit.failures ?? [], revealed);
    await storeLogs(target, commit.logs);
    await storeState(target, commit.state);

    const added = [...revealed, whole].reduce(sum);
    await tx
      .update(progress)
      .set({
        lastItem: counts.lastItem,
        lastFetch: counts.lastFetch,
        lastLog: counts.lastLog,
        lastFailure: counts.lastFailure,
        failureCount: counts.failureCount,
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
        ...(SAVED.alone in commit.state && { ranAlone: commit.state[SAVED.alone] !== null }),
        items: attempt.items + added.items,
        requests: attempt.requests + commit.fetches.length,
        bytes: commit.fetches.reduce((bytes, fetch) => bytes + fetch.bytes, attempt.bytes),
        lastSeenAt: NOW,
        ...(commit.done.length + commit.parts.length + commit.items.length > 0 && { lastPageAt: NOW }),
      })
      .where(isAttempt(attempt));
  });
}
