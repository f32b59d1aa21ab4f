import { and, eq, sql } from 'drizzle-orm';
import { array, change, type Db } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import { crawlState, frontier, openPages, purges } from '../schema/crawl.js';
import { progress } from '../schema/jobs.js';

/** Removes the parts of pages that an earlier attempt left unfinished, or those of one worker. */
export async function discardOpenPages(tx: Db, job: JobRow, worker?: number): Promise<void> {
  const theirs = and(eq(openPages.job, job.seq), worker === undefined ? undefined : eq(openPages.worker, worker));
  const open = await tx.delete(openPages).where(theirs).returning({ page: openPages.page });
  if (open.length === 0) return;
  const unfinished = sql`job = ${job.seq} and page = any(${array(
    open.map(({ page }) => page),
    'bigint',
  )})`;
  for (const table of ['items', 'frontier', 'seen', 'schedule_items']) {
    await tx.execute(sql`delete from ${sql.raw(table)} where ${unfinished}`);
  }
}

/**
 * Drops what only a resume needs. Requests and cookies may hold secrets, so they go at once, as far as one quick step
 * reaches. The sweep takes the rest of a very large frontier, and the seen set. While pages stand failed, a retry needs
 * all but the frontier.
 */
export async function forgetCrawl(tx: Db, job: number): Promise<void> {
  // A crawl that closed early may not have come to the pages that it was to retry. Those stand failed again.
  const unreached = await change(
    tx,
    sql`update failures set is_retried = false
        where job = ${job} and is_retried and (select pending_count > 0 from progress where job = ${job})`,
  );
  const set = { pendingCount: 0, failureCount: sql`failure_count + ${unreached}` };
  const [counts] = await tx.update(progress).set(set).where(eq(progress.job, job)).returning();
  if (counts!.failureCount > 0) {
    await tx.delete(frontier).where(eq(frontier.job, job));
    return;
  }
  await tx.execute(
    sql`delete from frontier where ctid = any(array(select ctid from frontier where job = ${job} limit 50000))`,
  );
  await tx.delete(crawlState).where(eq(crawlState.job, job));
  await tx.update(progress).set({ givenSecrets: [] }).where(eq(progress.job, job));
  await tx.insert(purges).values({ kind: 'crawl', owner: String(job) });
}
