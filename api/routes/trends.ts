import { z } from '@hono/zod-openapi';
import { visibleJobIds } from '../../db/jobs/jobs.js';
import { listVersions } from '../../db/projects/versions.js';
import { lastRunsOf, logTail, type Run, ratesOf, runsOf } from '../../db/results/trends.js';
import { MIB } from '../../dispatch/quantity.js';
import { compareTiers, TIERS, type Tier as TierSize } from '../../dispatch/tiers.js';
import { LOG_LEVELS } from '../../protocol/commit.js';
import type { TierName } from '../../protocol/job.js';
import { visibleTo } from '../authorization.js';
import type { Router } from '../router.js';
import { Limit, NextCursor, NumberCursor, pageOf, repeatable, Tier } from '../schemas/common.js';
import { Job } from '../schemas/job.js';
import { LogFilter, Scan } from './results.js';

const RunView = Job.pick({
  id: true,
  status: true,
  version: true,
  tier: true,
  flags: true,
  itemCount: true,
  failureCount: true,
  createdAt: true,
}).extend({
  seconds: z.number().describe('Running time over all attempts'),
  peakMemory: z.int(),
  ranOutOfMemory: z.boolean().describe('At its last tier'),
});

export const Runs = z.object({
  runs: z.array(RunView),
  smallestTier: Tier.nullable().describe('That these runs would all have fitted; null when that is unknown'),
});

export const LastRun = RunView.pick({
  id: true,
  status: true,
  itemCount: true,
  failureCount: true,
  createdAt: true,
}).extend({
  spider: z.string(),
  isFlagged: z.boolean(),
});

export const LogTail = z.object({
  logs: z.array(
    z.object({ n: z.int(), time: z.date(), level: z.enum(LOG_LEVELS), logger: z.string(), message: z.string() }),
  ),
  last: z.int().describe("The number of the log's last line, from which `/events` can go on"),
  nextCursor: NextCursor.describe('For the lines before these'),
});

/** Memory is sampled, so a run that was killed for it proves its tier too small whatever its peak seems to be. */
export function smallestTier(runs: Pick<Run, 'tier' | 'peakMemory' | 'ranOutOfMemory'>[]): TierName | null {
  if (runs.every(({ peakMemory }) => peakMemory === 0)) return null;
  const fits = ({ name, memusageLimitMb }: TierSize): boolean =>
    runs.every(
      (run) => run.peakMemory < memusageLimitMb * MIB && (!run.ranOutOfMemory || compareTiers(name, run.tier) > 0),
    );
  return Object.values(TIERS).find(fits)?.name ?? null;
}

export function trendRoutes(router: Router): void {
  const { db } = router.services;

  router.add(
    {
      method: 'get',
      path: '/api/rates',
      tag: 'Jobs',
      summary: 'Give the pace of running jobs',
      description: 'Over about ten seconds, or over the last hundredth of an attempt that has run for long.',
      access: 'token',
      query: z.strictObject({ job: repeatable(z.string()).describe('Their ids') }),
      reply: z.object({
        rates: z.array(z.object({ jobId: z.string(), pagesPerSecond: z.number(), itemsPerSecond: z.number() })),
      }),
    },
    async ({ caller, query: { job = [] } }) => ({
      rates: await ratesOf(db, [...(await visibleJobIds(db, visibleTo(caller), job))]),
    }),
  );

  router.add(
    {
      method: 'get',
      path: '/api/projects/{project}/spiders/{spider}/runs',
      tag: 'Projects',
      summary: "Give the items, running time and peak memory of a spider's recent jobs, newest first",
      access: { project: 'viewer' },
      query: z.strictObject({ limit: Limit }),
      reply: Runs,
    },
    async ({ project, param, query: { limit } }) => {
      const runs = await runsOf(db, project.id, param('spider'), limit);
      return { runs, smallestTier: smallestTier(runs) };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/projects/{project}/last-runs',
      tag: 'Projects',
      summary: "Give the newest job of each of the active version's spiders",
      access: { project: 'viewer' },
      reply: z.object({ runs: z.array(LastRun) }),
    },
    async ({ project }) => {
      const [active] = await listVersions(db, project.id);
      const runs = await lastRunsOf(db, project.id, active?.spiders ?? []);
      return { runs: runs.map((run) => ({ ...run, createdAt: new Date(run.createdAt) })) };
    },
  );

  router.add(
    {
      method: 'get',
      path: '/api/jobs/{id}/logs/tail',
      tag: 'Results',
      summary: "Read a job's log from its end",
      access: { job: 'viewer' },
      query: z.strictObject({ limit: Limit, cursor: NumberCursor.optional(), scan: Scan, ...LogFilter }),
      reply: LogTail,
    },
    async ({ record: { job, progress }, query: { limit, cursor, scan, ...filter } }) => {
      const last = progress.lastLog;
      const until = Math.min(cursor ?? last, last);
      const after = scan ? Math.max(until - scan, 0) : 0;
      const found = await logTail(db, job.seq, { ...filter, after, until, limit: limit + 1 });
      const { page, nextCursor } = pageOf(found, limit, ({ n }) => n - 1);
      return LogTail.parse({
        logs: page.reverse(),
        last,
        nextCursor: nextCursor ?? (after > 0 ? String(after) : null),
      });
    },
  );
}
