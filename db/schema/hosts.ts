import { boolean, doublePrecision, index, integer, json, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import type { Limit } from '../../sharing/limit.js';
import { counter, moment, stamp } from './columns.js';
import { projectId } from './projects.js';

export const budgets = pgTable('budgets', {
  /** A host's name, or `*.domain`. */
  host: text().primaryKey(),
  digest: text().notNull().unique(),
  requestsPerSecond: doublePrecision(),
  concurrency: integer(),
  updatedAt: stamp(),
});

/** Counts the changes of `budgets`, so that a job can tell that its list is stale. It has no row before the first. */
export const budgetChanges = pgTable('budget_changes', {
  single: boolean().primaryKey().default(true),
  version: counter(),
});

/** Who has which share of a budget, of a project's pace on a host, or of a crew's. */
export const limits = pgTable('limits', {
  key: text().primaryKey(),
  state: json().$type<Limit>().notNull(),
  expiresAt: moment().notNull(),
});

/** Hosts that have asked one of a project's jobs for a pause. */
export const pauses = pgTable(
  'pauses',
  { projectId: projectId(), host: text().notNull(), until: moment().notNull() },
  (t) => [primaryKey({ columns: [t.projectId, t.host] }), index().on(t.projectId, t.until)],
);
