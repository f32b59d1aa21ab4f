import {
  boolean,
  date,
  doublePrecision,
  index,
  integer,
  json,
  pgTable,
  primaryKey,
  text,
  unique,
  uuid,
} from 'drizzle-orm/pg-core';
import { TIER_NAMES, type TierName } from '../../protocol/job.js';
import type { JobEvent, Notification } from '../../protocol/notifications.js';
import { bytes, counter, IN_PART, moment, stamp, whole } from './columns.js';

export const installation = pgTable('installation', {
  /** Keeps the table to one row. */
  single: boolean().primaryKey().default(true),
  id: text().notNull(),
  /** A keyed digest, by which a process notices that its secret key is not the one that the data was written with. */
  keyCheck: text().notNull(),
  /** The same for the earlier keys that are needed until a rotation has finished, oldest first. */
  formerKeyChecks: text().array().notNull().default([]),
  /** When the key was last changed, and since when every process has written with it. */
  rotatedAt: moment(),
  switchedAt: moment(),
});

export const projects = pgTable('projects', {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  name: text().notNull().unique(),
  image: text(),
  maxRunningJobs: integer(),
  maxMemory: whole(),
  retentionDays: doublePrecision(),
  maxRetentionDays: doublePrecision(),
  defaultTier: text({ enum: TIER_NAMES }),
  createdAt: stamp(),
});

export const projectId = () =>
  integer()
    .notNull()
    .references(() => projects.id, { onDelete: 'cascade' });

export const versions = pgTable(
  'versions',
  {
    id: integer().primaryKey().generatedAlwaysAsIdentity(),
    projectId: projectId(),
    name: text().notNull(),
    bundle: bytes().notNull(),
    sha256: text().notNull(),
    size: integer().notNull(),
    spiders: text().array().notNull(),
    /** Set for a Scrapy project: what its build locked, with logins hidden, and the digest of its files. */
    python: json().$type<{ release: string; requirements: string[]; digest: string }>(),
    createdBy: text().notNull(),
    createdAt: stamp(),
    /** New jobs take the version that was activated last. */
    activatedAt: stamp(),
  },
  (t) => [unique().on(t.projectId, t.name)],
);

export const spiderLimits = pgTable(
  'spider_limits',
  {
    projectId: projectId(),
    spider: text().notNull(),
    maxRunningJobs: integer(),
    defaultTier: text({ enum: TIER_NAMES }),
  },
  (t) => [primaryKey({ columns: [t.projectId, t.spider] })],
);

export const VARIABLE_SCOPES = ['project', 'spider', 'schedule', 'job'] as const;

export const variables = pgTable(
  'variables',
  {
    projectId: projectId(),
    scope: text({ enum: VARIABLE_SCOPES }).notNull(),
    /** The spider's name, the schedule's id or the job's id; empty for the project. */
    owner: text().notNull(),
    name: text().notNull(),
    /** Encrypted when secret. */
    value: text().notNull(),
    secret: boolean().notNull(),
  },
  (t) => [primaryKey({ columns: [t.projectId, t.scope, t.owner, t.name] })],
);

/** What a person chooses about a job, and what a schedule gives each of its jobs. */
export interface JobOptions {
  args?: Record<string, unknown> | undefined;
  settings?: Record<string, unknown> | undefined;
  tags?: string[] | undefined;
  tier?: TierName | undefined;
  maxTier?: TierName | undefined;
  workers?: number | undefined;
  priority?: number | undefined;
  version?: string | undefined;
  timeLimit?: number | null | undefined;
  stallLimit?: number | null | undefined;
  retentionDays?: number | null | undefined;
}

export const schedules = pgTable(
  'schedules',
  {
    id: text().primaryKey(),
    projectId: projectId(),
    name: text().notNull(),
    spider: text().notNull(),
    cron: text().notNull(),
    timeZone: text().notNull(),
    paused: boolean().notNull(),
    allowOverlap: boolean().notNull(),
    onlyNewItems: boolean().notNull(),
    options: json().$type<JobOptions>().notNull(),
    /** Repeats `options.version`: Postgres cannot look into JSON that holds a NUL. */
    pinnedVersion: text(),
    /** What the latest tick did. */
    lastTick: json().$type<{ at: string; jobId: string | null; skipped: string | null }>(),
    createdAt: stamp(),
  },
  (t) => [unique().on(t.projectId, t.name)],
);

/** Digests of the items that a schedule's jobs have stored. They outlive the jobs, and are purged with the schedule. */
export const scheduleItems = pgTable(
  'schedule_items',
  { scheduleId: text().notNull(), key: uuid().notNull(), job: whole().notNull(), page: whole() },
  (t) => [
    primaryKey({ columns: [t.scheduleId, t.key, t.job] }),
    index('schedule_items_parts').on(t.job, t.page).where(IN_PART),
  ],
);

export const webhooks = pgTable(
  'webhooks',
  {
    id: text().primaryKey(),
    projectId: projectId(),
    kind: text({ enum: ['http', 'mail'] }).notNull(),
    /** The URL or the mail address. Encrypted, as the URL of a chat room's hook is its password. */
    target: text().notNull(),
    /** The target as it may be shown. */
    label: text().notNull(),
    /** Encrypted. */
    secret: text(),
    events: text().array().$type<JobEvent[]>().notNull(),
    createdAt: stamp(),
  },
  (t) => [index().on(t.projectId)],
);

/** An outbox: a row is written together with the end of its job, and a workflow then delivers it. */
export const deliveries = pgTable(
  'deliveries',
  {
    id: text().primaryKey(),
    webhookId: text()
      .notNull()
      .references(() => webhooks.id, { onDelete: 'cascade' }),
    notification: json().$type<Notification>().notNull(),
    status: text({ enum: ['new', 'sending', 'delivered', 'failed'] })
      .notNull()
      .default('new'),
    tries: integer().notNull().default(0),
    error: text(),
    createdAt: stamp(),
    deliveredAt: moment(),
  },
  (t) => [index().on(t.webhookId, t.createdAt), index().on(t.status, t.createdAt)],
);

/** Added to when an attempt ends, and kept when its job is deleted. */
export const usage = pgTable(
  'usage',
  {
    projectId: projectId(),
    day: date().notNull(),
    milliseconds: counter(),
    requests: counter(),
    bytes: counter(),
    items: counter(),
  },
  (t) => [primaryKey({ columns: [t.projectId, t.day] })],
);
