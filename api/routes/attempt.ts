/** The routes of a job's own process. A project's image may hold an older release, so these only ever gain fields. */

import { z } from '@hono/zod-openapi';
import { storeCommit } from '../../db/crawl/commits.js';
import { recordCause, recordPulse } from '../../db/crawl/pulses.js';
import { areSeen, openCrawl, pendingRequests, seenKeysAfter } from '../../db/crawl/reads.js';
import { budgetsForJobs } from '../../db/hosts/budgets.js';
import { readPauses } from '../../db/hosts/shares.js';
import { findBuild } from '../../db/jobs/builds.js';
import { settle } from '../../db/jobs/endings.js';
import { troubleBefore } from '../../db/jobs/jobs.js';
import { start } from '../../db/jobs/transitions.js';
import { findProject } from '../../db/projects/projects.js';
import { handOverVariables } from '../../db/projects/variables.js';
import { isBuiltIn, readBundle } from '../../db/projects/versions.js';
import { Refusal } from '../../db/refusal.js';
import { viewResults } from '../../db/results/results.js';
import { LOG_LEVELS, MAX_COMMIT_BYTES } from '../../protocol/commit.js';
import { SPLITS } from '../../protocol/crew.js';
import { tellEnded, tellWorkers } from '../job-actions.js';
import type { Router } from '../router.js';
import { Label, NumberCursor } from '../schemas/common.js';
import { PaceNews, Report, Standing } from '../schemas/crew.js';
import { FailureFields, KeptResponse } from '../schemas/failure.js';
import { Engine, Stats } from '../schemas/job.js';

const common = { tag: 'Attempts', access: 'attempt', maxBodyBytes: MAX_COMMIT_BYTES } as const;
const BYTES = 'application/octet-stream';

const CANNOT_SHARE =
  "The job's image holds a release of Dragline that cannot share a crawl. Rebuild the image, or resume with workers: 1.";

const isBase64 = (text: string): boolean => Buffer.from(text, 'base64').toString('base64') === text;

const Key = z.string().regex(/^[0-9a-f]{32}$/);
const Time = z.number().min(0).max(1e14);
const Values = z.record(z.string(), z.unknown());
const StoredRequest = z.object({
  id: z.int(),
  host: z.string(),
  priority: z.number(),
  rank: z.number(),
  data: z.string(),
  key: Key.optional(),
});
const Output = { items: z.array(z.string()), requests: z.array(StoredRequest), seen: z.array(Key) };

const Commit = z.object({
  sequence: z.int().min(1),
  ...Output,
  parts: z.array(z.object({ page: z.int(), ...Output })),
  done: z.array(z.int()),
  failures: z
    .array(
      z.object({
        page: z.int(),
        inherits: z.int().optional(),
        ...FailureFields,
        time: Time,
        request: StoredRequest.omit({ id: true }).nullable(),
        response: KeptResponse.extend({ body: z.string().refine(isBase64, 'must be base64') }).nullable(),
      }),
    )
    .optional(),
  replaced: z.array(z.int()).optional(),
  fetches: z.array(
    z.object({
      time: Time,
      method: z.string(),
      url: z.string(),
      status: z.int32().nullable(),
      bytes: z.int().min(0),
      durationMs: z.number(),
      error: z.string().exactOptional(),
    }),
  ),
  logs: z.array(z.object({ time: Time, level: z.enum(LOG_LEVELS), logger: z.string(), message: z.string() })),
  // JSON turns a stat that a spider set to NaN into null, which must not cost the commit.
  stats: z.record(z.string(), z.union([z.number(), z.string(), z.null().transform(() => 'NaN')])),
  state: z.record(z.string(), z.string().nullable()),
  nextId: z.int(),
  report: Report.optional(),
  engine: Engine.optional(),
});

const Handout = Standing.extend({
  requests: z.array(StoredRequest),
  more: z.boolean(),
  state: z.record(z.string(), z.string().nullable()),
  stats: Stats,
});

const Assignment = z.object({
  jobId: z.string(),
  attempt: z.int(),
  project: z.string(),
  spider: z.string(),
  args: Values,
  settings: Values,
  variables: z.array(z.object({ name: z.string(), value: z.string(), secret: z.boolean() })),
  formerSecrets: z.array(z.string()),
  stallLimit: z.int().nullable(),
  sinking: z.object({ cause: z.string(), message: z.string(), page: z.string().optional() }).nullable(),
  hasSunk: z.boolean(),
  pace: PaceNews,
  alias: z.string().nullable(),
  version: z.string(),
});

const Checkpoint = z.object({
  nextId: z.int(),
  stats: Stats,
  state: z.record(z.string(), z.string()),
  pendingCount: z.int(),
  seenCount: z.int(),
  seat: Standing.extend({ number: z.int(), isResumed: z.boolean(), requests: z.array(StoredRequest) }).optional(),
});
const Expectations = z
  .object({ minItems: z.number(), requiredFields: z.array(z.string()), maxErrors: z.number() })
  .partial();
const PendingQuery = z.object({
  limit: z.int().min(0).max(100_000),
  exclude: z.array(z.int()),
  skipHosts: z.array(z.string()),
});

