import { sql } from 'drizzle-orm';
import { boolean, doublePrecision, index, integer, json, pgTable, primaryKey, text, unique } from 'drizzle-orm/pg-core';
import type { Headroom } from '../../dispatch/headroom.js';
import type { Expectations } from '../../protocol/attempt.js';
import type { EngineState, Stats } from '../../protocol/commit.js';
import { JOB_STATUSES, TIER_NAMES } from '../../protocol/job.js';
import type { Flag } from '../../protocol/notifications.js';
import type { Sinking } from '../../protocol/sinking.js';
import type { CycleDecision, HeadroomSummary, OutcomeKind } from '../../protocol/workflows.js';
import type { Crew } from '../../sharing/crew.js';
import { counter, moment, stamp, whole } from './columns.js';
import { projectId, versions } from './projects.js';

export const jobs = pgTable(
  'jobs',
  {
    /** The order of creation, and the short key by which other tables name the job. */
    seq: whole().primaryKey().generatedAlwaysAsIdentity(),
    id: text().notNull().unique(),
    projectId: projectId(),
    spider: text().notNull(),
    versionId: integer().references(() => versions.id, { onDelete: 'set null' }),
    version: text().notNull(),
    scheduleId: text(),
    onlyNewItems: boolean().notNull().default(false),
    args: json().$type<Record<string, unknown>>().notNull(),
    settings: json().$type<Record<string, unknown>>().notNull(),
    tags: text().array().notNull(),
    tier: text({ enum: TIER_NAMES }).notNull(),
    maxTier: text({ enum: TIER_NAMES }).notNull(),
    priority: integer().notNull(),
    workers: integer().notNull().default(1),
    timeLimit: integer(),
    stallLimit: integer(),
    retentionDays: doublePrecision(),
    /** The name by which clients of the Scrapyd API know the job, when they chose one. */
    alias: text(),
    idempotencyKey: text(),
    requestDigest: text(),
    createdBy: text().notNull(),

    status: text({ enum: JOB_STATUSES }).notNull(),
    /** The newest attempt; 0 before the first. */
    attempt: integer().notNull().default(0),
    holdCode: text(),
    holdMessage: text(),
    notBefore: moment(),
    /** Attempts in a row that ended without progress, by the job's own failure and by other causes. */
    failures: integer().notNull().default(0),
    interruptions: integer().notNull().default(0),
    /** Time in ended attempts since the job was created or resumed, which counts against its time limit. */
    spentMs: counter(),
    /** Set when the running attempt should end. */
    stopReason: text(),
    finishReason: text(),
    error: text(),
    flags: json().$type<Flag[]>().notNull().default([]),
    createdAt: stamp(),
    queuedAt: stamp(),
    startedAt: moment(),
    /** When it last became RUNNING. */
    runningSince: moment(),
    finishedAt: moment(),
  },
  (t) => [
    unique().on(t.projectId, t.idempotencyKey),
    index().on(t.status, t.seq),
    index('jobs_queue').on(t.priority.desc().nullsFirst(), t.seq).where(sql`status = 'IN_QUEUE'`),
    index('jobs_crews').on(t.seq).where(sql`workers > 1 and finished_at is null`),
    index().on(t.projectId, t.seq),
    index().on(t.projectId, t.spider, t.seq),
    index().on(t.projectId, t.finishedAt),
    index().on(t.finishedAt),
    index().on(t.versionId),
    index().on(t.scheduleId, t.seq).where(sql`schedule_id is not null`),
    index().on(t.alias).where(sql`alias is not null`),
    index('jobs_own_retention').on(t.finishedAt).where(sql`retention_days is not null`),
    index().using('gin', t.tags),
  ],
);

const job = () =>
  whole()
    .notNull()
    .references(() => jobs.seq, { onDelete: 'cascade' });

/** For each field, in the order first met, the number of items that fill it. */
export type FieldCounts = [name: string, filled: number][];

