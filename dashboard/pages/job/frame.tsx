/** What a job's views share: its heading, its actions, what is wrong with it, and the tabs. */
import type { Child } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { compact, firstLine } from '../../format.js';
import { may, type Page, type Visit } from '../../page.js';
import { Heading, Notice, Tabs } from '../../parts/blocks.js';
import { Action } from '../../parts/forms.js';
import { Icon } from '../../parts/icons.js';
import { hasEnded, JobActions, STATUSES, Status } from '../../parts/jobs.js';
import { Ago, OutsideLink } from '../../parts/values.js';
import { jobPath, projectPath, type Query, withQuery } from '../../paths.js';
import type { JobDetail, Project } from '../../replies.js';

function Notices({ job: { holdReason, error, flags } }: { job: JobDetail }): JSX.Element {
  return (
    <div class="stack" id="notices">
      {holdReason && (
        <Notice tone="warn">
          <b>Why it waits:</b> {holdReason.message}
        </Notice>
      )}
      {error && (
        <Notice tone="bad">
          <b>Why it failed:</b> {firstLine(error)}
          {error !== firstLine(error) && (
            <details>
              <summary>In full</summary>
              <pre>{error}</pre>
            </details>
          )}
        </Notice>
      )}
      {flags.length > 0 && (
        <Notice tone="warn">
          <b>Its data looks wrong:</b> {flags.map(({ message }) => message).join('. ')}
        </Notice>
      )}
    </div>
  );
}

function Controls({ job, project }: { job: JobDetail; project: Project }): JSX.Element | null {
  if (!may(project, 'developer')) return null;
  return (
    <>
      <JobActions job={job} />
      <a class="button" href={withQuery('/jobs/new', { like: job.id })} title="A new job, from this one's options">
        Edit and run
      </a>
      {hasEnded(job) && may(project, 'admin') && (
        <Action
          method="DELETE"
          path={jobPath(job.id)}
          next="/jobs"
          confirm={`Delete job ${job.id}, with its items and log?`}
          look="danger"
        >
          Delete
        </Action>
      )}
    </>
  );
}

export function jobView(tab: string, view: (visit: Visit, job: JobDetail, project: Project) => Promise<Child>): Page {
  return async (visit) => {
    const job = await visit.read<JobDetail>(jobPath(visit.param('id')));
    const project = await visit.read<Project>(projectPath(job.project));
    const lead = (
      <span class="dotted">
        <a href={projectPath(job.project)}>{job.project}</a>
        <a href={projectPath(job.project, 'spiders', job.spider)}>All runs</a>
        <span class="mono">{job.id}</span>
        <span>
          created <Ago at={job.createdAt} /> by {job.createdBy}
        </span>
        {job.workflowUrl && <OutsideLink href={job.workflowUrl}>Workflow</OutsideLink>}
      </span>
    );
    const tabs = [
      { label: 'Summary', href: jobPath(job.id) },
      { label: 'Items', href: jobPath(job.id, 'items'), count: compact(job.itemCount) },
      { label: 'Failures', href: jobPath(job.id, 'failures'), count: compact(job.failureCount) },
      { label: 'Requests', href: jobPath(job.id, 'requests'), count: compact(job.requestCount) },
      { label: 'Log', href: jobPath(job.id, 'log'), count: compact(job.logCount) },
    ];
    const body = (
      <>
        <Heading title={job.spider} trail={[['Jobs', '/jobs']]} badge={<Status status={job.status} />} lead={lead}>
          <Controls job={job} project={project} />
        </Heading>
        <Notices job={job} />
        <Tabs tabs={tabs} current={tab} />
        {await view(visit, job, project)}
      </>
    );
    return { title: `${job.spider} · ${STATUSES[job.status].label}`, body, refresh: hasEnded(job) ? 10 : 1 };
  };
}

export function Downloads({ path, query }: { path: string; query?: Query }): JSX.Element {
  const formats = { csv: 'CSV', json: 'JSON', jsonl: 'JSON Lines', xml: 'XML' };
  return (
    <nav class="downloads" aria-label="Downloads">
      <Icon name="download" />
      {Object.entries(formats).map(([format, label]) => (
        <a href={withQuery(`/api${path}`, { ...query, format })} download="">
          {label}
        </a>
      ))}
    </nav>
  );
}
