import { z } from '@hono/zod-openapi';
import {
  type Result,
  type ResultKind,
  type ResultQuery,
  type ResultView,
  viewResults,
} from '../../db/results/results.js';
import { exportItems, FEED_FORMATS } from '../../exporters/index.js';
import { LOG_LEVELS } from '../../protocol/commit.js';
import type { Router } from '../router.js';
import { Limit, NextCursor, NumberCursor } from '../schemas/common.js';
import { Cause } from '../schemas/failure.js';

const FORMATS = ['jsonl', 'json', 'csv', 'xml'] as const;
const tag = 'Results';

const contains = (what: string) =>
  z.string().optional().describe(`Only where the ${what} holds this text, in any case`);
export const LogFilter = {
  level: z.enum(LOG_LEVELS).optional().describe('The lowest level to give'),
  contains: contains('message'),
};

export const Scan = z.coerce
  .number()
  .int()
  .min(1)
  .optional()
  .describe('Searches no more rows than this. The page may then be short or empty, with a `nextCursor` that goes on');

const KINDS: { kind: ResultKind; what: string; filter: z.ZodRawShape }[] = [
  { kind: 'items', what: 'items', filter: { contains: contains("item's JSON") } },
  { kind: 'requests', what: 'request log', filter: { contains: contains('URL') } },
  { kind: 'logs', what: 'log', filter: LogFilter },
  { kind: 'failures', what: 'failed pages', filter: { cause: Cause.optional(), contains: contains('URL') } },
];

const ExportQuery = z.strictObject({
  format: z.enum(FORMATS).default('jsonl'),
  fields: z.string().min(1).optional().describe('Only these fields, in this order, with commas between'),
  limit: z.coerce.number().int().min(1).optional(),
  guardFormulas: z
    .enum(['true', 'false'])
    .optional()
    .describe('With `false`, a CSV cell that begins as a formula does gets no apostrophe before it'),
});

async function* texts(view: ResultView, query: ResultQuery): AsyncGenerator<string[]> {
  for await (const batch of view.batches(query)) yield batch.map(({ data }) => data);
}

/** Pulls one chunk at a time, as the client reads. A failure midway breaks the connection, so no export looks whole that is not. */
export function streamOf(chunks: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      else controller.enqueue(value);
    },
    async cancel() {
      await chunks.return(undefined);
    },
  });
}

/** Rows as JSON, with each row's own text unchanged. A page of huge rows ends early. */
async function readPage(
  view: ResultView,
  query: ResultQuery & { limit: number },
): Promise<{ list: string; nextCursor: string | null }> {
  const found: Result[] = [];
  let bytes = 0;
  let isFull = false;
  for await (const batch of view.batches(query)) {
    found.push(...batch);
    bytes += batch.reduce((total, { data }) => total + data.length, 0);
    isFull = found.length >= query.limit || bytes > 8 * 2 ** 20;
    if (isFull) break;
  }
  const reached = isFull ? found.at(-1)!.n : (query.until ?? view.last);
  return {
    list: `[${found.map(({ data }) => data).join(',')}]`,
    nextCursor: reached < view.last ? String(reached) : null,
  };
}

export function resultRoutes(router: Router): void {
  const { db } = router.services;
  for (const { kind, what, filter } of KINDS) {
    router.add(
      {
        method: 'get',
        path: `/api/jobs/{id}/${kind}`,
        tag,
        summary: `Export a job's ${what}`,
        access: { job: 'viewer' },
        description: 'Streamed. For a running job it gives what was stored when the request came.',
        query: ExportQuery.extend(filter) as typeof ExportQuery,
        produces: FORMATS.map((format) => FEED_FORMATS[format].contentType!),
      },
      async ({ c, record: { job }, query: { format, fields, guardFormulas, ...query } }) => {
        const view = await viewResults(db, job.seq, kind);
        const chunks = exportItems(FEED_FORMATS[format], () => texts(view, query), {
          ...(fields && { fields: fields.split(',') }),
          guardFormulas: guardFormulas !== 'false',
        });
        return c.body(streamOf(chunks), 200, {
          'content-type': FEED_FORMATS[format].contentType!,
          'content-disposition': `attachment; filename="${job.id}-${kind}.${format}"`,
        });
      },
    );

    const PageQuery = z.strictObject({ limit: Limit, cursor: NumberCursor.optional(), scan: Scan });
    router.add(
      {
        method: 'get',
        path: `/api/jobs/{id}/${kind}/page`,
        tag,
        summary: `Read a page of a job's ${what}`,
        access: { job: 'viewer' },
        description: 'Rows are numbered from 1, and a cursor is the number after which the page begins.',
        query: PageQuery.extend(filter) as typeof PageQuery,
        reply: z.object({ [kind]: z.array(z.record(z.string(), z.unknown())), nextCursor: NextCursor }),
      },
      async ({ c, record: { job }, query: { cursor = 0, scan, ...query } }) => {
        const { list, nextCursor } = await readPage(await viewResults(db, job.seq, kind, job.status === 'RUNNING'), {
          ...query,
          withId: true,
          after: cursor,
          until: scan && cursor + scan,
        });
        return c.body(`{"${kind}":${list},"nextCursor":${JSON.stringify(nextCursor)}}`, 200, {
          'content-type': 'application/json',
        });
      },
    );
  }
}
