/** How jobs take turns at something that cannot be locked where it is, such as a feed on an FTP server. */
import { z } from '@hono/zod-openapi';
import { endTurn, takeTurn } from '../../db/crawl/turns.js';
import type { Router } from '../router.js';

const common = {
  tag: 'Attempts',
  access: 'attempt',
  method: 'post',
  body: z.object({ name: z.string().regex(/^[0-9a-f]{64}$/) }),
} as const;

export function turnRoutes(router: Router): void {
  const { db } = router.services;

  router.add(
    {
      ...common,
      path: '/api/attempt/turns/take',
      summary: 'Take a turn, unless another attempt has it',
      reply: z.object({ taken: z.boolean() }),
    },
    async ({ job, ref, body }) => ({ taken: await takeTurn(db, job.seq, ref.attempt, body.name) }),
  );

  router.add({ ...common, path: '/api/attempt/turns/end', summary: 'End a turn' }, ({ job, ref, body }) =>
    endTurn(db, job.seq, ref.attempt, body.name),
  );
}
