import { z } from '@hono/zod-openapi';
import { START_OVER_OUTCOMES, startOver } from '../../db/crawl/start-over.js';
import type { Router } from '../router.js';

export function startOverRoutes(router: Router): void {
  const { db } = router.services;

  router.add(
    {
      tag: 'Attempts',
      access: 'attempt',
      method: 'post',
      path: '/api/attempt/start-over',
      summary: 'Discard what the job has crawled, a step at a time',
      body: z.object({ reason: z.string().max(2000) }),
      reply: z.object({ outcome: z.enum(START_OVER_OUTCOMES) }),
    },
    async ({ ref, body }) => ({ outcome: await startOver(db, ref, body.reason) }),
  );
}
