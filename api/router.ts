/** A route is declared once. Its access check, its validation and its entry in the OpenAPI document all follow. */

import { type OpenAPIHono, type RouteConfig, z } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { recordActivity } from '../db/access/activity.js';
import type { JobRecord } from '../db/jobs/jobs.js';
import { type JobRow, liveJob } from '../db/jobs/locks.js';
import type { Project } from '../db/projects/projects.js';
import type { Role } from '../protocol/access.js';
import type { AttemptRef } from '../protocol/job.js';
import { authenticate, authenticateAttempt, type Caller } from './authentication.js';
import { requireJob, requireOperator, requireProject } from './authorization.js';
import { MAX_JSON_BYTES, parseInput, readJson } from './input.js';
import { ProblemDocument } from './schemas/common.js';
import type { Services } from './services.js';
import { noteWatcher } from './watchers.js';

/**
 * Who may call: anyone, any token, the operator, a live attempt, or a role in the path's project or job. With
 * `attemptToken`, the handler's own statement has to find that the attempt lives.
 */
type Access = 'open' | 'token' | 'operator' | 'attempt' | 'attemptToken' | { project: Role } | { job: Role };

interface Authenticated {
  caller: Caller;
  /** Writes to the activity log; by default that of the path's project or job. */
  note(action: string, subject: string, projectId?: number): Promise<void>;
}

type Granted<A> = A extends 'open'
  ? unknown
  : A extends 'attempt'
    ? { ref: AttemptRef; job: JobRow }
    : A extends 'attemptToken'
      ? { ref: AttemptRef }
      : Authenticated &
          (A extends { project: Role }
            ? { project: Project }
            : A extends { job: Role }
              ? { record: JobRecord }
              : unknown);

interface RouteSpec<A, Q, B, R> {
  method: 'get' | 'post' | 'put' | 'patch' | 'delete';
  /** With parameters in braces: `{project}` and `{id}` are the ones that `access` looks up. */
  path: string;
  tag: string;
  summary: string;
  description?: string;
  access: A;
  query?: Q;
  headers?: z.ZodObject;
  body?: B;
  maxBodyBytes?: number;
  /** The media type of a body that the handler reads itself. */
  upload?: string;
  status?: 200 | 201 | 202;
  /** Without this and `produces`, the reply is 204. */
  reply?: R;
  /** The media types of a response that the handler makes itself. */
  produces?: string[];
}

type Call<A, Q, B> = Granted<A> & { c: Context; query: z.output<Q>; body: z.output<B>; param(name: string): string };

const BINARY = { schema: { type: 'string', format: 'binary' } } as const;

function accessNote(access: Access): string {
  if (typeof access === 'object') return `Needs the role ${'project' in access ? access.project : access.job}.`;
  return {
    open: 'Needs no token.',
    token: '',
    operator: 'Only for the operator.',
    attempt: "Only for a job's own process.",
    attemptToken: "Only for a job's own process.",
  }[access];
}

function documentation(spec: RouteSpec<Access, z.ZodObject, z.ZodType, z.ZodType>): RouteConfig {
  const { method, path, summary, access, query, headers, body, upload, reply, produces, status = 200 } = spec;
  const names = [...path.matchAll(/{(\w+)}/g)].map((match) => match[1]!);
  const given = body ? { 'application/json': { schema: body } } : upload && { [upload]: BINARY };
  const made = reply
    ? { 'application/json': { schema: reply } }
    : produces && Object.fromEntries(produces.map((type) => [type, BINARY]));
  return {
    method,
    path,
    summary,
    tags: [spec.tag],
    operationId: `${method}${path.replace('/api', '').replace(/\W+(\w?)/g, (_, first: string) => first.toUpperCase())}`,
    description: [spec.description, accessNote(access)].filter(Boolean).join(' '),
    security: access === 'open' ? [] : [{ token: [] }],
    request: {
      params: z.object(Object.fromEntries(names.map((name) => [name, z.string().min(1)]))),
      query,
      headers,
      body: given ? { content: given, required: !body?.safeParse({}).success } : undefined,
    },
    responses: {
      [made ? status : 204]: { description: 'Success', content: made },
      default: {
        description: 'A refusal, with its cause',
        content: { 'application/problem+json': { schema: ProblemDocument } },
      },
    },
  };
}

async function grant(services: Services, c: Context, access: Access): Promise<object> {
  const { db } = services;
  if (access === 'open') return {};
  if (access === 'attemptToken') return { ref: await authenticateAttempt(services, c) };
  if (access === 'attempt') {
    const ref = await authenticateAttempt(services, c);
    return { ref, job: await liveJob(db, ref) };
  }
  const caller = await authenticate(services, c);
  if (access === 'operator') requireOperator(caller);
  const scope = typeof access === 'object' ? access : {};
  const project =
    'project' in scope ? await requireProject(db, caller, c.req.param('project')!, scope.project as Role) : undefined;
  const record = 'job' in scope ? await requireJob(db, caller, c.req.param('id')!, scope.job as Role) : undefined;
  if (record && c.req.method === 'GET') noteWatcher(services, record.job);
  const note: Authenticated['note'] = (action, subject, projectId = project?.id ?? record?.job.projectId) =>
    recordActivity(db, { projectId: projectId ?? null, actor: caller.name, action, subject });
  return { caller, project, record, note };
}

/** A parameter that is given once is a string, and one that is repeated is a list. */
function queryOf(c: Context): Record<string, string | string[]> {
  return Object.fromEntries(
    Object.entries(c.req.queries()).map(([name, values]) => [name, values.length === 1 ? values[0]! : values]),
  );
}

export class Router {
  constructor(
    readonly app: OpenAPIHono,
    readonly services: Services,
  ) {}

  add<
    const A extends Access,
    Q extends z.ZodObject = never,
    B extends z.ZodType = never,
    R extends z.ZodType = z.ZodVoid,
  >(spec: RouteSpec<A, Q, B, R>, handler: (call: Call<A, Q, B>) => Promise<z.input<R> | Response>): void {
    this.app.openAPIRegistry.registerPath(documentation(spec));
    this.app.on(spec.method, spec.path.replace(/{(\w+)}/g, ':$1'), async (c) => {
      const granted = await grant(this.services, c, spec.access);
      const query = spec.query && parseInput(spec.query, queryOf(c), 'query');
      const body =
        spec.body && parseInput(spec.body, (await readJson(c, spec.maxBodyBytes ?? MAX_JSON_BYTES)) ?? {}, 'body');
      const param = (name: string): string => c.req.param(name)!;
      const result = await handler({ ...granted, c, query, body, param } as Call<A, Q, B>);
      if (result instanceof Response) return result;
      return spec.reply ? c.json(result, spec.status ?? 200) : c.body(null, 204);
    });
  }
}
