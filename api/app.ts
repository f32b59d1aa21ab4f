import { OpenAPIHono } from '@hono/zod-openapi';
import type { Context, Next } from 'hono';
import { getPathNoStrict } from 'hono/utils/url';
import { Refusal } from '../db/refusal.js';
import { type Problem, problemOf, problemResponse } from './problems.js';
import { Router } from './router.js';
import { attemptRoutes } from './routes/attempt.js';
import { buildRoutes } from './routes/builds.js';
import { dispatchRoutes } from './routes/dispatch.js';
import { eventRoutes } from './routes/events.js';
import { failureRoutes } from './routes/failures.js';
import { gatewayRoutes } from './routes/gateway.js';
import { hostRoutes } from './routes/hosts.js';
import { jobRoutes } from './routes/jobs.js';
import { memberRoutes } from './routes/members.js';
import { operationRoutes } from './routes/operations.js';
import { projectRoutes } from './routes/projects.js';
import { resultRoutes } from './routes/results.js';
import { scheduleRoutes } from './routes/schedules.js';
import { sharingRoutes } from './routes/sharing.js';
import { startOverRoutes } from './routes/start-over.js';
import { trendRoutes } from './routes/trends.js';
import { turnRoutes } from './routes/turns.js';
import { userRoutes } from './routes/users.js';
import { variableRoutes } from './routes/variables.js';
import { versionRoutes } from './routes/versions.js';
import { webhookRoutes } from './routes/webhooks.js';
import { addEndpoint } from './scrapyd/endpoint.js';
import { fileRoutes } from './scrapyd/files.js';
import { jobEndpoints } from './scrapyd/jobs.js';
import { projectEndpoints } from './scrapyd/projects.js';
import type { Services } from './services.js';

/** What people see in a browser, served beside the routes. */
export interface Pages {
  add(app: OpenAPIHono, services: Services): void;
  problem(c: Context, problem: Problem): Promise<Response>;
}

const ROUTES = [
  jobRoutes,
  resultRoutes,
  failureRoutes,
  eventRoutes,
  trendRoutes,
  dispatchRoutes,
  projectRoutes,
  versionRoutes,
  scheduleRoutes,
  variableRoutes,
  webhookRoutes,
  memberRoutes,
  userRoutes,
  operationRoutes,
  attemptRoutes,
  turnRoutes,
  startOverRoutes,
  buildRoutes,
  fileRoutes,
  gatewayRoutes,
  sharingRoutes,
  hostRoutes,
];

/** A browser may add its session, or a password typed for the Scrapyd routes, to a form that another site sends. */
async function refuseOtherSites(c: Context, next: Next): Promise<void> {
  const origin = c.req.header('origin');
  const site = c.req.header('sec-fetch-site');
  const isForeign = site
    ? site !== 'same-origin' && site !== 'none'
    : origin !== undefined && URL.parse(origin)?.host !== c.req.header('host');
  if (isForeign && !['GET', 'HEAD'].includes(c.req.method)) {
    throw new Refusal('forbidden', 'A page of another site cannot change anything here.');
  }
  await next();
  c.header('x-content-type-options', 'nosniff');
  if (!c.res.headers.has('cache-control')) c.header('cache-control', 'no-store');
}

function noRoute(app: OpenAPIHono, pages: Pages, c: Context): Response | Promise<Response> {
  const isBrowsing = c.req.method === 'GET' && c.req.header('accept')?.includes('text/html');
  if (isBrowsing && !c.req.path.startsWith('/api/'))
    return pages.problem(c, { status: 404, detail: 'There is no such page.' });
  const serves = (method: string): boolean =>
    app.router.match(method, c.req.path)[0].some(([[, route]]) => route.method === method);
  const allowed = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'].filter(serves);
  if (allowed.length === 0)
    return problemResponse({ status: 404, detail: 'There is no such route. /api/openapi.json lists them all.' });
  return problemResponse(
    { status: 405, detail: `This route takes ${allowed.join(', ')}.` },
    { allow: allowed.join(', ') },
  );
}

/** Clients of Scrapyd add `/listjobs.json` to an address that often ends in a slash itself. */
function pathOf(request: Request): string {
  return getPathNoStrict(request).replace(/^\/+/, '/');
}

export function createApp(services: Services, pages: Pages): OpenAPIHono {
  const app = new OpenAPIHono({ getPath: pathOf });
  app.openAPIRegistry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer' });
  app.openAPIRegistry.registerComponent('securitySchemes', 'scrapyd', {
    type: 'http',
    scheme: 'basic',
    description: 'Any name, and a token as the password',
  });
  app.onError((error) => problemResponse(problemOf(error, services.log)));
  app.notFound((c) => noRoute(app, pages, c));
  app.use(refuseOtherSites);

  const router = new Router(app, services);
  for (const add of ROUTES) add(router);
  for (const endpoint of [...jobEndpoints(services), ...projectEndpoints(services)]) addEndpoint(router, endpoint);
  pages.add(app, services);
  return app;
}
