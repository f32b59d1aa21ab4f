import { pgTable, text } from 'drizzle-orm/pg-core';
import { stamp } from './columns.js';

/** Each running API and worker, with the checks of its secret keys. A rotation waits for what they report. */
export const keyHolders = pgTable('key_holders', {
  id: text().primaryKey(),
  name: text().notNull(),
  holds: text().array().notNull(),
  writesWith: text().notNull(),
  seenAt: stamp(),
});
