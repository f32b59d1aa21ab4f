/** Stores a commit: one transaction, and a fixed number of statements however many pages it holds. */

import { and, eq, sql } from 'drizzle-orm';
import type { Commit, Handout, Output, Part } from '../../protocol/commit.js';
import { SAVED } from '../../protocol/failures.js';
import type { AttemptRef } from '../../protocol/job.js';
import { changeStats, memberAt } from '../../sharing/crew.js';
import type { Keyring } from '../access/keyring.js';
import { admitRequests, revealRequests } from '../crew/filter.js';
import { repeatTurn, takeTurnInCrew } from '../crew/turn.js';
import { array, change, type Db, NOW, preparing } from '../database.js';
import { isAttempt, withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { countFields, parseItem, sumFields } from '../results/item-fields.js';
import { openPages } from '../schema/crawl.js';
import { attempts, type FieldCounts, progress } from '../schema/jobs.js';
import { replacePages, storeFailures } from './failures.js';
import { storeFetches, storeLogs } from './lines.js';
import { claimNewItems, dropStoredMeanwhile } from './new-items.js';
import { noteEngine } from './pulses.js';
import { storeRequests } from './requests.js';
import { storeState } from './saved.js';
import type { Target } from './target.js';
import { readCounts } from './target.js';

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
    requests: await (target.attempt!.worker && page === null
      ? admitRequests(target, output.requests)
      : storeRequests(target, output.requests, page)),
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
    .values({ job: job.seq, page: part.page, worker: target.attempt!.worker, ...set })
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

function requireTurn({ counts: { crew }, attempt }: Target, commit: Commit): void {
  const { process, lastCommit, worker } = attempt!;
  if (process === null || commit.sequence !== lastCommit + 1) {
    throw new Refusal(
      'conflict',
      `Commit ${commit.sequence} is out of turn: the next is ${lastCommit + 1}, after the attempt's start.`,
    );
  }
  const pages = commit.done.length + commit.parts.length + commit.items.length + commit.requests.length;
  if (worker === null ? !commit.report : commit.report && crew && (pages === 0 || memberAt(crew, worker))) return;
  throw new Refusal('conflict', 'Pages and reports come only from a worker that has joined its crew and not left it.');
}

/** Tells what the commit added, and how many pages left the frontier. */
async function storePages(target: Target, commit: Commit): Promise<Added & { left: number }> {
  const { counts, attempt } = target;
  await replacePages(target, commit.replaced ?? []);
  for (const part of commit.parts) await storePart(target, part);
  const whole = await storeOutput(target, commit, null);
  const { left, revealed } = await finishPages(target, commit.done);
  await dropStoredMeanwhile(target.tx, target.job, revealed);
  await storeFetches(target, commit.fetches);
  await storeFailures(target, commit.failures ?? [], revealed);
  await storeLogs(target, commit.logs);

  const added = [...revealed, whole].reduce(sum);
  let dropped = 0;
  for (const { page, requests } of attempt!.worker ? revealed : [])
    if (requests > 0) dropped += await revealRequests(target, page);
  counts.itemCount += added.items;
  counts.pendingCount += added.requests - dropped - left;
  counts.seenCount += added.seen;
  counts.fields = sumFields(counts.fields, added.fields);
  if (!commit.report) Object.assign(counts, { nextId: commit.nextId, stats: commit.stats });
  else counts.stats = changeStats(counts.stats, commit.report.stats, dropped + commit.requests.length - whole.requests);
  return { ...added, left };
}

interface Stored {
  handout: Handout | undefined;
  /** The attempt's workflow is due to hear of the job's workers. */
  tellsCrew?: boolean;
}

/** Refused from an attempt that has ended, and harmless when sent twice. One of several workers gets a hand-out. */
export function storeCommit(db: Db, keyring: Keyring, ref: AttemptRef, commit: Commit): Promise<Stored> {
  return withLiveAttempt(preparing(db), ref, async (tx, job, attempt) => {
    const { report } = commit;
    const { worker } = attempt;
    const counts = await readCounts(tx, job.seq);
    const target = { tx, keyring, job, counts, attempt };
    if (commit.sequence <= attempt.lastCommit)
      return {
        handout: report && worker ? await repeatTurn(target, worker, report, attempt.lastHanded ?? []) : undefined,
      };
    requireTurn(target, commit);

    const { left, ...added } = await storePages(target, commit);
    const handout = report && (await takeTurnInCrew(target, worker!, commit, report));
    if (!report) await storeState(target, commit.state);
    const { job: _, givenSecrets: __, expectations: ___, ...changed } = counts;
    await tx.update(progress).set(changed).where(eq(progress.job, job.seq));
    await tx
      .update(attempts)
      .set({
        lastCommit: commit.sequence,
        ...(handout && { lastHanded: handout.requests.map(({ id }) => id) }),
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
    return { handout, ...(commit.engine && (await noteEngine(tx, job.seq, attempt.attempt, commit.engine))) };
  });
}
