/**
 * Stores a commit: one transaction, and a fixed number of statements however many pages it holds. Statements that need
 * none of each other's answers are sent together, since a round trip costs the API more than a small statement does.
 */

import { and, eq, sql } from 'drizzle-orm';
import type { Commit, Handout, Output, Part } from '../../protocol/commit.js';
import { SAVED } from '../../protocol/failures.js';
import type { AttemptRef } from '../../protocol/job.js';
import { changeStats, memberAt } from '../../sharing/crew.js';
import type { Keyring } from '../access/keyring.js';
import { admitRequests, revealRequests } from '../crew/filter.js';
import { repeatTurn, takeTurnInCrew } from '../crew/turn.js';
import { array, change, type Db, preparing, rows } from '../database.js';
import { withLiveAttempt } from '../jobs/locks.js';
import { Refusal } from '../refusal.js';
import { countFields, parseItem, sumFields } from '../results/item-fields.js';
import { openPages } from '../schema/crawl.js';
import type { FieldCounts } from '../schema/jobs.js';
import { replacePages, storeFailures } from './failures.js';
import { storeFetches, storeLogs } from './lines.js';
import { claimNewItems, dropStoredMeanwhile } from './new-items.js';
import { noteEngine } from './pulses.js';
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
  // A crew's filter reads the seen set, and so comes before what the commit adds to that.
  const admitted = target.attempt!.worker && page === null ? await admitRequests(target, output.requests) : undefined;
  const [items, requests, seen] = await Promise.all([
    storeItems(target, output.items, page),
    admitted ?? storeRequests(target, output.requests, page),
    storeSeen(target, output, page),
  ]);
  return { ...items, requests, seen };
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
  const [found] = await rows<{ left: number; revealed: string }>(
    tx,
    sql`with gone as (delete from frontier where job = ${job.seq} and id = any(${ids}) returning id),
             closed as (delete from open_pages where job = ${job.seq} and page = any(${ids}) returning page, items, requests, seen, fields)
        select (select count(*) from gone)::int as left, (select coalesce(json_agg(closed), '[]') from closed)::text as revealed`,
  );
  return { left: found!.left, revealed: JSON.parse(found!.revealed) };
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

/** What a commit added, and how many pages left the frontier. */
type StoredPages = Added & { left: number };

async function storePages(target: Target, commit: Commit): Promise<StoredPages> {
  const { counts, attempt } = target;
  await replacePages(target, commit.replaced ?? []);
  for (const part of commit.parts) await storePart(target, part);
  // They run in this order, so a lone process's request that is done in the same commit is stored and then removed.
  const [whole, { left, revealed }] = await Promise.all([
    storeOutput(target, commit, null),
    finishPages(target, commit.done),
    storeFetches(target, commit.fetches),
    storeLogs(target, commit.logs),
  ]);
  await dropStoredMeanwhile(target.tx, target.job, revealed);
  await storeFailures(target, commit.failures ?? [], revealed);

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

const json = (value: unknown): string | null => (value === undefined || value === null ? null : JSON.stringify(value));

/** Writes the job's counts and the attempt's. */
function noteCommit(target: Target, commit: Commit, added: StoredPages, handout?: Handout): Promise<number> {
  const { tx, job, counts, attempt } = target;
  const ranAlone = SAVED.alone in commit.state ? commit.state[SAVED.alone] !== null : null;
  const hasPages = commit.done.length + commit.parts.length + commit.items.length > 0;
  // New requests alone are no progress: a start URL that holds the time is new to every attempt.
  const madeProgress = added.left + added.items > 0;
  return change(
    tx,
    sql`with counted as (
          update progress
          set item_count = ${counts.itemCount}, failure_count = ${counts.failureCount}, pending_count = ${counts.pendingCount},
              seen_count = ${counts.seenCount}, next_id = ${counts.nextId}, last_item = ${counts.lastItem},
              last_fetch = ${counts.lastFetch}, last_log = ${counts.lastLog}, last_failure = ${counts.lastFailure},
              stats = ${json(counts.stats)}::text::json, fields = ${json(counts.fields)}::text::json,
              crew = ${json(counts.crew)}::text::json
          where job = ${job.seq}
        )
        update attempts
        set last_commit = ${commit.sequence}, last_handed = ${json(handout?.requests.map(({ id }) => id))}::text::json,
            made_progress = made_progress or ${madeProgress}, ran_alone = coalesce(${ranAlone}, ran_alone),
            items = items + ${added.items}, requests = requests + ${commit.fetches.length},
            bytes = bytes + ${commit.fetches.reduce((bytes, fetch) => bytes + fetch.bytes, 0)},
            last_seen_at = clock_timestamp(), last_page_at = case when ${hasPages} then clock_timestamp() else last_page_at end
        where job = ${job.seq} and attempt = ${attempt!.attempt}`,
  );
}

interface Stored {
  handout: Handout | undefined;
  /** The attempt's workflow is due to hear of the job's workers. */
  tellsCrew?: boolean;
}

/** Refused from an attempt that has ended, and harmless when sent twice. One of several workers gets a hand-out. */
export function storeCommit(db: Db, keyring: Keyring, ref: AttemptRef, commit: Commit): Promise<Stored> {
  return withLiveAttempt(preparing(db), ref, async (tx, job, attempt, counts) => {
    const { report } = commit;
    const { worker } = attempt;
    const target = { tx, keyring, job, counts, attempt };
    if (commit.sequence <= attempt.lastCommit)
      return {
        handout: report && worker ? await repeatTurn(target, worker, report, attempt.lastHanded ?? []) : undefined,
      };
    requireTurn(target, commit);

    const added = await storePages(target, commit);
    const handout = report && (await takeTurnInCrew(target, worker!, commit, report));
    const [noted] = await Promise.all([
      commit.engine && noteEngine(tx, job.seq, attempt.attempt, commit.engine),
      report ? undefined : storeState(target, commit.state),
      noteCommit(target, commit, added, handout),
    ]);
    return { handout, ...noted };
  });
}
