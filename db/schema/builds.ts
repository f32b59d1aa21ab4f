import { boolean, pgTable, text } from 'drizzle-orm/pg-core';
import { bytes, whole } from './columns.js';
import { jobs } from './jobs.js';

/** An upload of a Scrapy project, until its build job has made a version of it. */
export const builds = pgTable('builds', {
  job: whole()
    .primaryKey()
    .references(() => jobs.seq, { onDelete: 'cascade' }),
  bundle: bytes().notNull(),
  /** Null when the version is to be named by its digest. */
  name: text(),
  /** Then it may replace its namesake, and the highest version becomes the active one. */
  viaScrapyd: boolean().notNull(),
});
