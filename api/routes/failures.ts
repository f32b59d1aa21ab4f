/** A job's failed pages by cause, and one by one. Their list is among the results. */
import { z } from '@hono/zod-openapi';
import { Refusal } from '../../db/refusal.js';
import { countByCause, findFailure } from '../../db/results/failures.js';
import { atLeast } from '../../protocol/access.js';
import { roleIn } from '../authorization.js';
import type { Router } from '../router.js';
import { Cause, FailureDetail } from '../schemas/failure.js';

const common = { method: 'get', tag: 'Results', access: { job: 'viewer' } } as const;

export const Causes = z.object({ causes: z.array(z.object({ cause: Cause, count: z.int() })) });

export function failureRoutes(router: Router): void {
  const { db, keyring } = router.services;

  router.add(
    {
      ...common,
      path: '/api/jobs/{id}/failures/causes',
      summary: "Count a job's failed pages by cause",
      reply: Causes,
    },
    async ({ record: { job } }) => ({ causes: await countByCause(db, job.seq) }),
  );

  router.add(
    {
      ...common,
      path: '/api/jobs/{id}/failures/{failure}',
      summary: 'Show a failed page, with its stack and the start of its body',
      description: 'A viewer does not get `response.request`.',
      reply: FailureDetail,
    },
    async ({ caller, record: { job }, param }) => {
      const id = param('failure');
      const found = /^\d{1,15}$/.test(id) ? await findFailure(db, job.seq, Number(id)) : undefined;
      if (!found) throw new Refusal('missing', `Job ${job.id} has no failure "${id}". It may have been retried.`);
      // `meta` and `cbKwargs` may hold a token that the crawl was given, which no mask knows.
      const mayRead = atLeast(roleIn(caller, job.projectId)!, 'developer');
      const response = found.response && {
        ...found.response,
        request: mayRead ? keyring.decrypt(found.response.request) : undefined,
        body: found.body!.toString('base64'),
      };
      // Parsing keeps the fields that the schema names, and drops the row's others.
      return FailureDetail.parse({ ...found, id: found.n, response });
    },
  );
}
