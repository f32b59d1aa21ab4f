import { sql } from 'drizzle-orm';
import type { AttemptRef } from '../../protocol/job.js';
import { type Db, rows } from '../database.js';

export interface SilentAttempt extends AttemptRef {
  silentMs: number;
}

/**
 * Notes that these attempts were just heard from, and gives the live ones of which no API has noted that for `silentMs`.
 * A job's commits mostly keep its row fresh, so this seldom writes, and it never waits for a row.
 */
export function noteHeard(db: Db, heard: AttemptRef[], silentMs: number): Promise<SilentAttempt[]> {
  return rows<SilentAttempt>(
    db,
    sql`with due as (
          select a.job, a.attempt
          from json_to_recordset(${JSON.stringify(heard)}::text::json) as heard("jobId" text, attempt int)
          join jobs j on j.id = heard."jobId" join attempts a on a.job = j.seq and a.attempt = heard.attempt
          where a.ended_at is null and (a.last_seen_at is null or a.last_seen_at < now() - interval '5 s')
          for no key update of a skip locked
        ), noted as (
          update attempts a set last_seen_at = now() from due where a.job = due.job and a.attempt = due.attempt
        )
        select j.id as "jobId", a.attempt, date_part('epoch', now() - a.last_seen_at) * 1000 as "silentMs"
        from jobs j join attempts a on a.job = j.seq
        where j.status in ('WAITING', 'RUNNING') and a.ended_at is null
          and a.last_seen_at < now() - ${silentMs}::int * interval '1 ms'`,
  );
}
