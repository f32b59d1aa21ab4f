/** The routes by which a job's process hears news, and shares a crawl or a host with others. */
import { z } from '@hono/zod-openapi';
import { claimItemKeys } from '../../db/crew/filter.js';
import { budgetsForJobs } from '../../db/hosts/budgets.js';
import { leaseShares, readPauses } from '../../db/hosts/shares.js';
import { attemptHasEnded } from '../../db/jobs/locks.js';
import { MAX_COMMIT_BYTES } from '../../protocol/commit.js';
import { markOf } from '../news-desk.js';
import type { Router } from '../router.js';
import { PaceCall, PaceNews, PaceReply } from '../schemas/crew.js';

const common = { tag: 'Attempts', access: 'attempt', method: 'post', maxBodyBytes: MAX_COMMIT_BYTES } as const;

export function sharingRoutes(router: Router): void {
  const { db, desk } = router.services;

  router.add(
    {
      ...common,
      access: 'attemptToken',
      path: '/api/attempt/news',
      summary: 'Wait for a stop, a watcher, or a change of budgets or pauses',
      body: z.object({ mark: z.string(), budgetsVersion: z.int() }),
      reply: PaceNews.extend({ stop: z.string().nullable(), isWatched: z.boolean(), mark: z.string() }),
    },
    async ({ ref, body }) => {
      const news = await desk.next(ref, body.mark);
      if (!news) throw attemptHasEnded(ref);
      const { stop, isWatched, projectId, pausesMark, budgetsVersion } = news;
      return {
        ...{ stop, isWatched, mark: markOf(news) },
        pauses: pausesMark > 0 ? await readPauses(db, projectId) : [],
        budgets: budgetsVersion > body.budgetsVersion ? await budgetsForJobs(db) : undefined,
      };
    },
  );

  router.add(
    { ...common, path: '/api/attempt/pace', summary: 'Lease shares of hosts', body: PaceCall, reply: PaceReply },
    ({ job, ref, body }) => leaseShares(db, job, ref.attempt, body),
  );

  router.add(
    {
      ...common,
      access: 'attemptToken',
      path: '/api/attempt/claims',
      summary: "Claim items' keys for open pages, as one of several workers",
      body: z.object({
        sequence: z.int().min(1),
        claims: z.array(z.tuple([z.int(), z.string().regex(/^[0-9a-f]{32}$/)])),
      }),
      reply: z.object({ fresh: z.array(z.boolean()) }),
    },
    async ({ ref, body }) => ({ fresh: await claimItemKeys(db, ref, body.sequence, body.claims) }),
  );
}
