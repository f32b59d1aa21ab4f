import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Rate } from '../../db/results/trends.js';
import type { JobStatus } from '../../protocol/job.js';
import { bytes, count, duration, rate, secondsBetween } from '../format.js';
import { may, readProjects, type Screen, type Visit } from '../page.js';
import { Card, Empty, Figures, Heading } from '../parts/blocks.js';
import { Meter } from '../parts/charts.js';
import { FirstSteps } from '../parts/first-steps.js';
import { actionsColumn, JOB_COLUMNS, NewJobLink, readRates, STATUSES } from '../parts/jobs.js';
import { Table } from '../parts/table.js';
import { withQuery } from '../paths.js';
import type { Job, Project } from '../replies.js';
import { Headroom, readCluster } from './headroom.js';

const ACTIVE_SHOWN = 20;
const ENDED_SHOWN = 5;

interface ListProps {
  jobs: Job[];
  projects: Project[];
  total: number;
}

function AllLink({ status, total, shown }: { status: JobStatus; total: number; shown: number }): JSX.Element {
  return <>{total > shown && <a href={withQuery('/jobs', { status })}>All {count(total)}</a>}</>;
}

function Memory({ engine }: Pick<Job, 'engine'>): JSX.Element | null {
  if (!engine) return null;
  const share = engine.memoryLimitBytes && engine.memoryBytes / engine.memoryLimitBytes;
  return (
    <span class="inline-meter">
      {bytes(engine.memoryBytes)} <Meter share={share} tone={share > 0.85 ? 'warn' : 'busy'} />
    </span>
  );
}

function Running({ jobs, projects, total, rates }: ListProps & { rates: Map<string, Rate> }): JSX.Element {
  const pace = (key: 'pagesPerSecond' | 'itemsPerSecond') => (job: Job) =>
    rates.has(job.id) ? rate(rates.get(job.id)![key]) : '';
  return (
    <Card title="Running" aside={<AllLink status="RUNNING" total={total} shown={jobs.length} />}>
      <Table
        rows={jobs}
        idOf={({ id }) => `running-${id}`}
        columns={[
          JOB_COLUMNS.name,
          { title: 'Page rate', look: 'number', cell: pace('pagesPerSecond') },
          { title: 'Item rate', look: 'number extra', cell: pace('itemsPerSecond') },
          JOB_COLUMNS.items,
          { title: 'Memory', look: 'number extra', cell: ({ engine }) => <Memory engine={engine} /> },
          JOB_COLUMNS.duration,
          actionsColumn(projects),
        ]}
        empty={
          <Empty title="Nothing is running">
            <a href="/jobs/new">Start a job</a>, or give a spider a schedule in <a href="/projects">its project</a>.
          </Empty>
        }
      />
    </Card>
  );
}

function Queue({ jobs, projects, total }: ListProps): JSX.Element {
  return (
    <Card title="Queue" aside={<AllLink status="IN_QUEUE" total={total} shown={jobs.length} />}>
      <Table
        rows={jobs}
        idOf={({ id }) => `queued-${id}`}
        columns={[
          { title: '#', look: 'muted', cell: (_, index) => index + 1 },
          JOB_COLUMNS.name,
          JOB_COLUMNS.tier,
          { title: 'Priority', look: 'number extra', cell: ({ priority }) => priority },
          { title: 'Age', look: 'number', cell: (job) => duration(Math.round(secondsBetween(job.createdAt, null))) },
          actionsColumn(projects),
        ]}
        empty={<Empty title="No job is queued">A job that has to wait for room shows here, with the reason.</Empty>}
      />
    </Card>
  );
}

export async function overviewPage(visit: Visit): Promise<Screen> {
  const list = async (status: JobStatus[], limit: number): Promise<Job[]> =>
    (await visit.read<{ jobs: Job[] }>('/jobs', { status, limit })).jobs;
  const reads = Promise.all([
    readProjects(visit),
    visit.read<{ jobs: Job[]; counts: Record<JobStatus, number> }>('/queue', { limit: ACTIVE_SHOWN }),
    list(['RUNNING', 'WAITING'], ACTIVE_SHOWN),
    list(['ERROR'], ENDED_SHOWN),
    list(['COMPLETED'], ENDED_SHOWN),
  ]);
  const [cluster, [projects, queue, running, failed, completed]] = await Promise.all([
    readCluster(visit, reads),
    reads,
  ]);
  const { counts } = queue;
  const figures = (['RUNNING', 'IN_QUEUE', 'COMPLETED', 'ERROR'] as const).map((status) => ({
    label: STATUSES[status].label,
    value: count(counts[status]),
    note: status === 'RUNNING' && counts.WAITING > 0 && `${count(counts.WAITING)} starting`,
    href: withQuery('/jobs', { status }),
  }));
  const body = (
    <>
      <Heading title="Overview">{projects.some((project) => may(project, 'developer')) && <NewJobLink />}</Heading>
      {projects.length === 0 && (
        <Card title="First steps">
          <FirstSteps />
        </Card>
      )}
      <Figures figures={figures} />
      <Headroom cluster={cluster} showsAll={visit.query('nodes') === 'all'} />
      <Running
        jobs={running}
        projects={projects}
        total={counts.RUNNING + counts.WAITING}
        rates={await readRates(visit, running)}
      />
      <Queue jobs={queue.jobs} projects={projects} total={counts.IN_QUEUE} />
      <div class="halves">
        <Card title="Recent failures" aside={<AllLink status="ERROR" total={counts.ERROR} shown={failed.length} />}>
          <Table
            rows={failed}
            columns={[JOB_COLUMNS.name, JOB_COLUMNS.ended]}
            empty={<Empty title="No job has failed" />}
          />
        </Card>
        <Card
          title="Recently completed"
          aside={<AllLink status="COMPLETED" total={counts.COMPLETED} shown={completed.length} />}
        >
          <Table
            rows={completed}
            columns={[JOB_COLUMNS.name, JOB_COLUMNS.items, JOB_COLUMNS.ended]}
            empty={<Empty title="No job has completed yet" />}
          />
        </Card>
      </div>
    </>
  );
  return { title: 'Overview', body, refresh: 2 };
}
