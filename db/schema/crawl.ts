/**
 * The bulk data of crawls. These tables have no foreign keys: checking them would slow every commit, and a cascade
 * would delete millions of rows in one step. The sweep empties them in batches, as `purges` tells it.
 *
 * `page` is set on rows that came in a part. Such a row is invisible while its page is in `open_pages`.
 */

import { sql } from 'drizzle-orm';
import { boolean, doublePrecision, index, integer, json, pgTable, primaryKey, text, uuid } from 'drizzle-orm/pg-core';
import { LOG_LEVELS } from '../../protocol/commit.js';
import { FAILURE_CAUSES, type KeptResponse } from '../../protocol/failures.js';
import { bytes, counter, IN_PART, moment, stamp, whole } from './columns.js';
import type { FieldCounts } from './jobs.js';

const job = () => whole().notNull();

export const items = pgTable(
  'items',
  // Text, since `jsonb` reorders keys and refuses NUL and lone surrogates.
  { job: job(), n: whole().notNull(), page: whole(), data: text().notNull() },
  (t) => [primaryKey({ columns: [t.job, t.n] }), index('items_parts').on(t.job, t.page, t.n).where(IN_PART)],
);

export const frontier = pgTable(
  'frontier',
  {
    job: job(),
    id: whole().notNull(),
    page: whole(),
    priority: doublePrecision().notNull(),
    rank: doublePrecision().notNull(),
    host: text().notNull(),
    data: text().notNull(),
    /** In a crew: the worker that has it in hand, or 0 while it waits. Null for a row that no crew has taken up. */
    holder: integer(),
    /** In a crew's part: its key, which meets the duplicate filter when the page is done. */
    key: uuid(),
  },
  (t) => [
    primaryKey({ columns: [t.job, t.id] }),
    index('frontier_parts').on(t.job, t.page).where(IN_PART),
    index('frontier_order').on(t.job, sql`priority desc`, t.rank, t.id),
    index('frontier_lanes').on(t.job, t.host, sql`priority desc`, t.rank, t.id).where(sql`holder = 0`),
    index('frontier_held').on(t.job, t.holder).where(sql`holder > 0`),
  ],
);

/** The hosts of a crew's frontier. */
export const lanes = pgTable(
  'lanes',
  {
    job: job(),
    host: text().notNull(),
    site: text().notNull(),
    /** The worker that has its site, or 0. */
    holder: integer().notNull(),
    /** False once it has been found to have no request waiting. */
    waiting: boolean().notNull().default(true),
    /** Another worker may still have requests of its site in hand. */
    moved: boolean().notNull().default(false),
    servedAt: stamp(),
  },
  (t) => [
    primaryKey({ columns: [t.job, t.host] }),
    index().on(t.job, t.site),
    index('lanes_waiting').on(t.job, t.holder, t.servedAt).where(sql`waiting`),
  ],
);

export const seen = pgTable(
  'seen',
  {
    job: job(),
    key: uuid().notNull(),
    page: whole(),
    /** Set on the key of an item that came in a part. A retry of its page sets it free. */
    ofItem: boolean(),
  },
  (t) => [primaryKey({ columns: [t.job, t.key] }), index('seen_parts').on(t.job, t.page).where(IN_PART)],
);

/** Pages of which parts are stored, with what their done mark will add to the job's counts. */
export const openPages = pgTable(
  'open_pages',
  {
    job: job(),
    page: whole().notNull(),
    items: counter(),
    requests: counter(),
    seen: counter(),
    /** In a crew: the worker that runs it. */
    worker: integer(),
    fields: json().$type<FieldCounts>().notNull(),
  },
  (t) => [primaryKey({ columns: [t.job, t.page] })],
);

export const failures = pgTable(
  'failures',
  {
    job: job(),
    n: whole().notNull(),
    page: whole().notNull(),
    time: moment().notNull(),
    cause: text({ enum: FAILURE_CAUSES }).notNull(),
    url: text(),
    method: text(),
    callback: text(),
    status: integer(),
    error: text().notNull(),
    stack: text(),
    /** Encrypted: the row that a retry puts into the frontier, as JSON. */
    request: text(),
    /** Its `request` is encrypted. */
    response: json().$type<Omit<KeptResponse, 'body'>>(),
    body: bytes(),
    /** What the page added to the job's counts before it failed. */
    items: counter(),
    fields: json().$type<FieldCounts>().notNull(),
    /** It is back in the frontier, and is kept until its retry is finished. */
    isRetried: boolean().notNull().default(false),
  },
  (t) => [primaryKey({ columns: [t.job, t.n] }), index().on(t.job, t.page)],
);

/** A value is encrypted, as it may hold a session's cookies, or else is a JSON string. */
export const crawlState = pgTable(
  'crawl_state',
  {
    job: job(),
    name: text().notNull(),
    /** Empty for a text that a worker has removed, which the others have to hear of too. */
    value: text().notNull(),
    /** Set on what a crew's workers pass on to each other. */
    version: whole(),
  },
  (t) => [
    primaryKey({ columns: [t.job, t.name] }),
    index('crawl_state_changes').on(t.job, t.version).where(sql`version is not null`),
  ],
);

export const fetches = pgTable(
  'fetches',
  {
    job: job(),
    n: whole().notNull(),
    time: moment().notNull(),
    status: integer(),
    bytes: whole().notNull(),
    durationMs: integer().notNull(),
    method: text().notNull(),
    url: text().notNull(),
    error: text(),
  },
  (t) => [primaryKey({ columns: [t.job, t.n] })],
);

export const logs = pgTable(
  'logs',
  {
    job: job(),
    n: whole().notNull(),
    time: moment().notNull(),
    attempt: integer().notNull(),
    level: text({ enum: LOG_LEVELS }).notNull(),
    logger: text().notNull(),
    message: text().notNull(),
  },
  (t) => [primaryKey({ columns: [t.job, t.n] })],
);

/** Which attempt has the turn at something that jobs share. A row whose attempt has ended counts for nothing. */
export const turns = pgTable('turns', { name: text().primaryKey(), job: job(), attempt: integer().notNull() });

/** Work for the sweep: all rows of a deleted job, the frontier and seen set of a completed one, the digests of a deleted schedule. */
export const purges = pgTable('purges', {
  id: whole().primaryKey().generatedAlwaysAsIdentity(),
  kind: text({ enum: ['job', 'crawl', 'schedule'] }).notNull(),
  owner: text().notNull(),
});
