/** The record of dispatch cycles, and the fence that keeps a late activity of an old cycle from admitting anything. */
import { desc, eq, lt, sql } from 'drizzle-orm';
import type { Headroom } from '../../dispatch/headroom.js';
import type { Admission, CycleDecision, HeadroomSummary } from '../../protocol/workflows.js';
import { type Db, NOW, rows, transaction } from '../database.js';
import { admit, admitWorkers } from '../jobs/transitions.js';
import { cycles, measurements } from '../schema/jobs.js';

export type Cycle = typeof cycles.$inferSelect;
export type Measurement = typeof measurements.$inferSelect;

const DISPATCH_LOCK = 0x647261676d;

export async function lastCycleNumber(db: Db): Promise<number> {
  return (await rows<{ id: number }>(db, sql`select coalesce(max(id), 0)::float8 as id from cycles`))[0]!.id;
}

function inTurn<T>(db: Db, work: (tx: Db) => Promise<T>): Promise<T> {
  return transaction(db, async (tx) => {
    await tx.execute(sql`select pg_advisory_xact_lock(${DISPATCH_LOCK})`);
    return work(tx);
  });
}

/** From here on no earlier cycle can admit. A cycle with nothing queued is finished as it begins. */
export async function beginCycle(db: Db, id: number, queued: number): Promise<void> {
  const set = { queued, finishedAt: queued === 0 ? NOW : null };
  await inTurn(db, (tx) =>
    tx
      .insert(cycles)
      .values({ id, ...set })
      .onConflictDoUpdate({ target: cycles.id, set }),
  );
}

/** Keeps a measurement of the cluster: a cycle's own, or without a cycle one that was asked for. */
export async function saveMeasurement(
  db: Db,
  headroom: Headroom,
  summary: HeadroomSummary,
  cycle?: number,
): Promise<void> {
  const set = { cycle: cycle ?? 0, headroom, measuredAt: NOW };
  await db
    .insert(measurements)
    .values({ source: cycle === undefined ? 'request' : 'cycle', ...set })
    .onConflictDoUpdate({ target: measurements.source, set, setWhere: sql`measurements.cycle <= ${set.cycle}` });
  if (cycle !== undefined) await db.update(cycles).set({ headroom: summary }).where(eq(cycles.id, cycle));
}

/** The newest measurement, or that of the given cycle. */
export async function readMeasurement(db: Db, cycle?: number): Promise<Measurement | undefined> {
  const ofCycle = cycle === undefined ? undefined : eq(measurements.cycle, cycle);
  return (await db.select().from(measurements).where(ofCycle).orderBy(desc(measurements.measuredAt)).limit(1))[0];
}

/** Admits what a cycle planned, once. A repeat gets the first decision; a cycle that has a successor admits nothing. */
export function decideCycle(
  db: Db,
  id: number,
  planned: CycleDecision,
  extras: Admission[] = [],
): Promise<CycleDecision> {
  return inTurn(db, async (tx) => {
    const [cycle] = await tx.select().from(cycles).where(eq(cycles.id, id));
    if (cycle?.decision) return cycle.decision;
    const isLatest = (await lastCycleNumber(tx)) === id;
    const decision = { ...planned, admitted: isLatest ? await admit(tx, planned.admitted) : [] };
    for (const jobId of isLatest ? new Set(extras.map((extra) => extra.jobId)) : []) {
      const wanted = extras.filter((extra) => extra.jobId === jobId);
      decision.admitted.push(...(await admitWorkers(tx, jobId, wanted)));
    }
    await tx.update(cycles).set({ decision, finishedAt: NOW }).where(eq(cycles.id, id));
    return decision;
  });
}

export async function finishCycle(db: Db, id: number): Promise<void> {
  await db.update(cycles).set({ finishedAt: NOW }).where(eq(cycles.id, id));
}

/** Newest first. */
export function listCycles(db: Db, limit: number, before?: number): Promise<Cycle[]> {
  const older = before === undefined ? undefined : lt(cycles.id, before);
  return db.select().from(cycles).where(older).orderBy(desc(cycles.id)).limit(limit);
}
