import { eq, type SQL, sql } from 'drizzle-orm';
import type { Keyring } from '../access/keyring.js';
import { array, type Db } from '../database.js';
import type { AttemptRow, JobRow } from '../jobs/locks.js';
import { progress } from '../schema/jobs.js';

/** A job as one commit sees it. `counts` is changed along the way, and written at the end. */
export interface Target {
  tx: Db;
  keyring: Keyring;
  job: JobRow;
  counts: typeof progress.$inferSelect;
  /** The attempt that commits, where one does. */
  attempt?: AttemptRow;
}

export async function readCounts(tx: Db, job: number): Promise<Target['counts']> {
  return (await tx.select().from(progress).where(eq(progress.job, job)))[0]!;
}

/** `unnest` over a list of entries, with one array parameter for each column. */
export function unnest<T>(entries: T[], ...columns: [type: string, pick: (entry: T) => unknown][]): SQL {
  return sql`unnest(${sql.join(
    columns.map(([type, pick]) => array(entries.map(pick), type)),
    sql`, `,
  )})`;
}
