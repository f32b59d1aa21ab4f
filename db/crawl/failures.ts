/** Stores failed pages, puts them back into the frontier, and replaces what they had yielded. */
import { and, asc, eq, gt, sql } from 'drizzle-orm';
import { type FailedPage, type FailureCause, START_CALLBACK, savedForRetry } from '../../protocol/failures.js';
import { array, change, rows, storable } from '../database.js';
import { sumFields } from '../results/item-fields.js';
import { failures } from '../schema/crawl.js';
import type { FieldCounts } from '../schema/jobs.js';
import { storeRequests } from './requests.js';
import { storeState } from './saved.js';
import { type Target, unnest } from './target.js';

const RETRIED_AT_ONCE = 500;
/** How far back in the request log a failed page's line is looked for. */
const RECENT_FETCHES = 5000;

const text = (value: string | null): string | null => value && storable(value);

interface Yielded {
  page: number;
  items: number;
  fields: FieldCounts;
}

/** Moves the items of earlier tries to the failures that take their place. */
async function inherit({ tx, job }: Target, failed: FailedPage[]): Promise<Yielded[]> {
  const heirs = failed.filter(({ inherits }) => inherits !== undefined);
  if (heirs.length === 0) return [];
  const moves = sql`${unnest(heirs, ['bigint', ({ inherits }) => inherits], ['bigint', ({ page }) => page])} as m (was, now)`;
  for (const table of ['items', 'schedule_items'])
    await tx.execute(
      sql`update ${sql.raw(table)} t set page = m.now from ${moves} where t.job = ${job.seq} and t.page = m.was`,
    );
  const gone = await rows<Omit<Yielded, 'fields'> & { fields: string }>(
    tx,
    sql`delete from failures f using ${moves} where f.job = ${job.seq} and f.page = m.was
        returning m.now::float8 as page, items::float8, fields::text`,
  );
  return gone.map((row) => ({ ...row, fields: JSON.parse(row.fields) }));
}

/** `revealed` is what the parts of the commit's finished pages held. */
export async function storeFailures(target: Target, failed: FailedPage[], revealed: Yielded[]): Promise<void> {
  if (failed.length === 0) return;
  const { tx, keyring, job, counts } = target;
  const yielded = new Map([...revealed, ...(await inherit(target, failed))].map((parts) => [parts.page, parts]));
  const given = unnest(
    failed,
    ['bigint', ({ page }) => page],
    ['float8', ({ time }) => time],
    ['int', ({ status }) => status],
    ...(['cause', 'url', 'method', 'callback', 'error', 'stack'] as const).map(
      (name): [string, (failure: FailedPage) => unknown] => ['text', (failure) => text(failure[name])],
    ),
    ['text', ({ request }) => request && keyring.encrypt(JSON.stringify(request))],
    [
      'text',
      ({ response }) =>
        response && JSON.stringify({ ...response, request: keyring.encrypt(response.request), body: undefined }),
    ],
    ['text', ({ response }) => response?.body ?? null],
    ['bigint', ({ page }) => yielded.get(page)?.items ?? 0],
    ['text', ({ page }) => JSON.stringify(yielded.get(page)?.fields ?? [])],
  );
  // The request log has a failed download's error and a refused status already, but not what went wrong after those.
  await tx.execute(
    sql`with stored as (
          insert into failures (job, n, page, time, status, cause, url, method, callback, error, stack, request, response, body, items, fields)
          select ${job.seq}, ${counts.lastFailure} + n, page, to_timestamp(time / 1000), status, cause, url, method, callback,
                 error, stack, request, response::json, decode(body, 'base64'), items, fields::json
          from ${given} with ordinality
            as given (page, time, status, cause, url, method, callback, error, stack, request, response, body, items, fields, n)
          returning url, cause, error
        ), lines as (
          select max(f.n) as n, min(s.error) as error from stored s join fetches f on f.url = s.url
          where s.cause not in ('download', 'status') and f.job = ${job.seq} and f.n > ${counts.lastFetch - RECENT_FETCHES}
          group by s.url
        )
        update fetches f set error = coalesce(f.error, lines.error) from lines where f.job = ${job.seq} and f.n = lines.n`,
  );
  counts.lastFailure += failed.length;
  counts.failureCount += failed.length;
}

/** Removes failed pages with their items. */
export async function replacePages({ tx, job, counts }: Target, pages: number[]): Promise<void> {
  if (pages.length === 0) return;
  const theirs = sql`job = ${job.seq} and page = any(${array(pages, 'bigint')})`;
  const { items, fields, isRetried } = failures;
  const gone = await tx.delete(failures).where(theirs).returning({ items, fields, isRetried });
  counts.failureCount -= gone.filter((failure) => !failure.isRetried).length;
  if (gone.every((failure) => failure.items === 0)) return;
  counts.itemCount -= await change(tx, sql`delete from items where ${theirs}`);
  await tx.execute(sql`delete from schedule_items where ${theirs}`);
  const taken = gone.flatMap((failure) => failure.fields).map(([name, filled]): FieldCounts[0] => [name, -filled]);
  const touched = new Set(taken.map(([name]) => name));
  counts.fields = sumFields(counts.fields, taken).filter(([name, filled]) => filled > 0 || !touched.has(name));
}

async function requeue(target: Target, batch: Pick<typeof failures.$inferSelect, 'page' | 'request'>[]): Promise<void> {
  const { tx, keyring, job, counts } = target;
  const requests = batch.flatMap(({ request }) =>
    request ? { ...JSON.parse(keyring.decrypt(request)), id: counts.nextId++ } : [],
  );
  counts.pendingCount += await storeRequests(target, requests, null);
  const theirs = sql`job = ${job.seq} and page = any(${array(
    batch.map(({ page }) => page),
    'bigint',
  )})`;
  counts.seenCount -= await change(tx, sql`delete from seen where ${theirs} and of_item`);
  // What `startRequests` yielded has no retry to replace it, and goes at once. It is yielded again.
  await replacePages(
    target,
    batch.flatMap(({ page, request }) => (request ? [] : page)),
  );
  await tx.update(failures).set({ isRetried: true }).where(theirs);
  counts.failureCount -= requests.length;
}

/** Puts the pages that stand failed, or those of one cause, back into the frontier. Tells how many there were. */
export async function requeueFailures(target: Target, cause: FailureCause | undefined): Promise<number> {
  const { tx, job, counts } = target;
  const { n, page, request, callback } = failures;
  const standing = and(eq(failures.job, job.seq), eq(failures.isRetried, false), cause && eq(failures.cause, cause));
  let [count, needsStart] = [0, false];
  for (let after = 0; ; ) {
    const batch = await tx
      .select({ n, page, request, callback })
      .from(failures)
      .where(and(standing, gt(n, after)))
      .orderBy(asc(n))
      .limit(RETRIED_AT_ONCE);
    if (batch.length === 0) break;
    await requeue(target, batch);
    count += batch.length;
    needsStart ||= batch.some((failure) => failure.request === null && failure.callback === START_CALLBACK);
    after = batch.at(-1)!.n;
  }
  await storeState(target, savedForRetry(counts.nextId++, { needsStart, hadEnded: job.status === 'COMPLETED' }));
  return count;
}
