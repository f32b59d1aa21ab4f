import { createHash } from 'node:crypto';
import { type SQL, sql } from 'drizzle-orm';
import { array, type Db, rows } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import { countFields, type Item, parseItem, sumFields } from '../results/item-fields.js';
import type { FieldCounts } from '../schema/jobs.js';
import { earlierForms } from './earlier-forms.js';

const ITEMS_PER_STEP = 2000;

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The same for equal items, whatever the order of their keys. Stored digests depend on it: it must never change. */
function digest(item: Item): string {
  return createHash('sha256').update(JSON.stringify(item, sortKeys)).digest('hex').slice(0, 32);
}

/** A schedule's jobs take turns from here to the end of their commits, so each sees all that the others have stored. */
async function awaitTurn(tx: Db, job: JobRow): Promise<void> {
  await tx.execute(sql`select pg_advisory_xact_lock(hashtextextended(${`items of ${job.scheduleId}`}, 0))`);
}

/** Whether another job of the schedule has stored the item with this digest, in a page that is finished. */
const isStoredElsewhere = (job: JobRow, key: SQL): SQL => sql`exists (
  select from schedule_items s
  where s.schedule_id = ${job.scheduleId} and s.key = ${key} and s.job <> ${job.seq}
    and not exists (select from open_pages o where o.job = s.job and o.page = s.page))`;

/**
 * Tells which of the items no other job of this job's schedule has stored, and remembers those. A digest passes
 * from a part to whoever stores the item again, since a failed page's go when it is replaced.
 */
export async function claimNewItems(tx: Db, job: JobRow, items: Item[], page: number | null): Promise<boolean[]> {
  const forms = items.flatMap((item, index) => [item, ...earlierForms(item)].map((form) => [digest(form), index + 1]));
  const [keys, owners] = [0, 1].map((column) => forms.map((form) => form[column]));
  await awaitTurn(tx, job);
  const fresh = await rows<{ place: number }>(
    tx,
    sql`with given as (
          select key, place, rank
          from unnest(${array(keys!, 'uuid')}, ${array(owners!, 'int')}) with ordinality as given (key, place, rank)
        ), known as (
          select place from given where ${isStoredElsewhere(job, sql`given.key`)}
        ), fresh as (
          select distinct on (place) key, place from given
          where place not in (select place from known) order by place, rank
        ), remembered as (
          insert into schedule_items as s (schedule_id, key, job, page)
          select ${job.scheduleId}, key, ${job.seq}, ${page} from (select distinct key from fresh) keys
          on conflict (schedule_id, key, job) do update set page = excluded.page where s.page is not null
        )
        select place::int from fresh`,
  );
  const places = new Set(fresh.map(({ place }) => place));
  return items.map((_, index) => places.has(index + 1));
}

interface Revealed {
  page: number;
  items: number;
  fields: FieldCounts;
}

async function dropItems(tx: Db, job: JobRow, revealed: Revealed, keys: Set<string>): Promise<void> {
  for (let after = 0; ; ) {
    const batch = await rows<{ place: number; data: string }>(
      tx,
      sql`select n::float8 as place, data from items where job = ${job.seq} and page = ${revealed.page} and n > ${after}
          order by n limit ${ITEMS_PER_STEP}`,
    );
    if (batch.length === 0) return;
    after = batch.at(-1)!.place;
    const gone = batch
      .map(({ place, data }) => ({ place, item: parseItem(data) }))
      .filter(({ item }) => keys.has(digest(item)));
    const places = gone.map(({ place }) => place);
    await tx.execute(sql`delete from items where job = ${job.seq} and n = any(${array(places, 'bigint')})`);
    const taken = countFields(gone.map(({ item }) => item)).map(([name, filled]): FieldCounts[0] => [name, -filled]);
    revealed.items -= gone.length;
    revealed.fields = revealed.items === 0 ? [] : sumFields(revealed.fields, taken);
  }
}

/**
 * No job relies on another's parts, since their page may never finish. So the job that is the second to finish drops
 * its copy of an item, as its parts become visible. The counts in `revealed` are corrected.
 */
export async function dropStoredMeanwhile(tx: Db, job: JobRow, revealed: Revealed[]): Promise<void> {
  const pages = job.onlyNewItems ? revealed.filter(({ items }) => items > 0).map(({ page }) => page) : [];
  if (pages.length === 0) return;
  await awaitTurn(tx, job);
  const lost = await rows<{ key: string }>(
    tx,
    sql`delete from schedule_items own
        where own.job = ${job.seq} and own.page = any(${array(pages, 'bigint')}) and ${isStoredElsewhere(job, sql`own.key`)}
        returning replace(own.key::text, '-', '') as key`,
  );
  if (lost.length === 0) return;
  const keys = new Set(lost.map(({ key }) => key));
  for (const page of revealed) await dropItems(tx, job, page, keys);
}