export interface StoredCrew extends Crew {
  /** The ids among which the frontier may have rows that no crew has taken up. */
  toAdopt: [after: number, before: number] | null;
}

/** What commits change about a job. It stands apart so that they leave the job's own row, and its indexes, alone. */
export const progress = pgTable('progress', {
  job: job().primaryKey(),
  itemCount: counter(),
  failureCount: counter(),
  pendingCount: counter(),
  seenCount: counter(),
  nextId: whole().notNull().default(1),
  /** The numbers of the last rows written to `items`, `fetches`, `logs` and `failures`. */
  lastItem: counter(),
  lastFetch: counter(),
  lastLog: counter(),
  lastFailure: counter(),
  stats: json().$type<Stats>().notNull().default({}),
  fields: json().$type<FieldCounts>().notNull().default([]),
  /** Encrypted: each secret that an attempt was given, since a stored request may hold it after it has changed. */
  givenSecrets: text().array().notNull().default([]),
  expectations: json().$type<Expectations>(),
  crew: json().$type<StoredCrew>(),
});

export const attempts = pgTable(
  'attempts',
  {
    job: job(),
    attempt: integer().notNull(),
    tier: text({ enum: TIER_NAMES }).notNull(),
    /** Set when the job has a crew, of which each worker is an attempt: its number there. */
    worker: integer(),
    /** A random name that the process gives itself: a second process of one attempt is refused. */
    process: text(),
    lastCommit: counter(),
    /** The answers to a worker's last commit and its last claim of keys, for a call that is repeated. */
    lastHanded: json().$type<number[]>(),
    lastClaim: json().$type<{ sequence: number; fresh: boolean[] }>(),
    /** When its workflow was last told of the crew. */
    lastToldAt: moment(),
    /** Until then somebody counts as looking at the job. */
    watchedUntil: moment(),
    madeProgress: boolean().notNull().default(false),
    /** Whether its last commit had marked a page as running alone. */
    ranAlone: boolean().notNull().default(false),
    sinking: json().$type<Sinking>(),
    requests: counter(),
    bytes: counter(),
    items: counter(),
    peakMemory: counter(),
    engine: json().$type<EngineState>(),
    outcome: text().$type<OutcomeKind>(),
    reason: text(),
    message: text(),
    admittedAt: stamp(),
    startedAt: moment(),
    lastSeenAt: moment(),
    lastPageAt: moment(),
    lastSampleAt: moment(),
    endedAt: moment(),
  },
  (t) => [primaryKey({ columns: [t.job, t.attempt] }), index('attempts_live').on(t.job).where(sql`ended_at is null`)],
);

export const history = pgTable(
  'history',
  {
    job: job(),
    id: whole().generatedAlwaysAsIdentity(),
    status: text({ enum: JOB_STATUSES }).notNull(),
    attempt: integer().notNull(),
    reason: text().notNull(),
    message: text(),
    at: stamp(),
  },
  (t) => [primaryKey({ columns: [t.job, t.id] })],
);

/** Points for a job's charts. */
export const samples = pgTable(
  'samples',
  { job: job(), at: stamp(), pages: counter(), items: counter(), memory: counter(), memoryLimit: counter() },
  (t) => [index().on(t.job, t.at)],
);

export const cycles = pgTable('cycles', {
  id: whole().primaryKey(),
  queued: integer().notNull(),
  headroom: json().$type<HeadroomSummary>(),
  decision: json().$type<CycleDecision>(),
  startedAt: stamp(),
  finishedAt: moment(),
});

/** The newest measurement of the cluster, which is too large to pass through Temporal. */
export const measurements = pgTable('measurements', {
  /** A cycle plans by its own measurement, which one that was made on request must not replace. */
  source: text({ enum: ['cycle', 'request'] }).primaryKey(),
  cycle: counter(),
  headroom: json().$type<Headroom>().notNull(),
  measuredAt: stamp(),
});
