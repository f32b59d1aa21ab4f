import { createHash } from 'node:crypto';
import { sql } from 'drizzle-orm';
import { array, type Db, rows } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import type { Item } from '../results/item-fields.js';
import { earlierForms } from './earlier-forms.js';

function sortKeys(_key: string, value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The same for equal items, whatever the order of their keys. Stored digests depend on it: it must never change. */
function digest(item: Item): string {
  return createHash('sha256').update(JSON.stringify(item, sortKeys)).digest('hex').slice(0, 32);
}

/**
 * Tells which of the items no other job of this job's schedule has stored, and remembers those. A digest passes
 * from a part to whoever stores the item again, since a failed page's go when it is replaced.
 */
export async function claimNewItems(tx: Db, job: JobRow, items: Item[], page: number | null): Promise<boolean[]> {
  const forms = items.flatMap((item, index) => [item, ...earlierForms(item)].map((form) => [digest(form), index + 1]));
  const [keys, owners] = [0, 1].map((column) => forms.map((form) => form[column]));
  const fresh = await rows<{ place: number }>(
    tx,
    sql`with given as (
          select key, place, rank
          from unnest(${array(keys!, 'uuid')}, ${array(owners!, 'int')}) with ordinality as given (key, place, rank)
        ), known as (
          select place from given
          where exists (
            select from schedule_items s
            where s.schedule_id = ${job.scheduleId} and s.key = given.key and s.job <> ${job.seq}
              and not exists (select from open_pages o where o.job = s.job and o.page = s.page)
          )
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
