import { and, desc, eq, lt } from 'drizzle-orm';
import type { Db } from '../database.js';
import { activity } from '../schema/access.js';

export type Activity = typeof activity.$inferSelect;

export async function recordActivity(db: Db, entry: Omit<Activity, 'id' | 'at'>): Promise<void> {
  await db.insert(activity).values(entry);
}

/** Newest first; of one project, or of the whole platform. */
export function listActivity(
  db: Db,
  projectId: number | undefined,
  before: number | undefined,
  limit: number,
): Promise<Activity[]> {
  const ofProject = projectId === undefined ? undefined : eq(activity.projectId, projectId);
  const older = before === undefined ? undefined : lt(activity.id, before);
  return db.select().from(activity).where(and(ofProject, older)).orderBy(desc(activity.id)).limit(limit);
}
