import { eq, isNull } from 'drizzle-orm';
import type { Db } from './database.js';
import { randomId } from './ids.js';
import { settle } from './jobs/endings.js';
import { attempts, jobs } from './schema/jobs.js';
import { keyHolders } from './schema/keys.js';
import { deliveries, installation } from './schema/projects.js';

/**
 * Cuts a restored database loose from the processes and workflows of its original, which may still run. Gives the number
 * of jobs that will resume.
 */
export async function cutLoose(db: Db): Promise<number> {
  // Task queues, local jobs' records, the cluster's Jobs and the session cookie all go by this id.
  await db.update(installation).set({ id: randomId(6) });
  await db.delete(keyHolders);
  await db.update(deliveries).set({ status: 'new' }).where(eq(deliveries.status, 'sending'));
  const live = await db
    .select({ jobId: jobs.id, attempt: attempts.attempt })
    .from(attempts)
    .innerJoin(jobs, eq(jobs.seq, attempts.job))
    .where(isNull(attempts.endedAt));
  const resuming = new Set<string>();
  for (const ref of live) {
    const message = 'The platform was restored from a backup';
    const settled = await settle(db, ref, { kind: 'interrupted', reason: 'restored', message });
    if (settled?.status === 'IN_QUEUE') resuming.add(ref.jobId);
  }
  return resuming.size;
}
