/** Turns at something that jobs share. A turn lasts no longer than its attempt, so it needs no clock. */
import { sql } from 'drizzle-orm';
import { change, type Db } from '../database.js';

const HAS_LAPSED = sql`not exists (
  select from attempts a where a.job = turns.job and a.attempt = turns.attempt and ended_at is null)`;

/** Gives whether the job's attempt has the turn. */
export async function takeTurn(db: Db, seq: number, attempt: number, name: string): Promise<boolean> {
  const taken = await change(
    db,
    sql`insert into turns (name, job, attempt) values (${name}, ${seq}, ${attempt})
        on conflict (name) do update set job = excluded.job, attempt = excluded.attempt
        where (turns.job, turns.attempt) = (excluded.job, excluded.attempt) or ${HAS_LAPSED}`,
  );
  return taken > 0;
}

/** Also clears away the turns of attempts that died with one. */
export async function endTurn(db: Db, seq: number, attempt: number, name: string): Promise<void> {
  await db.execute(sql`delete from turns where name = ${name} and job = ${seq} and attempt = ${attempt}`);
  await db.execute(
    sql`delete from turns where name in (select name from turns where ${HAS_LAPSED} for update skip locked)`,
  );
}
