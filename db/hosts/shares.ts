/** Leases shares of limits to attempts, and passes a host's pause on to the jobs of a project. */
import { inArray, type SQL, sql } from 'drizzle-orm';
import type { Claim, Grant, PaceCall, PaceReply, Pause } from '../../protocol/pace.js';
import { arbitrate, emptyLimit, expiryOf, type Limit } from '../../sharing/limit.js';
import { unnest } from '../crawl/target.js';
import { array, change, type Db, preparing, rows, storable, transaction } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import { budgets } from '../schema/hosts.js';

const MAX_PAUSES = 1000;
const CLOCK = sql`date_part('epoch', clock_timestamp()) * 1000`;

/** The running pauses of a project, as the text of a JSON list. */
export const pausesOf = (projectId: SQL | number): SQL => sql`(
  select coalesce(json_agg(json_build_array(host, ceil(date_part('epoch', until - now()) * 1000))), '[]')::text
  from (select * from pauses where project_id = ${projectId} and until > now() order by until desc limit ${sql.raw(String(MAX_PAUSES))}) p)`;

export async function readPauses(db: Db, projectId: number): Promise<Pause[]> {
  return JSON.parse((await rows<{ pauses: string }>(db, sql`select ${pausesOf(projectId)} as pauses`))[0]!.pauses);
}

async function storePauses(db: Db, { projectId }: JobRow, pauses: Pause[]): Promise<void> {
  const given = unnest(pauses, ['text', ([host]) => storable(host)], ['float8', ([, ms]) => ms]);
  await db.execute(
    sql`insert into pauses as p (project_id, host, until)
        select ${projectId}, host, now() + max(ms) * interval '1 ms' from ${given} as given (host, ms) group by host order by host
        on conflict (project_id, host) do update set until = greatest(p.until, excluded.until)`,
  );
}

/** A process names only the host, so it cannot reach the limit of another project or job. */
function keyOf({ kind, name }: Claim, job: JobRow): string {
  return `${kind} ${{ budget: '', project: job.projectId, job: job.seq }[kind]} ${storable(name)}`;
}

/** A budget's claims with the budget's own figures. One that has been deleted is no limit. */
async function withBudgets(db: Db, claims: Claim[]): Promise<Claim[]> {
  const digests = claims.flatMap(({ kind, name }) => (kind === 'budget' ? storable(name) : []));
  const found = digests.length === 0 ? [] : await db.select().from(budgets).where(inArray(budgets.digest, digests));
  return claims.map((claim) => {
    if (claim.kind !== 'budget') return claim;
    const budget = found.find(({ digest }) => digest === claim.name);
    const gapMs = budget?.requestsPerSecond ? 1000 / budget.requestsPerSecond : 0;
    return { ...claim, gapMs, concurrency: budget?.concurrency ?? 0 };
  });
}

export async function leaseShares(db: Db, job: JobRow, attempt: number, call: PaceCall): Promise<PaceReply> {
  if (call.pauses.length > 0) await storePauses(db, job, call.pauses);
  const claims = await withBudgets(db, call.claims);
  const keys = claims.map((claim) => keyOf(claim, job));
  return transaction(preparing(db), async (tx) => {
    // In one order, so that two calls never wait for each other.
    const [locked] = await rows<{ now: number; found: string | null; pauses: string }>(
      tx,
      sql`with locked as (
            insert into limits (key, state, expires_at)
            select key, ${JSON.stringify(emptyLimit())}::text::json, now()
            from unnest(${array([...new Set(keys)], 'text')}) as key order by key
            on conflict (key) do update set key = excluded.key returning key, state
          ), found as materialized (select json_agg(json_build_array(key, state))::text as found from locked)
          select found, ${CLOCK} as now, ${pausesOf(job.projectId)} as pauses from found`,
    );
    const { now } = locked!;
    const held = new Map<string, Limit>(JSON.parse(locked!.found ?? '[]'));
    const claimant = { id: `${job.seq}/${attempt}`, group: String(job.seq) };
    const grants = claims.map((claim, index): Grant => arbitrate(held.get(keys[index]!)!, claimant, claim, now));
    const changed = unnest(
      [...held],
      ['text', ([key]) => key],
      ['text', ([, limit]) => JSON.stringify(limit)],
      ['float8', ([, limit]) => expiryOf(limit)],
    );
    await tx.execute(
      sql`insert into limits (key, state, expires_at)
          select key, state::json, to_timestamp(at / 1000) from ${changed} as changed (key, state, at)
          on conflict (key) do update set state = excluded.state, expires_at = excluded.expires_at`,
    );
    return { now, grants, pauses: JSON.parse(locked!.pauses) };
  });
}

/** Tells how many limits it removed. */
export async function forgetLapsedShares(db: Db, most: number): Promise<number> {
  await db.execute(sql`delete from pauses where until < now()`);
  return change(
    db,
    sql`delete from limits where key in (select key from limits where expires_at < now() limit ${most} for update skip locked)`,
  );
}
