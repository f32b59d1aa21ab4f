import { eq, SQL, StringChunk } from 'drizzle-orm';
import type { Keyring } from '../access/keyring.js';
import { array, type Db } from '../database.js';
import type { AttemptRow, JobRow, ProgressRow } from '../jobs/locks.js';
import { progress } from '../schema/jobs.js';

/** A job as one commit sees it. `counts` is changed along the way, and written at the end. */
export interface Target {
  tx: Db;
  keyring: Keyring;
  job: JobRow;
  counts: ProgressRow;
  /** The attempt that commits, where one does. */
  attempt?: AttemptRow;
}

export async function readCounts(tx: Db, job: number): Promise<ProgressRow> {
  return (await tx.select().from(progress).where(eq(progress.job, job)))[0]!;
}

/** `unnest` over a list of entries, with one array parameter for each column. */
export function unnest<T>(entries: T[], ...columns: [type: string, pick: (entry: T) => unknown][]): SQL {
  // One flat list, since Drizzle takes long over each statement inside another.
  const chunks = columns.flatMap(([type, pick], index) => [
    new StringChunk(index === 0 ? 'unnest(' : ', '),
    ...array(entries.map(pick), type).queryChunks,
  ]);
  return new SQL([...chunks, new StringChunk(')')]);
}
