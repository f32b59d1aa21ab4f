import { index, integer, pgTable, primaryKey, text } from 'drizzle-orm/pg-core';
import { ROLES } from '../../protocol/access.js';
import { moment, stamp, whole } from './columns.js';
import { projectId, projects } from './projects.js';

export const users = pgTable('users', {
  id: integer().primaryKey().generatedAlwaysAsIdentity(),
  name: text().notNull().unique(),
  createdAt: stamp(),
});

export const members = pgTable(
  'members',
  {
    projectId: projectId(),
    userId: integer()
      .notNull()
      .references(() => users.id, { onDelete: 'cascade' }),
    role: text({ enum: ROLES }).notNull(),
  },
  (t) => [primaryKey({ columns: [t.projectId, t.userId] }), index().on(t.userId)],
);

/** A token acts for its user, within its project and up to its role. It has a user, a project, or both. */
export const tokens = pgTable(
  'tokens',
  {
    id: text().primaryKey(),
    name: text().notNull(),
    hash: text().notNull().unique(),
    userId: integer().references(() => users.id, { onDelete: 'cascade' }),
    projectId: integer().references(() => projects.id, { onDelete: 'cascade' }),
    role: text({ enum: ROLES }),
    createdAt: stamp(),
    lastUsedAt: moment(),
  },
  (t) => [index().on(t.projectId), index().on(t.userId)],
);

export const activity = pgTable(
  'activity',
  {
    id: whole().primaryKey().generatedAlwaysAsIdentity(),
    /** Null for what concerns the whole platform, and once the project is deleted. */
    projectId: integer().references(() => projects.id, { onDelete: 'set null' }),
    actor: text().notNull(),
    action: text().notNull(),
    subject: text().notNull(),
    at: stamp(),
  },
  (t) => [index().on(t.projectId, t.id)],
);