export function attemptRoutes(router: Router): void {
  const { db, keyring, metrics, control, background } = router.services;

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/start',
      summary: 'Start the attempt, and get its arguments and variables',
      body: z.object({ process: Label, canShare: z.boolean().optional() }),
      reply: Assignment,
    },
    async ({ ref, body }) => {
      const { job, attempt } = await start(db, ref, body.process);
      if (attempt.worker !== null && !body.canShare) {
        await settle(db, ref, { kind: 'broken', reason: 'setup_failed', message: CANNOT_SHARE });
        tellEnded(router.services, ref);
        throw new Refusal('conflict', CANNOT_SHARE);
      }
      background.run(`note the start of ${ref.jobId}-${ref.attempt}`, () =>
        control.signalStart(ref, { step: 'crawling' }),
      );
      const [project, handed, trouble, budgets, pauses] = await Promise.all([
        findProject(db, job.projectId),
        handOverVariables(db, keyring, job),
        troubleBefore(db, attempt),
        budgetsForJobs(db),
        readPauses(db, job.projectId),
      ]);
      const { spider, args, settings, stallLimit, alias, version } = job;
      return {
        ...ref,
        project: project!.name,
        spider,
        args,
        settings,
        stallLimit,
        alias,
        version,
        pace: { budgets, pauses },
        ...handed,
        ...trouble,
      };
    },
  );

  router.add(
    { ...common, method: 'get', path: '/api/attempt/bundle', summary: "Get the job's bundle", produces: [BYTES] },
    async ({ c, job }) => {
      if (isBuiltIn(job)) return c.body(new Uint8Array(), 200, { 'content-type': BYTES });
      const bundle = job.versionId === null ? (await findBuild(db, job))?.bundle : await readBundle(db, job.versionId);
      if (!bundle) throw new Refusal('missing', `Version ${job.version} has been deleted. Run the job again instead.`);
      return c.body(bundle as Uint8Array<ArrayBuffer>, 200, { 'content-type': BYTES });
    },
  );

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/open',
      summary: 'Take the crawl over from its last commit',
      body: z.object({ split: z.enum(SPLITS).optional() }),
      reply: Checkpoint,
    },
    ({ ref, body }) => openCrawl(db, keyring, ref, body.split),
  );

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/commits',
      summary: 'Store a commit',
      description: 'One of several workers is answered with a hand-out, and any other with 204.',
      access: 'attemptToken',
      body: Commit,
      reply: Handout,
    },
    async ({ c, ref, body }) => {
      const { handout, tellsCrew } = await metrics.timeCommit(body, () => storeCommit(db, keyring, ref, body));
      if (tellsCrew) background.run(`tell of the workers of ${ref.jobId}`, () => tellWorkers(router.services, ref));
      return handout ?? c.body(null, 204);
    },
  );

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/pending',
      summary: 'Get the first requests of the frontier',
      body: PendingQuery,
      reply: z.object({ requests: z.array(StoredRequest) }),
    },
    async ({ job, body }) => ({ requests: await pendingRequests(db, job.seq, body) }),
  );

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/seen',
      summary: 'Ask which keys are in the seen set',
      body: z.object({ keys: z.array(Key) }),
      reply: z.object({ seen: z.array(z.boolean()) }),
    },
    async ({ job, body }) => ({ seen: await areSeen(db, job.seq, body.keys) }),
  );

  router.add(
    {
      ...common,
      method: 'get',
      path: '/api/attempt/seen',
      summary: 'Get the next keys of the seen set, 16 bytes each',
      query: z.object({ after: Key.optional() }),
      produces: [BYTES],
    },
    async ({ c, job, query }) =>
      c.body((await seenKeysAfter(db, job.seq, query.after)) as Uint8Array<ArrayBuffer>, 200, {
        'content-type': BYTES,
      }),
  );

  router.add(
    {
      ...common,
      method: 'get',
      path: '/api/attempt/items',
      summary: 'Get the next committed items, for a feed',
      query: z.object({ after: NumberCursor }),
      reply: z.object({ items: z.array(z.string()), last: z.int() }),
    },
    async ({ job, query: { after } }) => {
      const reply = { items: [] as string[], last: after };
      let bytes = 0;
      for await (const batch of (await viewResults(db, job.seq, 'items')).batches({ after })) {
        for (const { n, data } of batch) {
          reply.items.push(data);
          reply.last = n;
          bytes += data.length;
        }
        if (bytes > 2 ** 19) break;
      }
      return reply;
    },
  );

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/pulse',
      summary: "Report the engine's state, and learn of a stop",
      body: z.object({ engine: Engine, expectations: Expectations.optional() }),
      reply: z.object({ stop: z.string().nullable() }),
    },
    ({ job, ref, body }) => recordPulse(db, job, body, ref.attempt),
  );

  router.add(
    {
      ...common,
      method: 'post',
      path: '/api/attempt/cause',
      summary: 'Say why the attempt is about to end',
      body: z.object({ message: z.string().max(100_000) }),
    },
    ({ ref, body }) => recordCause(db, ref, body.message),
  );
}
