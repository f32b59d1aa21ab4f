/**
 * Reads a job's items, request log, log and failures. Their rows are numbered from 1, so a read is a range of numbers: it costs
 * the same anywhere in a job of any size, and holds no connection between batches.
 */
import { type SQL, sql } from 'drizzle-orm';
import { LOG_LEVELS, type LogLevel } from '../../protocol/commit.js';
import type { FailureCause } from '../../protocol/failures.js';
import { array, type Db, rows } from '../database.js';
import { Refusal } from '../refusal.js';

export type ResultKind = 'items' | 'requests' | 'logs' | 'failures';

/** A row as JSON text, with its number. */
export interface Result {
  n: number;
  data: string;
}

export interface ResultQuery {
  after?: number | undefined;
  /** The number of the last row to consider. */
  until?: number | undefined;
  limit?: number | undefined;
  /** For logs: the lowest level to give. */
  level?: LogLevel | undefined;
  /** Text that the item, the message or the URL holds, in any case. */
  contains?: string | undefined;
  /** For failures: only those of this cause, and each with its number as `id`. */
  cause?: FailureCause | undefined;
  withId?: boolean;
}

/** The rows that were visible at one moment. Reading it again gives the same rows, also while the job runs. */
export interface ResultView {
  /** The number of the last row. */
  last: number;
  batches(query?: ResultQuery): AsyncGenerator<Result[]>;
}

const BATCH_BYTES = 1024 * 1024;
const FIRST_BATCH_ROWS = 10;
const MAX_BATCH_ROWS = 5000;
const MAX_SPAN = 100_000;

function source(
  kind: ResultKind,
  hidden: number[],
  { level, contains, cause, withId }: ResultQuery,
): { from: SQL; data: SQL; filter: SQL } {
  const time = sql`to_char(time at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"') as time`;
  const holds = (text: SQL, part = contains): SQL =>
    part ? sql`strpos(lower(${text}), lower(${part})) > 0` : sql`true`;
  const json = (columns: SQL): SQL => sql`(select row_to_json(entry)::text from (select ${time}, ${columns}) entry)`;
  if (kind === 'items') {
    // Items are stored as JSON, in which a quotation mark or a backslash of a value is escaped.
    const matches = contains
      ? sql`(${holds(sql`data`)} or ${holds(sql`data`, JSON.stringify(contains).slice(1, -1))})`
      : sql`true`;
    return {
      from: sql`items`,
      data: sql`data`,
      filter: sql`(page is null or page <> all(${array(hidden, 'bigint')})) and ${matches}`,
    };
  }
  if (kind === 'requests') {
    const data = json(sql`method, url, status, bytes, duration_ms as "durationMs", error`);
    return { from: sql`fetches`, data, filter: holds(sql`url`) };
  }
  if (kind === 'failures') {
    const columns = sql`${withId ? sql`n as id,` : sql``} url, method, callback, cause, status, error, ${time}`;
    const filter = sql`not is_retried and ${cause ? sql`cause = ${cause}` : sql`true`} and ${holds(sql`url`)}`;
    return { from: sql`failures`, data: sql`(select row_to_json(entry)::text from (select ${columns}) entry)`, filter };
  }
  const levels = array(LOG_LEVELS.slice(LOG_LEVELS.indexOf(level ?? 'DEBUG')), 'text');
  const filter = sql`level = any(${levels}) and ${holds(sql`message`)}`;
  return { from: sql`logs`, data: json(sql`level, logger, message, attempt`), filter };
}

/** With `untilHidden`, the view ends before the first hidden row, so that a cursor never passes one that will appear. */
export async function viewResults(
  db: Db,
  job: number,
  kind: ResultKind,
  untilHidden: boolean = false,
): Promise<ResultView> {
  const lastColumn = {
    items: sql`last_item`,
    requests: sql`last_fetch`,
    logs: sql`last_log`,
    failures: sql`last_failure`,
  }[kind];
  const beforeHidden = sql`(select min((select min(n) from items i where i.job = o.job and i.page = o.page)) - 1
                            from open_pages o where o.job = ${job})`;
  const [moment] = await rows<{ last: number; hidden: string[] }>(
    db,
    sql`select least(${lastColumn}, ${untilHidden && kind === 'items' ? beforeHidden : sql`null`})::float8 as last,
               array(select page::text from open_pages where job = ${job}) as hidden
        from progress where job = ${job}`,
  );
  const last = moment?.last ?? 0;
  const hidden = (moment?.hidden ?? []).map(Number);

  async function* batches(query: ResultQuery = {}): AsyncGenerator<Result[]> {
    const { from, data, filter } = source(kind, hidden, query);
    let { after = 0, limit: wanted = Number.POSITIVE_INFINITY } = query;
    const end = Math.min(query.until ?? last, last);
    // One item may weigh megabytes, so batches start small and are sized by the rows met so far. The range that is
    // searched for them widens over gaps and rows that the filter drops.
    for (let size = FIRST_BATCH_ROWS, span = size; after < end && wanted > 0; ) {
      const [until, limit] = [Math.min(after + span, end), Math.min(wanted, size)];
      const batch = await rows<Result>(
        db,
        sql`select r.n::float8 as n, ${data} as data from ${from} r
            where job = ${job} and r.n > ${after} and r.n <= ${until} and ${filter} order by r.n limit ${limit}`,
      );
      if (batch.length > 0) {
        yield batch;
        const bytes = batch.reduce((total, row) => total + row.data.length, 0);
        size = Math.max(1, Math.min(size * 4, Math.floor((batch.length * BATCH_BYTES) / bytes), MAX_BATCH_ROWS));
      }
      const isFull = batch.length === limit;
      span = isFull ? size : Math.min(span * 8, MAX_SPAN);
      after = isFull ? batch.at(-1)!.n : until;
      wanted -= batch.length;
    }
    // A deleted job's rows vanish, which must not pass for their end.
    if ((await rows(db, sql`select from progress where job = ${job}`)).length === 0) {
      throw new Refusal('missing', 'The job was deleted while it was being read.');
    }
  }
  return { last, batches };
}
