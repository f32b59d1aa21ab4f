/** Flags a completed job whose results miss the spider's expectations, or fall far below its recent runs. */
import { and, desc, eq, lt, sql } from 'drizzle-orm';
import type { Expectations } from '../../protocol/attempt.js';
import { median } from '../../protocol/median.js';
import type { Flag } from '../../protocol/notifications.js';
import type { Db } from '../database.js';
import type { JobRow } from '../jobs/locks.js';
import { jobs, progress } from '../schema/jobs.js';
import { coverage } from './item-fields.js';

type Run = typeof progress.$inferSelect;

const RECENT_RUNS = 5;
const LEAST_RUNS = 2;
/** "Far below" is under this share of the recent runs' median. */
const FAR_BELOW = 0.5;

const percent = (share: number): string => `${Math.floor(share * 1000) / 10}%`;

function* missedExpectations(run: Run, { minItems, requiredFields = [], maxErrors }: Expectations): Generator<Flag> {
  if (minItems !== undefined && run.itemCount < minItems) {
    yield { code: 'too_few_items', message: `${run.itemCount} items, where at least ${minItems} are expected` };
  }
  const shares = coverage(run.fields, run.itemCount);
  for (const field of run.itemCount > 0 ? requiredFields : []) {
    const share = shares.get(field) ?? 0;
    if (share < 1)
      yield { code: 'missing_field', message: `The required field "${field}" is filled in ${percent(share)} of items` };
  }
  const errors = Number(run.stats['log_count/ERROR'] ?? 0);
  if (maxErrors !== undefined && errors > maxErrors) {
    yield { code: 'too_many_errors', message: `${errors} errors, where at most ${maxErrors} are expected` };
  }
}

/** Needs no expectation: a crawl that got nothing, and was refused something, has not done its work. */
function* nothingSucceeded({ failureCount, stats }: Run, scraped: number): Generator<Flag> {
  const forbidden = Number(stats['robotstxt/forbidden'] ?? 0);
  if (scraped > 0 || failureCount + forbidden === 0) return;
  const pages = (count: number): string => (count === 1 ? '1 page' : `${count} pages`);
  const why = failureCount > 0 ? `${pages(failureCount)} failed` : `robots.txt forbade ${pages(forbidden)}`;
  yield { code: 'nothing_succeeded', message: `No item was scraped, and ${why}` };
}

function* drops(run: Run, recent: Run[]): Generator<Flag> {
  if (recent.length < LEAST_RUNS) return;
  const usual = median(recent.map(({ itemCount }) => itemCount));
  if (run.itemCount < usual * FAR_BELOW) {
    yield {
      code: 'items_dropped',
      message: `${run.itemCount} items, where recent runs had about ${Math.round(usual)}`,
    };
  }
  if (run.itemCount === 0) return;
  const now = coverage(run.fields, run.itemCount);
  const before = recent.map(({ fields, itemCount }) => coverage(fields, itemCount));
  for (const field of new Set(before.flatMap((shares) => [...shares.keys()]))) {
    const usualShare = median(before.map((shares) => shares.get(field) ?? 0));
    const share = now.get(field) ?? 0;
    // A field that most items lack anyway swings too much to judge.
    if (usualShare < 0.5 || share >= usualShare * FAR_BELOW) continue;
    const message = `"${field}" is filled in ${percent(share)} of items, where recent runs had ${percent(usualShare)}`;
    yield { code: 'field_dropped', message };
  }
}

/** Earlier completed jobs of the same spider with the same arguments. Only the latest thousand are searched. */
async function recentRuns(tx: Db, job: JobRow): Promise<Run[]> {
  const earlier = tx
    .select({ seq: jobs.seq, status: jobs.status, args: jobs.args, onlyNewItems: jobs.onlyNewItems })
    .from(jobs)
    .where(and(eq(jobs.projectId, job.projectId), eq(jobs.spider, job.spider), lt(jobs.seq, job.seq)))
    .orderBy(desc(jobs.seq))
    .limit(1000)
    .as('earlier');
  const sameArgs = sql`${earlier.args}::text = ${JSON.stringify(job.args)}`;
  const found = await tx
    .select({ run: progress })
    .from(earlier)
    .innerJoin(progress, eq(progress.job, earlier.seq))
    .where(and(eq(earlier.status, 'COMPLETED'), eq(earlier.onlyNewItems, false), sameArgs))
    .orderBy(desc(earlier.seq))
    .limit(RECENT_RUNS);
  return found.map(({ run }) => run);
}

export async function flagJob(tx: Db, job: JobRow): Promise<Flag[]> {
  const run = (await tx.select().from(progress).where(eq(progress.job, job.seq)))[0]!;
  // A job that stores only new items is judged by all that it scraped, and is not compared with others.
  const scraped = Number(run.stats.item_scraped_count ?? 0);
  const { minItems, ...others } = run.expectations ?? {};
  const flags = [
    ...nothingSucceeded(run, Math.max(scraped, run.itemCount)),
    ...missedExpectations(job.onlyNewItems ? { ...run, itemCount: scraped } : run, { minItems }),
    ...missedExpectations(run, others),
    ...drops(run, job.onlyNewItems ? [] : await recentRuns(tx, job)),
  ];
  if (flags.length > 0) await tx.update(jobs).set({ flags }).where(eq(jobs.seq, job.seq));
  return flags;
}
