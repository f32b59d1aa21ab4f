import { type SQL, sql } from 'drizzle-orm';
import type { Keyring } from '../access/keyring.js';
import { array, type Db } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import type { progress } from '../schema/jobs.js';

/** A job as one commit sees it. `counts` is changed along the way, and written at the end. */
export interface Target {
  tx: Db;
  keyring: Keyring;
  job: JobRow;
  counts: typeof progress.$inferSelect;
}

/** `unnest` over a list of entries, with one array parameter for each column. */
export function unnest<T>(entries: T[], ...columns: [type: string, pick: (entry: T) => unknown][]): SQL {
  return sql`unnest(${sql.join(
    columns.map(([type, pick]) => array(entries.map(pick), type)),
    sql`, `,
  )})`;
}
