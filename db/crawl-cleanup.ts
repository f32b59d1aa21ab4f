import { eq, sql } from 'drizzle-orm';
import type { Db } from './database.js';
import type { JobRow } from './locks.js';
import { crawlState, frontier, openPages, purges } from './schema/crawl.js';
import { progress } from './schema/jobs.js';

/** Removes the parts of pages that an earlier attempt left unfinished. */
export async function discardOpenPages(tx: Db, job: JobRow): Promise<void> {
  const open = await tx.select({ page: openPages.page }).from(openPages).where(eq(openPages.job, job.seq));
  if (open.length === 0) return;
  const unfinished = sql`job = ${job.seq} and page in (select page from open_pages where job = ${job.seq})`;
  for (const table of ['items', 'frontier', 'seen']) {
    await tx.execute(sql`delete from ${sql.raw(table)} where ${unfinished}`);
  }
  if (job.onlyNewItems) {
    await tx.execute(sql`delete from schedule_items where schedule_id = ${job.scheduleId} and ${unfinished}`);
  }
  await tx.delete(openPages).where(eq(openPages.job, job.seq));
}

/** Drops what only a resume needs. Requests and cookies may hold secrets, so they go at once; the seen set can wait. */
export async function forgetCrawl(tx: Db, job: number): Promise<void> {
  await tx.delete(frontier).where(eq(frontier.job, job));
  await tx.delete(crawlState).where(eq(crawlState.job, job));
  await tx.update(progress).set({ pendingCount: 0 }).where(eq(progress.job, job));
  await tx.insert(purges).values({ kind: 'seen', owner: String(job) });
}
