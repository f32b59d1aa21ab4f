/** How a job appears in any list. */
import type { JSX } from 'hono/jsx/jsx-runtime';
import type { Rate } from '../../db/results/trends.js';
import { ENDED_STATUSES, type JobStatus } from '../../protocol/job.js';
import { count, duration, firstLine, secondsBetween } from '../format.js';
import { may, type Visit } from '../page.js';
import { jobPath, withQuery } from '../paths.js';
import type { Job, Project } from '../replies.js';
import { Badge, type Tone } from './blocks.js';
import { Action } from './forms.js';
import { Icon } from './icons.js';
import type { Column } from './table.js';
import { Ago } from './values.js';

export const STATUSES: Record<JobStatus, { label: string; tone: Tone }> = {
  IN_QUEUE: { label: 'In queue', tone: 'warn' },
  WAITING: { label: 'Waiting', tone: 'warn' },
  RUNNING: { label: 'Running', tone: 'busy' },
  COMPLETED: { label: 'Completed', tone: 'good' },
  ERROR: { label: 'Error', tone: 'bad' },
  STOPPED: { label: 'Stopped', tone: 'idle' },
};

export const hasEnded = ({ status }: Job): boolean => ENDED_STATUSES.includes(status);

export const canResume = ({ status }: Job): boolean => status === 'STOPPED' || status === 'ERROR';

export function Status({ status }: { status: JobStatus }): JSX.Element {
  const { label, tone } = STATUSES[status];
  return <span class={`badge status ${tone}`}>{label}</span>;
}

/** Why a job waits or ended, or what is wrong with its data, unless its status says it all. */
export function reasonOf(job: Job): string | undefined {
  if (job.holdReason) return job.holdReason.message;
  if (job.status === 'IN_QUEUE') return 'The next dispatch cycle will look at it';
  if (job.status === 'WAITING') return 'Admitted; its process is starting';
  if (job.error) return job.error;
  if (job.flags.length > 0) return job.flags.map(({ message }) => message).join('. ');
  return job.finishReason === null || ['finished', 'stopped'].includes(job.finishReason) ? undefined : job.finishReason;
}

export function Failed({ job: { id, failureCount } }: { job: Pick<Job, 'id' | 'failureCount'> }): JSX.Element | null {
  if (failureCount === 0) return null;
  return (
    <a class="badge bad" href={jobPath(id, 'failures')}>
      {count(failureCount)} failed
    </a>
  );
}

export function JobName({ job }: { job: Job }): JSX.Element {
  const reason = reasonOf(job);
  return (
    <>
      <div class="name">
        <a href={jobPath(job.id)}>
          <b>{job.spider}</b> <span class="muted">{job.project}</span> <span class="id extra">{job.id}</span>
        </a>
        {job.flags.length > 0 && <Badge tone="warn">Flagged</Badge>}
        <Failed job={job} />
        {job.tags.map((tag) => (
          <a class="tag extra" href={withQuery('/jobs', { tag })}>
            {tag}
          </a>
        ))}
      </div>
      {reason && <div class="reason">{firstLine(reason)}</div>}
    </>
  );
}

export function JobActions({ job, look }: { job: Job; look?: string }): JSX.Element {
  return (
    <>
      {!hasEnded(job) && (
        <Action path={jobPath(job.id, 'stop')} look={look}>
          <Icon name="stop" /> Stop
        </Action>
      )}
      {canResume(job) && (
        <Action path={jobPath(job.id, 'resume')} look={look}>
          <Icon name="play" /> Resume
        </Action>
      )}
      {hasEnded(job) && (
        <Action path={jobPath(job.id, 'rerun')} next="/jobs/{id}" look={look}>
          <Icon name="again" /> Run again
        </Action>
      )}
    </>
  );
}

export const JOB_COLUMNS = {
  status: { title: 'Status', cell: (job) => <Status status={job.status} /> },
  name: { title: 'Job', look: 'grow', cell: (job) => <JobName job={job} /> },
  tier: { title: 'Tier', look: 'extra tier', cell: (job) => job.tier },
  items: { title: 'Items', look: 'number', cell: (job) => count(job.itemCount) },
  duration: {
    title: 'Duration',
    look: 'number extra',
    cell: ({ startedAt, finishedAt }) => startedAt && duration(secondsBetween(startedAt, finishedAt)),
  },
  created: { title: 'Created', look: 'number extra muted', cell: (job) => <Ago at={job.createdAt} /> },
  ended: { title: 'Ended', look: 'number muted', cell: (job) => job.finishedAt && <Ago at={job.finishedAt} /> },
} satisfies Record<string, Column<Job>>;

export function actionsColumn(projects: Project[]): Column<Job> {
  const byName = new Map(projects.map((project) => [project.name, project]));
  return {
    title: 'Actions',
    look: 'controls extra',
    cell: (job) => may(byName.get(job.project), 'developer') && <JobActions job={job} look="quiet" />,
  };
}

/** By job id. A job that has only just started has none yet. */
export async function readRates({ read }: Visit, jobs: Job[]): Promise<Map<string, Rate>> {
  const job = jobs.filter(({ status }) => status === 'RUNNING').map(({ id }) => id);
  const { rates } = job.length === 0 ? { rates: [] } : await read<{ rates: Rate[] }>('/rates', { job });
  return new Map(rates.map((rate) => [rate.jobId, rate]));
}

export function NewJobLink({
  project,
  spider,
}: {
  project?: string | undefined;
  spider?: string | undefined;
}): JSX.Element {
  return (
    <a class="button primary" href={withQuery('/jobs/new', { project, spider })} data-key="n" title="n">
      <Icon name="plus" /> New job
    </a>
  );
}
