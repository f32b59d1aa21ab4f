/** The dashboard's routes. They only render: whatever changes something is sent by the browser to the REST API. */

import { STATUS_CODES } from 'node:http';
import type { OpenAPIHono } from '@hono/zod-openapi';
import type { Context } from 'hono';
import type { Pages } from '../api/app.js';
import { type Problem, problemOf } from '../api/problems.js';
import type { Services } from '../api/services.js';
import type { Page } from './page.js';
import { apiDocsPage } from './pages/api-docs.js';
import { dispatchPage } from './pages/dispatch.js';
import { hostsPage } from './pages/hosts.js';
import { failurePage, failuresPage } from './pages/job/failures.js';
import { itemsPage } from './pages/job/items.js';
import { logPage } from './pages/job/log.js';
import { requestsPage } from './pages/job/requests.js';
import { summaryPage } from './pages/job/summary.js';
import { jobsPage } from './pages/jobs.js';
import { newJobPage } from './pages/new-job.js';
import { newSiteJobPage } from './pages/new-site-job.js';
import { overviewPage } from './pages/overview.js';
import { membersPage, tokensPage } from './pages/project/access.js';
import { scheduleFormPage } from './pages/project/schedule-form.js';
import { schedulesPage } from './pages/project/schedules.js';
import { settingsPage } from './pages/project/settings.js';
import { spidersPage } from './pages/project/spiders.js';
import { activityPage, usagePage } from './pages/project/usage.js';
import { variablesPage } from './pages/project/variables.js';
import { versionsPage } from './pages/project/versions.js';
import { webhooksPage } from './pages/project/webhooks.js';
import { projectsPage } from './pages/projects.js';
import { spiderPage } from './pages/spider.js';
import { Empty } from './parts/blocks.js';
import { render, Shell } from './parts/shell.js';
import { withQuery } from './paths.js';
import type { Me } from './replies.js';
import { restReader } from './rest.js';
import { addSignIn } from './sign-in.js';
import { addStaticFiles } from './static-files.js';

const QUICK_SEARCH_ROWS = 50_000;

const PAGES: Record<string, Page> = {
  '/': overviewPage,
  '/jobs': jobsPage,
  '/jobs/new': newJobPage,
  '/jobs/new-site': newSiteJobPage,
  '/jobs/:id': summaryPage,
  '/jobs/:id/items': itemsPage,
  '/jobs/:id/failures': failuresPage,
  '/jobs/:id/failures/:failure': failurePage,
  '/jobs/:id/requests': requestsPage,
  '/jobs/:id/log': logPage,
  '/dispatch': dispatchPage,
  '/hosts': hostsPage,
  '/projects': projectsPage,
  '/projects/:project': spidersPage,
  '/projects/:project/spiders/:spider': spiderPage,
  '/projects/:project/versions': versionsPage,
  '/projects/:project/schedules': schedulesPage,
  '/projects/:project/schedules/new': scheduleFormPage,
  '/projects/:project/schedules/:schedule': scheduleFormPage,
  '/projects/:project/variables': variablesPage,
  '/projects/:project/members': membersPage,
  '/projects/:project/tokens': tokensPage,
  '/projects/:project/webhooks': webhooksPage,
  '/projects/:project/usage': usagePage,
  '/projects/:project/activity': activityPage,
  '/projects/:project/settings': settingsPage,
  '/docs': apiDocsPage,
};

function problemPage(c: Context, { status, detail }: Problem, me?: Me): Promise<Response> {
  const title = STATUS_CODES[status] ?? 'Error';
  const page = (
    <Shell path={c.req.path} me={me} refresh={status === 503 ? 3 : undefined}>
      <h1>{title}</h1>
      <div class="card">
        <Empty title={detail}>
          <a href="/">Go to the overview</a>
        </Empty>
      </div>
    </Shell>
  );
  return render(c, title, page, status);
}

async function show(app: OpenAPIHono, services: Services, c: Context, page: Page): Promise<Response> {
  const read = restReader(app, c);
  const url = new URL(c.req.url);
  let me: Me | undefined;
  try {
    me = await read<Me>('/me');
    const { title, body, refresh } = await page({
      read,
      me,
      url,
      param: (name) => c.req.param(name) ?? '',
      query: (name) => c.req.query(name) || undefined,
      isRefresh: c.req.header('dragline-refresh') !== undefined,
      scan: c.req.header('dragline-search-all') === undefined ? QUICK_SEARCH_ROWS : undefined,
    });
    const shell = (
      <Shell path={url.pathname} me={me} refresh={refresh} version={services.version}>
        {body}
      </Shell>
    );
    return await render(c, title, shell);
  } catch (error) {
    const problem = problemOf(error, services.log);
    if (problem.status !== 401) return problemPage(c, problem, me);
    const next = url.pathname + url.search;
    return c.redirect(withQuery('/sign-in', { next: next === '/' ? undefined : next }));
  }
}

function addDashboard(app: OpenAPIHono, services: Services): void {
  addStaticFiles(app);
  addSignIn(app, services);
  for (const [path, page] of Object.entries(PAGES)) app.get(path, (c) => show(app, services, c, page));
}

export const DASHBOARD: Pages = { add: addDashboard, problem: problemPage };
