/** Stores a commit's lines of the request log and of the log. */
import { sql } from 'drizzle-orm';
import type { Fetch, LogLine } from '../../protocol/commit.js';
import { change, storable } from '../database.js';
import { type Target, unnest } from './target.js';

export async function storeFetches({ tx, job, counts }: Target, fetches: Fetch[]): Promise<void> {
  if (fetches.length === 0) return;
  const given = unnest(
    fetches,
    ['float8', (fetch) => fetch.time],
    ['int', (fetch) => fetch.status],
    ['bigint', (fetch) => fetch.bytes],
    ['int', (fetch) => Math.round(fetch.durationMs)],
    ['text', (fetch) => storable(fetch.method)],
    ['text', (fetch) => storable(fetch.url)],
    ['text', (fetch) => (fetch.error === undefined ? null : storable(fetch.error))],
  );
  counts.lastFetch += await change(
    tx,
    sql`insert into fetches (job, n, time, status, bytes, duration_ms, method, url, error)
        select ${job.seq}, ${counts.lastFetch} + n, to_timestamp(time / 1000), status, bytes, ms, method, url, error
        from ${given} with ordinality as given (time, status, bytes, ms, method, url, error, n)`,
  );
}

export async function storeLogs({ tx, job, counts, attempt }: Target, lines: LogLine[]): Promise<void> {
  if (lines.length === 0) return;
  const given = unnest(
    lines,
    ['float8', (line) => line.time],
    ['text', (line) => line.level],
    ['text', (line) => storable(line.logger)],
    ['text', (line) => storable(line.message)],
  );
  counts.lastLog += await change(
    tx,
    sql`insert into logs (job, n, time, attempt, level, logger, message)
        select ${job.seq}, ${counts.lastLog} + n, to_timestamp(time / 1000), ${attempt!.attempt}, level, logger, message
        from ${given} with ordinality as given (time, level, logger, message, n)`,
  );
}
