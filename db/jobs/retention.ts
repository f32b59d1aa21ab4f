/** Deletes what has expired, in steps so small that no commit or dispatch cycle ever waits for one. */

import { asc, eq, type SQL, sql } from 'drizzle-orm';
import { change, type Db, rows } from '../database.js';
import { forgetLapsedShares } from '../hosts/shares.js';
import { Refusal } from '../refusal.js';
import { purges } from '../schema/crawl.js';

const JOBS_PER_STEP = 100;
const ROWS_PER_STEP = 10_000;
const CYCLES_KEPT = 2000;
const DELIVERY_DAYS = 30;

const PURGED_TABLES = {
  job: [
    'schedule_items',
    'items',
    'fetches',
    'logs',
    'failures',
    'frontier',
    'seen',
    'crawl_state',
    'open_pages',
    'lanes',
  ],
  crawl: ['frontier', 'seen', 'failures', 'lanes'],
  schedule: ['schedule_items'],
};

/** Deletes the ended jobs among those that `chosen` selects. Their bulk data is left to `purgeStep`. */
async function deleteEnded(db: Db, chosen: SQL): Promise<number> {
  return change(
    db,
    sql`with gone as (
          delete from jobs where seq in (${chosen}) and finished_at is not null returning seq, id, project_id
        ), unset as (
          delete from variables v using gone where v.project_id = gone.project_id and v.scope = 'job' and v.owner = gone.id
        )
        insert into purges (kind, owner) select 'job', seq::text from gone`,
  );
}

export async function deleteJob(db: Db, job: { seq: number; id: string }): Promise<void> {
  if ((await deleteEnded(db, sql`${job.seq}`)) > 0) return;
  throw new Refusal('conflict', `Job ${job.id} has not ended. Stop it first.`);
}

/** A job's own retention overrides its project's. */
function expireJobs(db: Db): Promise<number> {
  return deleteEnded(
    db,
    sql`select seq from jobs where retention_days is not null and finished_at < now() - retention_days * interval '1 day'
        union all
        select j.seq from projects p join jobs j on j.project_id = p.id
        where j.retention_days is null and j.finished_at < now() - p.retention_days * interval '1 day'
        limit ${JOBS_PER_STEP}`,
  );
}

/** Tells whether there was anything to purge. */
async function purgeStep(db: Db): Promise<boolean> {
  const [purge] = await db.select().from(purges).orderBy(asc(purges.id)).limit(1);
  if (!purge) return false;
  const owned = purge.kind === 'schedule' ? sql`schedule_id = ${purge.owner}` : sql`job = ${purge.owner}::bigint`;
  // A job's digests outlive it, but for those of items that never became visible: they must not count as stored.
  const unseen = sql`page is not null and page in (select page from open_pages where ${owned})`;
  for (const name of PURGED_TABLES[purge.kind]) {
    const table = sql.raw(name);
    const only = purge.kind === 'job' && name === 'schedule_items' ? unseen : sql`true`;
    const batch = sql`array(select ctid from ${table} where ${owned} and ${only} limit ${ROWS_PER_STEP})`;
    if ((await change(db, sql`delete from ${table} where ctid = any(${batch})`)) === ROWS_PER_STEP) return true;
  }
  await db.delete(purges).where(eq(purges.id, purge.id));
  return true;
}

/** One small step of the sweep. Tells whether more may be left. */
export async function sweepStep(db: Db): Promise<boolean> {
  if ((await purgeStep(db)) || (await expireJobs(db)) > 0) return true;
  if ((await forgetLapsedShares(db, ROWS_PER_STEP)) === ROWS_PER_STEP) return true;
  const [old] = await rows<{ count: number }>(
    db,
    sql`with old_cycles as (
          delete from cycles where id in (
            select id from cycles where id <= (select max(id) from cycles) - ${CYCLES_KEPT} limit ${ROWS_PER_STEP}
          ) returning id
        ), old_deliveries as (
          delete from deliveries where id in (
            select id from deliveries where status in ('delivered', 'failed')
              and created_at < now() - ${DELIVERY_DAYS} * interval '1 day' limit ${ROWS_PER_STEP}
          ) returning id
        )
        select greatest((select count(*) from old_cycles), (select count(*) from old_deliveries))::int as count`,
  );
  return old!.count === ROWS_PER_STEP;
}
