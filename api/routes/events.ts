import { z } from '@hono/zod-openapi';
import { streamSSE } from 'hono/streaming';
import { viewResults } from '../../db/results/results.js';
import { ENDED_STATUSES } from '../../protocol/job.js';
import { describeError } from '../../protocol/log.js';
import { authenticate } from '../authentication.js';
import { requireJob } from '../authorization.js';
import { parseInput } from '../input.js';
import type { Router } from '../router.js';
import { NumberCursor } from '../schemas/common.js';
import { showJob } from '../schemas/job.js';
import { noteWatcher } from '../watchers.js';
import { LogFilter } from './results.js';

const POLL_MS = 500;
const ROUNDS_PER_CHECK = 20;

export function eventRoutes(router: Router): void {
  const { services } = router;
  const { db, closing, log } = services;
  router.add(
    {
      method: 'get',
      path: '/api/jobs/{id}/events',
      tag: 'Results',
      summary: "Follow a job's log and progress",
      access: { job: 'viewer' },
      description:
        'Server-sent events: `log` for each line, with its number as the id; `progress` with the job when it changes; `end` when it has ended. After a break, send `Last-Event-ID` or `cursor` to go on.',
      query: z.strictObject({ cursor: NumberCursor.optional(), ...LogFilter }),
      produces: ['text/event-stream'],
    },
    async ({ c, caller, record: { job }, query: { cursor = 0, ...filter } }) => {
      let after = parseInput(NumberCursor, c.req.header('last-event-id') ?? cursor, 'Last-Event-ID');
      c.header('x-accel-buffering', 'no');
      return streamSSE(c, async (stream) => {
        try {
          for (let round = 1, sent = ''; !stream.aborted && !closing.aborted; round++) {
            if (round % ROUNDS_PER_CHECK === 0) {
              // A revoked token ends the stream, and the comment keeps proxies from ending a quiet one.
              caller = await authenticate(services, c);
              await stream.write(':\n\n');
            }
            // The job is read before its log, so that an ended job's log is whole.
            const record = await requireJob(db, caller, job.id, 'viewer');
            if (round % ROUNDS_PER_CHECK === 1) noteWatcher(services, record.job);
            if (record.progress.lastLog > after) {
              const view = await viewResults(db, job.seq, 'logs');
              for await (const batch of view.batches({ ...filter, after })) {
                if (stream.aborted) return;
                await stream.write(batch.map(({ n, data }) => `event: log\nid: ${n}\ndata: ${data}\n\n`).join(''));
              }
              after = view.last;
            }
            const data = JSON.stringify(showJob(services, record));
            if (data !== sent) await stream.writeSSE({ event: 'progress', data });
            sent = data;
            if (ENDED_STATUSES.includes(record.job.status)) return await stream.writeSSE({ event: 'end', data });
            await stream.sleep(POLL_MS);
          }
        } catch (error) {
          // Without `end` the client connects again, and is then told the cause.
          log.debug(`An event stream broke off: ${describeError(error)}`, { job: job.id });
        }
      });
    },
  );
}
