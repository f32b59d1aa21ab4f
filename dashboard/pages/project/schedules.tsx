import type { JSX } from 'hono/jsx/jsx-runtime';
import { may, type Page } from '../../page.js';
import { Badge, Card, Empty } from '../../parts/blocks.js';
import { Action } from '../../parts/forms.js';
import { Icon } from '../../parts/icons.js';
import { Table } from '../../parts/table.js';
import { Ago } from '../../parts/values.js';
import { jobPath, projectPath } from '../../paths.js';
import type { Schedule } from '../../replies.js';
import { projectView } from './frame.js';

function LastTick({ tick }: { tick: Schedule['lastTick'] }): JSX.Element {
  if (!tick) return <span class="muted">Never</span>;
  const at = <Ago at={tick.at} />;
  return tick.jobId ? <a href={jobPath(tick.jobId)}>{at}</a> : at;
}

export const schedulesPage: Page = projectView(
  'Schedules',
  async ({ read }, project) => {
    const path = (...rest: string[]): string => projectPath(project.name, 'schedules', ...rest);
    const { schedules } = await read<{ schedules: Schedule[] }>(path());
    const canChange = may(project, 'developer');
    const create = (
      <a class="button" href={path('new')}>
        <Icon name="plus" /> New schedule
      </a>
    );
    return (
      <Card title="Schedules" aside={canChange && create}>
        <Table
          rows={schedules}
          idOf={({ id }) => id}
          columns={[
            {
              title: 'Schedule',
              look: 'grow',
              cell: ({ id, name, spider, paused, lastTick }) => (
                <>
                  <div class="name">
                    <a href={path(id)}>
                      <b>{name}</b> <span class="muted">{spider}</span>
                    </a>
                    {paused && <Badge>Paused</Badge>}
                  </div>
                  {lastTick?.skipped && <div class="reason">The last tick made no job: {lastTick.skipped}</div>}
                </>
              ),
            },
            {
              title: 'Cron',
              look: 'extra',
              cell: ({ cron, timeZone }) => (
                <>
                  <code>{cron}</code> <span class="muted">{timeZone}</span>
                </>
              ),
            },
            { title: 'Last', look: 'number extra', cell: ({ lastTick }) => <LastTick tick={lastTick} /> },
            { title: 'Next', look: 'number', cell: ({ nextRuns: [next] }) => next && <Ago at={next} /> },
            canChange && {
              title: 'Actions',
              look: 'controls',
              cell: ({ id, paused }) => (
                <>
                  <Action path={path(id, 'run')} next="/jobs/{id}" look="quiet">
                    Run now
                  </Action>
                  <Action path={path(id, paused ? 'resume' : 'pause')} look="quiet">
                    {paused ? 'Resume' : 'Pause'}
                  </Action>
                </>
              ),
            },
          ]}
          empty={
            <Empty title="No schedules">
              A schedule queues a spider's job at the times of a cron expression.{' '}
              {canChange && <a href={path('new')}>Make the first</a>}
            </Empty>
          }
        />
      </Card>
    );
  },
  5,
);
