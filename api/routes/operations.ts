import { z } from '@hono/zod-openapi';
import { isReadOnly, within } from '../../db/pool.js';
import { Refusal } from '../../db/refusal.js';
import type { Router } from '../router.js';

const DATABASE_DEADLINE_MS = 4000;

const common = { method: 'get', tag: 'Operations', access: 'open' } as const;

export function operationRoutes(router: Router): void {
  const { db, control, metrics, closing, version } = router.services;

  router.add(
    {
      ...common,
      path: '/healthz',
      summary: 'Tell that the process is alive',
      reply: z.object({ status: z.literal('ok'), version: z.string() }),
    },
    async () => ({
      status: 'ok' as const,
      version,
    }),
  );

  router.add(
    {
      ...common,
      path: '/readyz',
      summary: 'Tell whether the API can serve',
      description:
        'It needs a database that answers and can be written to. Without Temporal it still takes jobs and commits, so it stays ready and says so.',
      reply: z.object({ status: z.literal('ok'), temporal: z.enum(['ok', 'unreachable']) }),
    },
    async () => {
      if (closing.aborted) throw new Refusal('unavailable', 'The API is shutting down.');
      const [temporal, readOnly] = await Promise.all([
        control.ping(700).then(
          () => 'ok' as const,
          () => 'unreachable' as const,
        ),
        within(DATABASE_DEADLINE_MS, isReadOnly(db)),
      ]);
      if (readOnly) throw new Refusal('unavailable', 'The database is read-only, as after a failover.');
      return { status: 'ok' as const, temporal };
    },
  );

  router.add(
    { ...common, path: '/metrics', summary: 'Give metrics for Prometheus', produces: ['text/plain'] },
    async ({ c }) => {
      const { text, contentType } = await metrics.render();
      return c.body(text, 200, { 'content-type': contentType });
    },
  );

  let document: object | undefined;
  router.add(
    { ...common, path: '/api/openapi.json', summary: 'Give this document', produces: ['application/json'] },
    async ({ c }) => {
      document ??= router.app.getOpenAPI31Document({
        openapi: '3.1.0',
        info: { title: 'Dragline', version, description: 'Deploy spiders, queue jobs and read their items.' },
      });
      return c.json(document);
    },
  );
}
