import { z } from '@hono/zod-openapi';
import { finishBuild } from '../../db/jobs/builds.js';
import { spiderNameFault } from '../../protocol/bundle.js';
import type { Router } from '../router.js';
import { activateHighest } from '../scrapyd/projects.js';

const Line = z.string().regex(/^\P{Cc}{1,4000}$/u);
const SpiderName = z.string().refine((name) => !spiderNameFault(name), 'cannot name a spider');

export function buildRoutes(router: Router): void {
  router.add(
    {
      method: 'post',
      path: '/api/attempt/build',
      tag: 'Attempts',
      access: 'attempt',
      summary: "Report a Scrapy project's packages and spiders, which stores its version and completes the job",
      body: z.object({
        python: z.string().regex(/^3\.\d{1,3}$/),
        requirements: z.array(Line),
        settingsModule: Line,
        spiders: z.array(SpiderName).min(1),
      }),
    },
    ({ ref, body }) => finishBuild(router.services.db, ref, body, activateHighest),
  );
}
