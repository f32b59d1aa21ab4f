import type { JSX } from 'hono/jsx/jsx-runtime';
import { SITE_SPIDER } from '../../../protocol/built-in.js';
import { may, type Page } from '../../page.js';
import { formatPairs } from '../../pairs.js';
import { Card, Empty, Facts } from '../../parts/blocks.js';
import { Action, ApiForm, Check, Field, Select } from '../../parts/forms.js';
import { OptionFields, readVersions } from '../../parts/job-options.js';
import { Ago, Moment } from '../../parts/values.js';
import { projectPath, withQuery } from '../../paths.js';
import type { Project, Schedule, Version } from '../../replies.js';
import { projectView } from './frame.js';

interface FormProps {
  project: string;
  versions: Version[];
  given: Partial<Schedule>;
}

function ScheduleForm({ project, versions, given }: FormProps): JSX.Element {
  const list = projectPath(project, 'schedules');
  const call = given.id
    ? ({ method: 'PATCH', path: `${list}/${given.id}`, submit: 'Save schedule' } as const)
    : { path: list, submit: 'Create schedule' };
  return (
    <ApiForm {...call} next={list} cancel={list}>
      <div class="row">
        <Field label="Name">
          <input name="name" required placeholder="nightly" value={given.name} />
        </Field>
        <Field label="Spider">
          <Select
            name="spider"
            choices={[...new Set([...(versions[0]?.spiders ?? []), SITE_SPIDER])]}
            value={given.spider}
          />
        </Field>
      </div>
      <div class="row">
        <Field label="Cron" hint="Minute, hour, day, month, weekday">
          <input name="cron" class="mono" required placeholder="0 3 * * *" value={given.cron} />
        </Field>
        <Field label="Time zone">
          <input name="timeZone" required list="zones" value={given.timeZone ?? 'UTC'} />
        </Field>
      </div>
      <datalist id="zones">
        {Intl.supportedValuesOf('timeZone').map((zone) => (
          <option value={zone} />
        ))}
      </datalist>
      <OptionFields given={given} project={project} versions={versions} />
      <div>
        <Check name="onlyNewItems" checked={given.onlyNewItems}>
          Store only items that its earlier jobs did not
        </Check>
        <Check name="allowOverlap" checked={given.allowOverlap}>
          Make a job even while the last is queued or running
        </Check>
      </div>
    </ApiForm>
  );
}

function Outlook({ project, schedule }: { project: Project; schedule: Schedule }): JSX.Element {
  const { id, name, nextRuns } = schedule;
  return (
    <Card title="Next runs" aside="In your time zone">
      {nextRuns.length === 0 && <Empty title={schedule.paused ? 'It is paused' : 'It never fires again'} />}
      <ul class="shares moments">
        {nextRuns.map((at) => (
          <li>
            <Moment at={at} />{' '}
            <span class="muted">
              <Ago at={at} />
            </span>
          </li>
        ))}
      </ul>
      <footer class="actions">
        <a class="button" href={withQuery('/jobs', { project: project.name, schedule: id })}>
          Its jobs
        </a>
        <a class="button" href={withQuery(projectPath(project.name, 'variables'), { of: `schedule:${id}` })}>
          Its variables
        </a>
        {may(project, 'developer') && (
          <Action
            method="DELETE"
            path={projectPath(project.name, 'schedules', id)}
            next={projectPath(project.name, 'schedules')}
            confirm={`Delete schedule ${name}? Its jobs stay.`}
            look="danger"
          >
            Delete
          </Action>
        )}
      </footer>
    </Card>
  );
}

/** Makes a schedule, or shows and changes the one in the path. */
export const scheduleFormPage: Page = projectView('Schedules', async (visit, project) => {
  const id = visit.param('schedule');
  const [versions, schedule] = await Promise.all([
    readVersions(visit, project.name),
    id ? visit.read<Schedule>(projectPath(project.name, 'schedules', id)) : undefined,
  ]);
  const given = schedule ?? { spider: visit.query('spider') };
  const form = <ScheduleForm project={project.name} versions={versions} given={given} />;
  const readOnly = schedule ? (
    <Facts
      facts={[
        ['Spider', schedule.spider],
        ['Cron', `${schedule.cron} (${schedule.timeZone})`],
        ['Tier', schedule.tier],
        ['Arguments', formatPairs(schedule.args)],
        ['Settings', formatPairs(schedule.settings)],
      ]}
    />
  ) : (
    <Empty title="Your role only lets you look">Ask an admin for the role developer.</Empty>
  );
  return (
    <div class="with-aside">
      <Card title={schedule?.name ?? 'New schedule'}>{may(project, 'developer') ? form : readOnly}</Card>
      {schedule && <Outlook project={project} schedule={schedule} />}
    </div>
  );
});
