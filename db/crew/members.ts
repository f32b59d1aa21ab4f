/** Workers join and leave a job's crew. All of this runs under the job's lock. */
import { eq, sql } from 'drizzle-orm';
import type { Checkpoint } from '../../protocol/commit.js';
import type { Split } from '../../protocol/crew.js';
import { dismiss, IDS_PER_WORKER, join, memberAt, standingOf, stateFor } from '../../sharing/crew.js';
import { discardOpenPages } from '../crawl/cleanup.js';
import { readState } from '../crawl/saved.js';
import { readCounts, type Target } from '../crawl/target.js';
import type { Db } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import { progress, type StoredCrew } from '../schema/jobs.js';
import { StoredLanes } from './lanes.js';

export async function joinCrew({ tx, keyring, job, counts }: Target, seat: number, split: Split): Promise<Checkpoint> {
  const { nextId, pendingCount, seenCount, crew: before } = counts;
  const lanes = new StoredLanes(tx, job.seq);
  const isFirst = !before?.members.length;
  if (isFirst) await discardOpenPages(tx, job);
  if (isFirst && before && before.split !== split) await lanes.release();
  const toAdopt: StoredCrew['toAdopt'] = before ? before.toAdopt : pendingCount > 0 ? [0, nextId] : null;
  const crew = { ...join(before, seat, split, nextId, Date.now()), toAdopt };
  const stats = { start_time: new Date().toISOString(), ...counts.stats };
  await tx
    .update(progress)
    .set({ crew, stats, nextId: nextId + IDS_PER_WORKER })
    .where(eq(progress.job, job.seq));
  return {
    ...{ nextId, stats, pendingCount, seenCount },
    state: stateFor(await readState(tx, keyring, job.seq), seat),
    seat: {
      ...standingOf(crew, seat, pendingCount),
      ...{ number: seat, isResumed: crew.isResumed, requests: await lanes.held(seat) },
    },
  };
}

/** The caller stores the crew. */
export async function dismissFrom(
  tx: Db,
  job: JobRow,
  crew: StoredCrew,
  seat: number,
  hasSunk: boolean,
): Promise<void> {
  dismiss(crew, seat, hasSunk, Date.now());
  await discardOpenPages(tx, job, seat);
  if (!hasSunk) await new StoredLanes(tx, job.seq).release(seat);
}

/** For a worker whose attempt has ended. */
export async function dismissWorker(tx: Db, job: JobRow, seat: number, hasSunk: boolean): Promise<void> {
  const { crew } = await readCounts(tx, job.seq);
  if (!crew || !memberAt(crew, seat)) return;
  await dismissFrom(tx, job, crew, seat, hasSunk);
  await tx.update(progress).set({ crew }).where(eq(progress.job, job.seq));
}

/** For a job that has ended, or goes on in one process. */
export async function disband(tx: Db, job: JobRow): Promise<void> {
  const { count } = await tx.update(progress).set({ crew: null }).where(sql`job = ${job.seq} and crew is not null`);
  if (count > 0) await new StoredLanes(tx, job.seq).release();
}
