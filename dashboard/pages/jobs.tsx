import { JOB_STATUSES } from '../../protocol/job.js';
import { may, readProjects, type Screen, type Visit } from '../page.js';
import { Empty, Heading, Pager } from '../parts/blocks.js';
import { FirstSteps } from '../parts/first-steps.js';
import { Filters, Select } from '../parts/forms.js';
import { actionsColumn, JOB_COLUMNS, NewJobLink, STATUSES } from '../parts/jobs.js';
import { Table } from '../parts/table.js';
import { projectPath, withQuery } from '../paths.js';
import type { Job, Paged, Spiders } from '../replies.js';

export async function jobsPage(visit: Visit): Promise<Screen> {
  const { read, query } = visit;
  const [project, spider, status, tag, schedule] = ['project', 'spider', 'status', 'tag', 'schedule'].map(query);
  const filter = { project, spider, status, tag, schedule };
  const cursor = query('cursor');
  const [projects, { jobs, nextCursor }, deployed] = await Promise.all([
    readProjects(visit),
    read<Paged<'jobs', Job>>('/jobs', { ...filter, cursor, limit: 50 }),
    project === undefined ? undefined : read<Spiders>(projectPath(project, 'spiders')),
  ]);
  const isFiltered = Object.values(filter).some(Boolean);
  const spiders = new Set(deployed?.spiders.map(({ name }) => name) ?? jobs.map((job) => job.spider));
  const none = (
    <Empty title={isFiltered ? 'No job matches' : 'No jobs yet'}>
      {isFiltered ? <a href="/jobs">Show all jobs</a> : <a href="/jobs/new">Start the first</a>}
    </Empty>
  );
  const { status: statusColumn, name, tier, items, duration, created } = JOB_COLUMNS;
  const body = (
    <>
      <Heading title="Jobs">
        {projects.some((one) => may(one, 'developer')) && (
          <>
            <a class="button" href={withQuery('/jobs/new-site', { project })}>
              Crawl a site
            </a>
            <NewJobLink project={project} spider={spider} />
          </>
        )}
      </Heading>
      <div class="card">
        <Filters>
          <Select
            name="project"
            aria-label="Project"
            choices={projects.map((one) => one.name)}
            value={project}
            none="All projects"
          />
          <input type="search" name="spider" aria-label="Spider" placeholder="Spider" list="spiders" value={spider} />
          <Select
            name="status"
            aria-label="Status"
            choices={JOB_STATUSES.map((one) => [one, STATUSES[one].label])}
            value={status}
            none="Any status"
          />
          <input type="search" name="tag" aria-label="Tag" placeholder="Tag" value={tag} />
          {schedule && <input type="hidden" name="schedule" value={schedule} />}
          {isFiltered && <a href="/jobs">{schedule ? 'Of one schedule. Clear' : 'Clear'}</a>}
        </Filters>
        <datalist id="spiders">
          {[...spiders].map((value) => (
            <option value={value} />
          ))}
        </datalist>
        <Table
          rows={jobs}
          idOf={({ id }) => id}
          columns={[statusColumn, name, tier, items, duration, created, actionsColumn(projects)]}
          empty={projects.length === 0 ? <FirstSteps /> : none}
        />
        <Pager
          links={{
            Newest: cursor !== undefined && withQuery('/jobs', filter),
            Older: nextCursor !== null && withQuery('/jobs', { ...filter, cursor: nextCursor }),
          }}
        />
      </div>
    </>
  );
  return { title: 'Jobs', body, refresh: 2 };
}
