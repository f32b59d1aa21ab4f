import { sql } from 'drizzle-orm';
import { type Db, rows } from '../database.js';
import type { AttemptRow } from '../jobs/locks.js';

export interface Usage {
  seconds: number;
  requests: number;
  bytes: number;
  items: number;
}

/** An attempt's running time, which ends at its last sign of life. */
export function runningMs({ startedAt, lastSeenAt }: AttemptRow): number {
  return startedAt && lastSeenAt ? lastSeenAt.getTime() - startedAt.getTime() : 0;
}

/** Books an ended attempt on the day of its end. All of a project's attempts share that row, so do this last. */
export async function recordUsage(tx: Db, projectId: number, attempt: AttemptRow): Promise<void> {
  if (!attempt.startedAt) return;
  const milliseconds = runningMs(attempt);
  await tx.execute(
    sql`insert into usage as u (project_id, day, milliseconds, requests, bytes, items)
        values (${projectId}, (now() at time zone 'UTC')::date, ${milliseconds}, ${attempt.requests}, ${attempt.bytes}, ${attempt.items})
        on conflict (project_id, day) do update set milliseconds = u.milliseconds + excluded.milliseconds,
          requests = u.requests + excluded.requests, bytes = u.bytes + excluded.bytes, items = u.items + excluded.items`,
  );
}

/** A project's use by UTC day, newest first. Running attempts count toward today. */
export async function projectUsage(
  db: Db,
  projectId: number,
  days: number,
): Promise<{ total: Usage; days: (Usage & { day: string })[] }> {
  const found = await rows<Usage & { day: string }>(
    db,
    sql`select day::text, (sum(milliseconds) / 1000.0)::float8 as seconds, sum(requests)::float8 as requests,
               sum(bytes)::float8 as bytes, sum(items)::float8 as items
        from (
          select day, milliseconds, requests, bytes, items from usage where project_id = ${projectId}
          union all
          select (now() at time zone 'UTC')::date, round(extract(epoch from a.last_seen_at - a.started_at) * 1000),
                 a.requests, a.bytes, a.items
          from jobs j join attempts a on a.job = j.seq and a.ended_at is null
          where j.project_id = ${projectId} and a.started_at is not null
        ) used
        where day > (now() at time zone 'UTC')::date - ${days}::int group by day order by day desc`,
  );
  const total = (key: keyof Usage): number => found.reduce((sum, day) => sum + day[key], 0);
  return {
    total: { seconds: total('seconds'), requests: total('requests'), bytes: total('bytes'), items: total('items') },
    days: [...found],
  };
}
