/** The steps of a key rotation. Each can be repeated, and what is left to do is always read from the database. */
import { and, eq, isNull, sql } from 'drizzle-orm';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, NOW, rows, transaction } from '../database.js';
import { attempts, jobs } from '../schema/jobs.js';
import { keyHolders } from '../schema/keys.js';
import { installation } from '../schema/projects.js';
import { HOLDER_SILENCE_SECONDS, type Installation } from './key-holders.js';

export type KeyHolder = Pick<typeof keyHolders.$inferSelect, 'name' | 'holds' | 'writesWith'>;

export function liveHolders(db: Db): Promise<KeyHolder[]> {
  return db
    .select()
    .from(keyHolders)
    .where(sql`seen_at > clock_timestamp() - make_interval(secs => ${HOLDER_SILENCE_SECONDS})`)
    .orderBy(keyHolders.name);
}

/** Rotations that run at the same time take turns here, and no process starts meanwhile. */
export function withInstallation<T>(db: Db, work: (tx: Db, state: Installation) => Promise<T>): Promise<T> {
  return transaction(db, async (tx) => work(tx, (await tx.select().from(installation).for('update'))[0]!));
}

/** Makes a key the one to write with, unless a process lacks it. Gives those processes. */
export function activateKey(db: Db, check: string): Promise<KeyHolder[]> {
  return withInstallation(db, async (tx, { keyCheck, formerKeyChecks }) => {
    const lacking = (await liveHolders(tx)).filter(({ holds }) => !holds.includes(check));
    if (keyCheck === check || lacking.length > 0) return lacking;
    // A key that is made active again keeps its place, since the oldest is the one that made the bare digests.
    const former = [...new Set([...formerKeyChecks, keyCheck])];
    await tx.update(installation).set({ keyCheck: check, formerKeyChecks: former, rotatedAt: NOW, switchedAt: null });
    return [];
  });
}

/** Notes the time from which every process writes with the active key. Gives the processes that do not yet. */
export function confirmSwitch(db: Db): Promise<KeyHolder[]> {
  return withInstallation(db, async (tx, { keyCheck, switchedAt }) => {
    const behind = (await liveHolders(tx)).filter(({ writesWith }) => writesWith !== keyCheck);
    if (behind.length > 0 || !switchedAt) await tx.update(installation).set({ switchedAt: behind.length ? null : NOW });
    return behind;
  });
}

/** The attempts whose tokens an old key may have signed. */
export function earlierAttempts(db: Db): Promise<AttemptRef[]> {
  return db
    .select({ jobId: jobs.id, attempt: attempts.attempt })
    .from(jobs)
    .innerJoin(attempts, eq(attempts.job, jobs.seq))
    .where(
      and(
        sql`${jobs.status} in ('WAITING', 'RUNNING')`,
        isNull(attempts.endedAt),
        sql`${attempts.admittedAt} < (select coalesce(switched_at, 'infinity') from installation)`,
      ),
    )
    .orderBy(jobs.seq);
}

/** Gives a function that lists the sessions whose present transaction was already writing at this call. */
export async function watchWriters(db: Db): Promise<() => Promise<number[]>> {
  const query = sql`select backend_xid::text as id, pid from pg_stat_activity
                    where datname = current_database() and usename = current_user and backend_xid is not null`;
  const writers = (): Promise<{ id: string; pid: number }[]> => rows(db, query);
  const open = new Set((await writers()).map(({ id }) => id));
  return async () => (await writers()).flatMap(({ id, pid }) => (open.has(id) ? pid : []));
}

/** Lets processes start without the old keys. False if another rotation has begun. */
export async function retireFormerKeys(db: Db, check: string): Promise<boolean> {
  return (await db.update(installation).set({ formerKeyChecks: [] }).where(eq(installation.keyCheck, check))).count > 0;
}
